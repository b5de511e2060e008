"""From signals as recorded to one sample a period, with gaps left out.

Measurements that keep the period are used as they are. When the commands keep it and the states
are faster, each command is paired with the state just before it. Otherwise states are interpolated,
and commands are averaged over each period. Nothing is learned across a lost message, a value that
is not finite or a reset of the clock, and what precedes the first command is left out. A period
that makes over `MAX_UPSAMPLING` samples of each measurement is refused.
"""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import RecordingError
from arslo_ros.recordings.alignment import Aligned, align, rhythm_of, slowest, state_rhythm
from arslo_ros.recordings.samples import Samples, Selection
from arslo_ros.recordings.series import Series

__all__ = ["resample"]

MAX_UPSAMPLING = 20


def resample(states: list[Series], commands: list[Series], selection: Selection) -> Samples:
    """Make samples. Measurements that keep the period are used as they are, not interpolated."""
    lead = slowest(states)
    rhythm = state_rhythm(lead)
    period = selection.period or float(f"{rhythm.interval:.4g}")
    ratio = period / rhythm.interval
    if ratio < 1 / MAX_UPSAMPLING:
        raise RecordingError(
            f"the period is {period:g} s, but {lead.name} comes only every {rhythm.interval:g} s. "
            "Give a longer --period; or, if a time column is not in seconds, give --time-unit."
        )
    blocks = align(lead, states, commands)
    first = next(blocks)
    blocks = chain([first], blocks)
    clock = f"the header stamps of {lead.name}" if lead.stamped else "the recording's times"
    samples = Samples(selection, period)
    if rhythm.regular and abs(ratio - 1) < 0.05:
        samples.method = f"Each measurement is one sample, on {clock}."
        # Where nearly every state has one answer, a state without it lost a message.
        _take(blocks, samples, answered=np.mean(first.answers == 1, axis=0) > 0.9)
    elif ratio > 1.5 and _commands_keep(period, first):
        samples.method = f"Each command and the state just before it are one sample, on {clock}."
        _take(blocks, samples, answered=np.arange(len(commands)) == 0)
    else:
        steps = np.percentile(np.diff(first.time), [0.1, 99.9]) if len(first.time) > 1 else [0, 0]
        samples.method = (
            f"Resampled from steps of {steps[0]:.3g} to {steps[1]:.3g} s, on {clock}: "
            "states are interpolated, and commands held and averaged over the period."
        )
        samples.averaged = ratio * np.mean(np.diff(first.u, axis=0, prepend=0) != 0) > 1.5
        _interpolate(blocks, samples, gap=max(rhythm.gap, period / 2))
    samples.measured_every = rhythm.interval
    early = int(np.sum(np.cumsum(np.isfinite(first.u).all(axis=1)) == 0))
    if early > 10:
        samples.warnings.append(f"{early} measurements precede the first command and are left out.")
    return samples


def _commands_keep(period: float, block: Aligned) -> bool:
    times = block.time[block.answers[:, 0] > 0]
    if len(times) < 3:
        return False
    on_time = np.abs(np.diff(times) - period) <= 0.25 * period
    return float(np.mean(on_time)) > 0.8 and abs(rhythm_of(times).interval / period - 1) < 0.05


def _take(blocks: Iterable[Aligned], samples: Samples, answered: Array) -> None:
    """Take the complete rows in which the commands marked in `answered` came exactly once."""
    for block in blocks:
        values = np.hstack([block.x, block.u])
        keep = np.isfinite(values).all(axis=1) & (block.answers[:, answered] == 1).all(axis=1)
        samples.append(block.time[keep], values[keep])


def _interpolate(blocks: Iterable[Aligned], samples: Samples, gap: float) -> None:
    """Lay a grid over each run of rows that has no gap."""
    pending = np.empty((0, 1 + samples.n + samples.m))
    tick = np.nan
    for block in blocks:
        rows = np.column_stack([block.time, block.x, block.u])
        rows = np.vstack([pending, rows[np.isfinite(rows).all(axis=1)]])
        if not len(rows):
            continue
        for index, run in enumerate(np.split(rows, 1 + np.flatnonzero(np.diff(rows[:, 0]) > gap))):
            continues = index == 0 and len(pending) > 0
            tick = _lay_grid(run, tick if continues else run[0, 0], samples, continues)
        pending = run[max(np.searchsorted(run[:, 0], tick) - 1, 0) :]


def _lay_grid(run: Array, start: float, samples: Samples, continues: bool) -> float:
    """Add the whole periods from `start` that `run` covers, and return the next one's start."""
    times, x, u = np.split(run, [1, 1 + samples.n], axis=1)
    times = times[:, 0]
    count = int((times[-1] - start) / samples.period + 1e-6)
    edges = start + samples.period * np.arange(count + 1)
    if count:
        area = np.cumsum(np.diff(times, prepend=times[0])[:, None] * (np.roll(u, 1, 0) - u[0]), 0)
        means = np.diff([np.interp(edges, times, column) for column in area.T]) / samples.period
        states = [np.interp(edges[:-1], times, column) for column in x.T]
        values = np.column_stack([*states, u[0] + means.T])
        samples.append(edges[:-1], values, None if continues else np.arange(count) > 0)
    return float(edges[-1])
