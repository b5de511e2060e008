"""Notice large, even swings that grow or do not die away.

It follows the turning points of a signal back from its newest sample, so it has no window to match
to a frequency: it sees any swing from two samples a cycle to one that fills its samples.
"""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.findings import Finding, Kind, Swings
from arslo_ros.control.monitors import limits
from arslo_ros.identification.trail import RecentSamples, Trail
from arslo_ros.learning.clock import Clock
from arslo_ros.settings.model import LearnerSettings

__all__ = ["OscillationMonitor", "turning_points"]

BUILDING = 3  # swings, the fewest that show growth and a frequency


@dataclass(frozen=True)
class OscillationRules:
    """The oscillation monitor's constants. A swing is half a cycle."""

    lasting: int = 8  # swings that show a limit cycle
    growth: float = 1.1  # in a cycle; a limit cycle may shrink by as much in two
    violent: float = 2.0  # growth in a cycle that leaves no time to try a softer gain
    steepest: float = 0.15  # the least share of a swing that the one before it has


RULES = OscillationRules()


class OscillationMonitor:
    """Judges the commands and errors that are large.

    Attributes:
        since: The step at which the law in use took over. It must have had one whole cycle.
    """

    def __init__(self, settings: LearnerSettings, clock: Clock, large: Array, limit: Array) -> None:
        self._names = [*map(settings.input_name, range(settings.m))]
        self._names += map(settings.state_name, range(settings.n))
        self._large = np.r_[large, limits.RULES.large * limit]
        self._limit = limit
        self._d = clock.decimation
        self._low, self._high = np.subtract(settings.command_range(), settings.trim)
        self.since = 0

    def look(self, trail: Trail, step: int) -> Finding | None:
        """Judge the newest samples."""
        count = min(trail.count, trail.depth) // self._d
        is_large = np.abs(_deviations(trail.means(1))[0]) > self._large
        if count <= BUILDING or not is_large.any():
            return None
        samples = trail.means(count)
        deviations = _deviations(samples)
        is_clipped = ((samples.u[0] < self._low + 1e-9) | (samples.u[0] > self._high - 1e-9)).any()
        for index in np.flatnonzero(is_large).tolist():
            signal, large = deviations[:, index], self._large[index]
            turns = np.array(turning_points(signal, large, RULES.lasting))
            span = _span(signal[turns], turns, large, (step - self.since) // self._d, is_clipped)
            errors = (samples.x - samples.r)[: span + 1]
            if span and not _is_driven(errors, samples.r[: span + 2], self._limit):
                self.since = step
                swings = np.abs(np.diff(signal[turns]))
                m = samples.u.shape[1]
                is_small = (np.abs(errors) < self._large[m:]).all()
                is_mild = bool(is_small and swings[0] < RULES.violent * swings[2])
                is_wide = np.ptp(deviations[: span + 1, :m], axis=0) > self._large[:m]
                found = Swings(tuple(np.flatnonzero(is_wide).tolist()), is_mild)
                return Finding(Kind.OSCILLATION, f"{self._names[index]} oscillates", found)
        return None


def _deviations(samples: RecentSamples) -> Array:
    return np.concatenate((samples.u - samples.holding, samples.x - samples.r), axis=1)


def turning_points(signal: Array, least: float, most: int) -> list[int]:
    """Return the places of the peaks about at most `most` swings, newest first.

    The newest swing spans `least`, and each earlier one a share of the swing after it.
    """
    slopes = signal[1:] > signal[:-1]
    extremes = 1 + np.flatnonzero(slopes[1:] != slopes[:-1])
    turns = [0]
    peaks = [float(signal[0])]
    side = 1.0 if signal[0] > 0 else -1.0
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


def _span(peaks: Array, turns: Array, large: float, since: int, is_clipped: bool) -> int:
    """Return the samples back to the start of swings that oscillate, or 0."""
    swings = np.abs(np.diff(peaks))
    lengths = np.diff(turns)

    def are_even(count: int) -> bool:
        if len(swings) < count or turns[0] > lengths[0]:
            return False
        # The newest swing may be only under way.
        return bool(lengths[:count].max() <= 2 * lengths[1:count].min())

    few, many = BUILDING, RULES.lasting
    # A push is one large swing, so it is the swing before the newest that must be large.
    if are_even(few) and turns[2] <= since:
        newest, middle, oldest = swings[:few]
        grows = middle > oldest and newest > RULES.growth * oldest
        heights = np.abs(peaks[:2] - peaks[2:4].mean())
        is_rebound = RULES.growth * heights[0] < heights[1]  # as from a knock
        if grows and middle > large and (is_clipped or not is_rebound):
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
