"""Notice large, even swings that grow or do not die away.

It follows the turning points of a signal back from its newest sample, so it has no window to match
to a frequency: it sees any swing from two samples a cycle to one that fills its samples.
"""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.trail import Samples

__all__ = ["oscillating", "turning_points"]

BUILDING = 3  # swings, the fewest that show growth and a frequency


@dataclass(frozen=True)
class Rules:
    """The oscillation monitor's constants. A swing is half a cycle."""

    memory: float = 5.0  # seconds that it looks back
    lasting: int = 8  # swings that show a limit cycle
    growth: float = 1.1  # in a cycle; a limit cycle may shrink by as much in two
    steepest: float = 0.15  # the least share of a swing that the one before it has


RULES = Rules()


def oscillating(samples: Samples, large: Array, limit: Array, since: int) -> int | None:
    """Return the place in [u, e] of a signal that is past `large` and oscillates.

    The law in use must have had one whole cycle, so its first `since` samples ago.
    """
    commands, errors = samples.u - samples.holding, samples.x - samples.r
    m = commands.shape[1]
    for index in np.flatnonzero(np.abs(np.r_[commands[0], errors[0]]) > large).tolist():
        signal = commands[:, index] if index < m else errors[:, index - m]
        turns = turning_points(signal, large[index], RULES.lasting)
        span = _span(signal[turns], np.array(turns), large[index], since)
        if span and not _is_driven(errors[: span + 1], samples.r[: span + 2], limit):
            return index
    return None


def turning_points(signal: Array, least: float, most: int) -> list[int]:
    """Return the places of the peaks about at most `most` swings, newest first.

    The newest swing spans `least`, and each earlier one a share of the swing after it.
    """
    slopes = signal[1:] > signal[:-1]
    extremes = 1 + np.flatnonzero(slopes[1:] != slopes[:-1])
    turns, peaks, side = [0], [float(signal[0])], 1.0 if signal[0] > 0 else -1.0
    for place, value in zip(extremes.tolist(), signal[extremes].tolist(), strict=True):
        outward = side * (value - peaks[-1])
        if outward > 0:
            turns[-1], peaks[-1] = place, value
            continue
        if len(peaks) > 1:
            least = RULES.steepest * abs(peaks[-1] - peaks[-2])
        if -outward > least:
            if len(turns) > most:
                break
            turns.append(place)
            peaks.append(value)
            side = -side
    return turns


def _span(peaks: Array, turns: Array, large: float, since: int) -> int:
    """Return the samples back to the start of swings that oscillate, or 0."""
    swings, lengths = np.abs(np.diff(peaks)), np.diff(turns)

    def are_even(count: int) -> bool:
        if len(swings) < count or turns[0] > lengths[0]:
            return False
        # The newest swing may be only under way.
        return bool(lengths[:count].max() <= 2 * lengths[1:count].min())

    few, many = BUILDING, RULES.lasting
    # A push is one large swing, so it is the swing before the newest that must be large.
    if are_even(few) and turns[2] <= since:
        grows = swings[0] > swings[1] > swings[2] and swings[0] > RULES.growth * swings[2]
        if grows and swings[1] > large:
            return int(turns[few])
    if are_even(many) and turns[many] <= since:
        lasts = RULES.growth * swings[: many // 2].sum() > swings[many // 2 : many].sum()
        if lasts and swings[:many].min() > large:
            return int(turns[many])
    return 0


def _is_driven(errors: Array, references: Array, limit: Array) -> bool:
    """Say whether the reference has jumped, or has swung as often, by enough to explain them."""
    least = RULES.steepest * (np.ptp(errors, axis=0) / limit).max()
    paths = (references - references.mean(axis=0)) / limit
    if np.abs(np.diff(paths, 2, axis=0)).max() > least:
        return True
    moved = paths.T[np.ptp(paths, axis=0) > least]
    return any(len(turning_points(path, least, BUILDING)) > BUILDING for path in moved)
