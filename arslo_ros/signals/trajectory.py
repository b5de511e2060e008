"""Turns a trajectory's points into a setpoint at any time.

It sets off at the reference's present speed, and its last point is held. A piece is linear, or
cubic if both its ends give velocities, or quintic if both give accelerations too. The velocity
setpoints are its derivative, and `effort` is ignored. Joints that it does not name stop if they
were on the way.
"""

import math
from collections.abc import Collection

import numpy as np
from scipy.interpolate import BPoly

from arslo_ros.arrays import Array
from arslo_ros.signals.waypoints import Waypoints

__all__ = ["Trajectory"]

_GRID = np.linspace(0, 1, 65)  # over one piece; a peak between two of these is under 0.1% higher
_ROUNDING = 1e-9


class Trajectory:
    """A spline from the present motion through `waypoints`, which begins at the stamp `now`.

    `present` has three rows, a column a state: the value and its first two derivatives. States
    that the waypoints do not name stay at `others`. Raises TrajectoryError if it is already over.

    Attributes:
        elapsed: Nanoseconds since it began. Its owner moves this on.
    """

    def __init__(
        self, waypoints: Waypoints, now: int, present: Array, others: Array, angles: Collection[int]
    ) -> None:
        joints = waypoints.joints
        self.elapsed = 0
        self._others = others
        self._positions = [joint.position for joint in joints]
        self._with_velocity = [i for i, joint in enumerate(joints) if joint.velocity is not None]
        self._velocities = [joint.velocity for joint in joints if joint.velocity is not None]
        times, values, orders = waypoints.times_from(now), waypoints.values.copy(), waypoints.orders
        start = present[:, self._positions]
        for column, index in enumerate(self._positions):
            if index in angles:  # the short way to the first point, and on from there as given
                turns = round((values[0, 0, column] - start[0, column]) / math.tau)
                values[:, 0, column] -= turns * math.tau
        if times[0] > 0:
            times, orders = np.r_[0.0, times], np.r_[2, orders]
            values = np.concatenate([start[None], values])
        self._end, self._last = times[-1], values[-1, 0]
        if not self.is_over:
            position = _spline(times, values, orders)
            velocity = position.derivative()
            self._curves = position, velocity, velocity.derivative()

    @property
    def is_over(self) -> bool:
        """Whether the last point has been reached."""
        return bool(self.elapsed / 1e9 >= self._end - 5e-10)

    def setpoint(self) -> Array:
        """Return the setpoint of the whole state, now."""
        setpoint = self._others.copy()
        setpoint[self._positions] = self._derivative(0)
        setpoint[self._velocities] = self._derivative(1)[self._with_velocity]
        return setpoint

    def breach(self, low: Array, high: Array) -> Array | None:
        """Return a setpoint with a value that the path takes outside these bounds, if it has one.

        A start that is outside them is none, since the path may lead back in.
        """
        found = np.clip(self._others, low, high)
        found[self._positions] = self._last
        if ((found < low - _ROUNDING) | (found > high + _ROUNDING)).any():
            return found
        if self.is_over:
            return None
        every = list(range(len(self._positions)))
        for curve, columns, states in (
            (self._curves[0], every, self._positions),
            (self._curves[1], self._with_velocity, self._velocities),
        ):
            start = curve(0.0)
            for column, state in zip(columns, states, strict=True):
                bounds = min(low[state], start[column]), max(high[state], start[column])
                if (value := _excess(curve, column, *bounds)) is not None:
                    found[state] = value
                    return found
        return None

    def rate(self) -> Array:
        """Return the derivative of `setpoint` in time."""
        rate = np.zeros(len(self._others))
        rate[self._positions] = self._derivative(1)
        rate[self._velocities] = self._derivative(2)[self._with_velocity]
        return rate

    def sampled(self, times: Array) -> tuple[Array, Array]:
        """Return the setpoint and its rate at each of these seconds from its start, as rows."""
        motion = np.zeros((3, len(times), len(self._last)))
        motion[0] = self._last
        running = times < self._end - 5e-10
        if running.any():
            motion[:, running] = [curve(times[running]) for curve in self._curves]
        setpoints = np.tile(self._others, (len(times), 1))
        rates = np.zeros_like(setpoints)
        for rows, order in ((setpoints, 0), (rates, 1)):
            rows[:, self._positions] = motion[order]
            rows[:, self._velocities] = motion[order + 1][:, self._with_velocity]
        return setpoints, rates

    def rates(self) -> Array:
        """Return the first two derivatives of the positions, as rows with a column a state."""
        rates = np.zeros((2, len(self._others)))
        rates[:, self._positions] = self._derivative(1), self._derivative(2)
        return rates

    def at_rest(self, setpoint: Array) -> Array:
        """Return `setpoint` with 0 for the velocities that this trajectory sets."""
        setpoint = setpoint.copy()
        setpoint[self._velocities] = 0.0
        return setpoint

    def _derivative(self, order: int) -> Array:
        if self.is_over:
            return np.zeros_like(self._last) if order else self._last
        return np.asarray(self._curves[order](self.elapsed / 1e9))


def _excess(curve: BPoly, column: int, low: float, high: float) -> float | None:
    """Return the curve's value that is furthest outside the bounds, from time 0 on."""
    low, high = low - _ROUNDING, high + _ROUNDING
    controls = curve.c[:, :, column]
    # A piece lies between its control points, so few need a closer look.
    doubtful = ((controls < low) | (controls > high)).any(axis=0) & (curve.x[1:] > 0)
    if not doubtful.any():
        return None
    starts, ends = np.maximum(curve.x[:-1][doubtful], 0), curve.x[1:][doubtful]
    times = starts[:, None] + (ends - starts)[:, None] * _GRID
    values = BPoly.construct_fast(controls.copy(), curve.x)(times.ravel())
    beyond = np.maximum(low - values, values - high)
    return float(values[beyond.argmax()]) if beyond.max() > 0 else None


def _spline(times: Array, values: Array, orders: Array) -> BPoly:
    """Each piece is linear, cubic or quintic, by the derivatives that both its ends give.

    All are written as quintics at once, since `BPoly.from_derivatives` loops over the pieces.
    """
    h = np.diff(times)[:, None]
    order = np.minimum(orders[:-1], orders[1:])[:, None]
    (p0, v0, a0), (p1, v1, a1) = values[:-1].swapaxes(0, 1), values[1:].swapaxes(0, 1)
    slope = (p1 - p0) / h
    v0, v1 = np.where(order > 0, v0, slope), np.where(order > 0, v1, slope)
    a0 = np.where(order > 1, a0, (6 * slope - 4 * v0 - 2 * v1) / h)
    a1 = np.where(order > 1, a1, (2 * v0 + 4 * v1 - 6 * slope) / h)
    controls = [
        p0,
        p0 + v0 * h / 5,
        p0 + 2 * v0 * h / 5 + a0 * h**2 / 20,
        p1 - 2 * v1 * h / 5 + a1 * h**2 / 20,
        p1 - v1 * h / 5,
        p1,
    ]
    return BPoly(np.array(controls), times)
