"""Makes a path fit to follow without leaving it: velocities for bare points, and a slower clock."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.signals.trajectories.curve import Curve
from arslo_ros.signals.trajectories.limits import Gentle
from arslo_ros.signals.trajectories.waypoints import TrajectoryError

__all__ = ["passing_velocities", "slowed"]

_BULGE = 0.01  # rad or m, by which a path may leave the straight line between two bare points
_CELLS = 2048  # into which a path is cut, within the next two numbers a piece
_FEWEST, _MOST = 2, 64
_LONGEST = 86400.0  # seconds
_TINY = 1e-300


def passing_velocities(times: Array, positions: Array, entry: Array) -> Array:
    """Return a velocity for each point, with which a cubic spline keeps to the straight lines.

    No joint overshoots a point, and a sharp corner is taken slowly. The last velocity is 0, and
    the first is as much of `entry` as lies along the first line.
    """
    h = np.diff(times)[:, None]
    slopes = np.diff(positions, axis=0) / h
    before, after = slopes[:-1], slopes[1:]
    goes_on = before * after > 0
    inner = goes_on * 2 * before * after / np.where(goes_on, before + after, 1.0)
    bulges = [
        np.abs(inner - _share(inner, slope) * slope).max(axis=1, keepdims=True) * span / 4
        for slope, span in ((before, h[:-1]), (after, h[1:]))
    ]
    inner *= _BULGE / np.maximum(np.maximum(*bulges), _BULGE)
    first = np.clip(_share(entry, slopes[0]), 0.0, 2.0) * slopes[0]
    return np.vstack([first, inner, np.zeros_like(first)])


def slowed(curve: Curve, limits: Gentle, *, from_rest: bool = False) -> Curve:
    """Return the same path, slower wherever it exceeds the limits. Raises TrajectoryError.

    With s the planned time and x = (ds/dt)², a joint's velocity is q′√x, and its acceleration is
    q″x + q′x′/2. Each of these two terms is kept within the limit on acceleration.
    """
    spans = np.diff(curve.starts)
    cuts = int(np.clip(_CELLS // len(spans), _FEWEST, _MOST))
    shares = np.linspace(0, 1, cuts + 1)
    q, v, a = (curve.within_pieces(shares, order) for order in range(3))
    ds = np.repeat(spans / cuts, cuts)
    speeding = _worst(np.maximum(v / limits.speed[0], v / limits.speed[1]))
    bending = _worst(np.abs(a) / limits.acceleration)
    highest = 1 / np.maximum(np.maximum(speeding**2, bending), 1.0)
    change = 2 * ds / np.maximum(_worst(np.abs(v) / limits.acceleration), 2 * ds)

    caps = np.minimum(np.append(highest, 1.0), np.append(0.0 if from_rest else 1.0, highest))
    room = np.append(0.0, np.cumsum(change))
    rising = np.minimum.accumulate(caps - room) + room
    falling = np.minimum.accumulate((caps + room)[::-1])[::-1] - room
    rate = np.sqrt(np.clip(np.minimum(rising, falling), 0.0, caps))
    times = np.append(0.0, np.cumsum(2 * ds / (rate[:-1] + rate[1:] + _TINY)))
    if not times[-1] < _LONGEST:
        raise TrajectoryError("within the limits it would take over a day; check its units")

    motions = np.zeros((len(times), 3, q.shape[2]))
    motions[:-1, 0], motions[-1, 0] = _in_order(q[:-1]), curve.last
    motions[:-1, 1] = _in_order(v[:-1]) * rate[:-1, None]
    distinct = np.append(np.diff(times) > 1e-6, True)
    return Curve.through(times[distinct], motions[distinct], np.ones(distinct.sum()))


def _share(velocity: Array, slope: Array) -> Array:
    """Return the multiple of `slope` that is nearest to `velocity`."""
    along = (velocity * slope).sum(axis=-1, keepdims=True)
    return along / ((slope * slope).sum(axis=-1, keepdims=True) + _TINY)


def _worst(values: Array) -> Array:
    """Return each cell's largest value, of any joint at either end."""
    largest = values.max(axis=2)
    return np.maximum(largest[:-1], largest[1:]).T.ravel()


def _in_order(values: Array) -> Array:
    return values.swapaxes(0, 1).reshape(-1, values.shape[2])
