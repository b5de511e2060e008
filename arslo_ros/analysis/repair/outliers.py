"""Finds false readings and pushes from outside, and leaves them out.

Both are errors far beyond the usual ones of a model that was fitted without them. Friction makes
such errors too, but often, and the response to a step is rare but real. Those stay in.

A false reading is one of up to three in a row that leave their neighbours by `CERTAIN` usual
errors. A push is a rare run of errors over `SUSPECT` usual ones that follows no step of a command.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from arslo_ros.analysis.excerpt import excerpt_of, windows
from arslo_ros.analysis.transitions import regress
from arslo_ros.arrays import Array
from arslo_ros.recordings.samples import Block, Samples

__all__ = ["leave_out_outliers"]

LAGS = 3
SUSPECT, CERTAIN = 5.0, 10.0  # usual errors
MOST_PUSHED = 0.15  # of the samples
PUSH_SECONDS = 1.5  # large errors this near each other belong to one push
_AFTER_A_STEP = 20  # samples
_MEDIAN = 7  # samples; up to three false ones in a row stand out from it
_BLOCK = 4096
_FIT_ROWS = 8000


class _Predictor(NamedTuple):
    states: int  # how many past ones it uses
    theta: Array
    usual: Array


class _Suspects(NamedTuple):
    sample: Array
    size: Array  # in usual errors
    spike: Array  # the state that leaves its neighbours and comes back; −1 for none
    stepped: Array  # whether a command has just made a rare step


def leave_out_outliers(samples: Samples, names: list[str]) -> Samples:
    """Return the samples with no transition into or out of a false reading, or within a push."""
    excerpt = excerpt_of(samples, 2 * LAGS)
    if len(windows(excerpt, LAGS, 0)[0]) < 8 * LAGS * len(names):
        return samples
    centre = np.median(np.c_[excerpt.x, excerpt.u], axis=0)
    jump = 6 * np.percentile(np.abs(np.diff(excerpt.u, axis=0)), 75, axis=0)
    # Past states absorb a steady push, and a model without them misses a small glitch.
    predictors = [_fit(excerpt, centre, states, jump) for states in (1, LAGS)]
    found = [
        _scan(samples, start, centre, predictors, jump) for start in range(0, len(samples), _BLOCK)
    ]
    suspects = _Suspects(*map(np.concatenate, zip(*found, strict=True)))
    is_spike = (suspects.spike >= 0) & (suspects.size > CERTAIN * np.where(suspects.stepped, 5, 1))
    spikes = suspects.sample[is_spike]
    last_spike = np.r_[-np.inf, spikes][np.searchsorted(spikes, suspects.sample, side="right")]
    pushes = _pushes(
        _Suspects(*(a[suspects.sample > last_spike + 2 * LAGS] for a in suspects)), samples
    )
    if not len(spikes) and not len(pushes):
        return samples

    def leave_out(first: int, block: Block) -> None:
        rows = spikes[slice(*np.searchsorted(spikes, [first, first + len(block.x)]))] - first
        block.x[rows] = _medians(block.x)[rows]
        block.linked[np.minimum(np.r_[rows, rows + 1], len(block.x) - 1)] = False
        for start, end in pushes - first:
            block.linked[max(start - 1, 0) : max(end + 2, 0)] = False

    mended = samples.mended(leave_out, _MEDIAN)
    for state in np.unique(suspects.spike[is_spike]).tolist():
        rows = spikes[suspects.spike[is_spike] == state]
        count = (
            "1 reading is an outlier" if len(rows) == 1 else f"{len(rows)} readings are outliers"
        )
        times = [(time, time) for time in map(samples.clock, rows.tolist())]
        mended.note("outlier", names[state], f"In {names[state]}, {count}: left out.", times)
    if len(pushes):
        text = "Something that no command explains moved the plant, as a push does: left out."
        mended.note("push", None, text, [[*map(samples.clock, span)] for span in pushes.tolist()])
    return mended


def _medians(values: Array) -> Array:
    return np.column_stack([median_filter(column, _MEDIAN, mode="mirror") for column in values.T])


def _problem(block: Block, centre: Array, states: int) -> tuple[Array, Array, Array]:
    """Return sample indices, and the regressors and the state of each."""
    n = block.x.shape[1]
    index, x, u = windows(block._replace(x=block.x - centre[:n], u=block.u - centre[n:]), LAGS, 0)
    past = (x[:, -1 - states : -1], u[:, :-1], np.ones((len(x), 1, 1)))
    return index, np.hstack([p.reshape(len(x), p.shape[1] * p.shape[2]) for p in past]), x[:, -1]


def _after_steps(u: Array, jump: Array) -> Array:
    """Say which samples follow a rare and lasting step of a command, or a rare burst."""
    lasting, changes = (np.abs(np.diff(each, axis=0, prepend=u[:1])) for each in (_medians(u), u))
    steps = (np.maximum(lasting, _medians(changes)) > jump).any(axis=1)
    return maximum_filter1d(steps, _AFTER_A_STEP + 1, mode="constant", origin=_AFTER_A_STEP // 2)


def _fit(block: Block, centre: Array, states: int, jump: Array) -> _Predictor:
    """Trimmed least squares, from a start without the readings that are plainly wild."""
    index, Z, Y = _problem(block, centre, states)
    signals = np.c_[block.x, block.u]
    medians = _medians(signals)
    moves = np.percentile(np.abs(np.diff(signals, axis=0)), 90, axis=0)
    moves = np.maximum(moves, 0.05 * np.ptp(medians, axis=0))
    wild = (np.abs(signals - medians) > 5 * moves).any(axis=1)
    tame = ~maximum_filter1d(wild, 2 * LAGS + 1)[index]
    stepped = _after_steps(block.u, jump)[index]
    changes = np.abs(np.diff(medians[:, : Y.shape[1]], axis=0))
    grain = np.where(changes > 0, changes, np.inf).min(
        axis=0
    )  # a quiet encoder's ticks are no errors
    floor = np.maximum(
        0.02 * np.percentile(changes, 99, axis=0), np.nan_to_num(grain / 2, posinf=0)
    )
    stride = 1 + len(Y) // _FIT_ROWS
    Z, Y, tame, stepped = Z[::stride], Y[::stride], tame[::stride], stepped[::stride]
    keep = tame = tame if tame.mean() > 0.5 else np.ones_like(tame)
    for _ in range(4):
        theta = regress(Z[keep], Y[keep])[0]
        errors = np.abs(Y - Z @ theta)
        usual = (
            np.maximum(np.percentile(errors, 80, axis=0) / 1.28, floor)
            + 1e-9 * np.abs(Y).max(axis=0)
            + 1e-300
        )
        closer = tame & (stepped | ~maximum_filter1d((errors > SUSPECT * usual).any(axis=1), 3))
        if (closer == keep).all() or closer.mean() < 0.5:
            break
        keep = closer
    return _Predictor(states, theta, usual)


def _scan(
    samples: Samples, start: int, centre: Array, predictors: list[_Predictor], jump: Array
) -> _Suspects:
    first = max(start - _AFTER_A_STEP - _MEDIAN, 0)
    block = samples.block(first, start + _BLOCK + _MEDIAN)
    sizes, errors = np.zeros((2, *block.x.shape))
    for states, theta, usual in predictors:
        index, Z, Y = _problem(block, centre, states)
        errors[index] = np.abs(Y - Z @ theta)
        sizes[index] = np.maximum(sizes[index], errors[index] / usual)
    unjudged = np.ones(len(sizes), dtype=bool)
    unjudged[index] = False
    rows = np.flatnonzero((sizes > SUSPECT).any(axis=1) | unjudged)
    rows = rows[(rows >= start - first) & (rows < start - first + _BLOCK)]
    if not len(rows):
        return _Suspects(rows, np.zeros(0), rows, np.zeros(0, dtype=bool))
    apart = np.abs(block.x - _medians(block.x))
    # With no past to predict from, only a reading far outside all the others is surely false.
    wild = unjudged[:, None] & (apart > 3 * np.ptp(_medians(block.x), axis=0))
    sizes = np.where(wild, apart / usual, sizes)
    standing = np.where(apart > errors / 2, np.minimum(sizes, apart / usual * 2), 0.0)[rows]
    # Amid a push, a reading must stand out from the push's own errors.
    around = np.clip(rows, 12, len(sizes) - 13)[:, None] + np.arange(-12, 13)
    standing /= np.maximum(np.percentile(sizes[around % len(sizes)], 60, axis=1) / 2, 1.0)
    spike = np.where(standing.max(axis=1) > CERTAIN, standing.argmax(axis=1), -1)
    found = _Suspects(
        first + rows, sizes[rows].max(axis=1), spike, _after_steps(block.u, jump)[rows]
    )
    return _Suspects(*(part[found.size > SUSPECT] for part in found))


def _pushes(suspects: _Suspects, samples: Samples) -> Array:
    """Return the first and last sample of each push. The bar is raised until they are rare."""
    near = np.clip(PUSH_SECONDS / samples.period, LAGS, max(len(samples) / 20, LAGS))
    for bar in (SUSPECT, 2 * SUSPECT, 4 * SUSPECT, 8 * SUSPECT):
        index, size, _, stepped = (part[suspects.size > bar] for part in suspects)
        if not len(index):
            break
        starts = np.flatnonzero(np.diff(index, prepend=-np.inf) > near)
        spans = np.c_[index[starts], index[np.r_[starts[1:], 0] - 1]]
        rare = len(spans) <= 4 + len(samples) / 2000
        if rare and np.sum(np.diff(spans) + 1) <= MOST_PUSHED * len(samples):
            energy = np.sqrt(np.add.reduceat(size**2, starts))
            return spans[(energy > 3 * bar) & ~stepped[starts]]
    return np.zeros((0, 2), dtype=int)
