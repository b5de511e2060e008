"""Tell a sensor that is stuck from a signal that rests.

Its evidence is a run of equal samples, so it counts samples and not seconds.
"""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.findings import Finding, Kind
from arslo_ros.law.policy import Integral
from arslo_ros.settings.model import LearnerSettings

__all__ = ["DEPTH", "FADED", "REVIEW", "SHORT", "StuckSensorMonitor"]

REVIEW = 16  # samples between two reviews
# Samples of one value: as a rule, and after an abrupt halt or a surprise.
LONG, SHORT = 2 * REVIEW, 6
DEPTH = 3 * REVIEW + 1  # samples that it looks at
# A filter's output fades to the least number that a float holds, and repeats that for ever.
FADED = 1e-30


@dataclass(frozen=True)
class StuckSensorRules:
    """The constants of the monitor of stuck sensors."""

    counts: int = 4  # of its least changes: a signal that halts after a larger one halts abruptly
    lively: float = 0.02  # of a signal's samples, at most, that repeat the last two with no excuse
    restful: float = 0.5  # the same, for those that repeat the last one
    stray: float = 20.0  # repeats that make up for one change, while another signal is at 0


RULES = StuckSensorRules()


class StuckSensorMonitor:
    """A sensor is stuck if it repeats a value that is not 0, and is not known to do that.

    A joint at rest repeats its position too, but its velocity is then 0. So a signal that stays at
    0, or that a filter lets fade to it, excuses those that have as a rule repeated while it did.
    A measured velocity is never 0, so a declared one excuses its position while it is only noise.
    """

    def __init__(self, settings: LearnerSettings) -> None:
        n = settings.n
        self._zero = -np.array(settings.setpoint)
        self._positions = settings.positions
        self._velocities = settings.velocities
        self._period = settings.period
        self._declared = np.isin(np.arange(n), settings.positions)
        self._repeats, self._rests, self._changes = np.zeros((3, n))
        self._counts = np.full(n, np.inf)  # the least change of each
        self._company = np.zeros((n, n))  # of the column's signal, while the row's is at 0
        self._excuses = self._company >= 0

    def look(self, states: Array, *, is_alarmed: bool = False) -> Finding | None:
        """Judge the newest of these `states` for an abrupt halt. A finding lists the signals.

        While a command or an error is large, any rest of a lively signal is a surprise.
        """
        signals = self._stuck(states, SHORT, surprised=False)
        if is_alarmed and not signals:
            signals = self._stuck(states, REVIEW, surprised=self._is_lively)
        return Finding(Kind.STUCK_SENSOR, "", signals) if signals else None

    def review(self, states: Array, missing: Array | None) -> Finding | None:
        """Judge them in full. During a force, `missing` says which have missed their way."""
        if not (states[:SHORT] == states[0]).all(axis=0).any():
            return None
        signals = self._stuck(states, LONG, surprised=missing is not None)
        if missing is not None:
            signals = signals or self._stuck(states, REVIEW, surprised=missing)
        return Finding(Kind.STUCK_SENSOR, "", signals) if signals else self.look(states)

    def learn(self, states: Array, integral: Integral | None) -> None:
        """Learn each signal's baseline from those `states` that are too old to be part of a fault.

        A position excuses no other, as 0 is to it a place like any. Where none is declared, a
        state is one if the `integral` action can bring it to rest anywhere.
        """
        if len(states) < DEPTH:
            return
        states = states[LONG:]
        changes = np.abs(states[:-1] - states[1:])
        same = changes == 0
        # What is left of a difference of equal counts is rounding, and no count.
        changes[changes <= 1e-9 * np.abs(states[1:])] = np.inf
        self._counts = np.minimum(self._counts, changes.min(axis=0))
        if not same.any():
            self._changes += REVIEW
        else:
            zero = np.abs(states[:-1] - self._zero) < FADED
            resting = _resting(states - self._zero)
            lasting = resting[:-1] & resting[1:]  # three counts can fall like a fade by chance
            self._company += lasting.T @ np.where(same[:-2], 1.0, -RULES.stray)
            positions = self._declared
            if integral and not positions.any():
                positions = 2 * integral.curable.diagonal() > 1
            self._excuses = (self._company >= 0) & ~positions[:, None]
            np.fill_diagonal(self._excuses, True)
            self._repeats += (same & ~(zero @ self._excuses)).sum(axis=0)
            self._rests += (same[:-1] & same[1:] & ~(resting @ self._excuses)).sum(axis=0)
            self._changes += REVIEW - same.sum(axis=0)

    def _stuck(self, states: Array, length: int, *, surprised: Array | bool) -> list[int]:
        """Return the signals that the newest `length` of these `states` show stuck.

        A surprise counts as evidence. It may be given for each signal.
        """
        same = (states[:length] == states[0]).all(axis=0)
        if len(states) <= length or not same.any():
            return []
        same &= self._changes >= LONG
        if length == LONG and (belied := same & self._belied(states[:LONG])).any():
            return np.flatnonzero(belied).tolist()
        excused = _resting(states[:3] - self._zero)[0] @ self._excuses
        samples = self._repeats + self._changes + 1
        suspects = same & ~excused & (self._repeats < RULES.restful * samples)
        if not suspects.any():
            return []
        abrupt = self._halted_abruptly(states) & self._is_lively
        unexplained = suspects & surprised & ~self._stands(states[:length])
        agreed = length > SHORT and (unexplained.any() or (same.all() and len(same) > 1))
        return np.flatnonzero(suspects).tolist() if agreed or abrupt[suspects].any() else []

    def pardon(self, signals: list[int]) -> None:
        """Take a person's word that these signals rest."""
        self._repeats[signals] = self._rests[signals] = 2 * self._changes[signals]

    @property
    def _is_lively(self) -> Array:
        return self._rests < RULES.lively * (self._repeats + self._changes + 1)

    def _stands(self, states: Array) -> Array:
        """Say of each joint's position whether its velocity agrees that it has not moved."""
        speeds = states[:, self._velocities] - self._zero[self._velocities]
        creep = RULES.counts * self._counts[self._positions] / (len(states) * self._period)
        stands = np.zeros(states.shape[1], dtype=bool)
        stands[self._positions] = np.abs(speeds.mean(axis=0)) <= speeds.std(axis=0) + creep
        return stands

    def _halted_abruptly(self, states: Array) -> Array:
        """An encoder comes to rest, or to a steady speed, by single counts. A filter fades on."""
        before = (states != states[0]).argmax(axis=0)
        rows = np.clip(before + np.arange(-1, 2)[:, None], 0, len(states) - 1)
        last = np.take_along_axis(states, rows, axis=0) - self._zero
        change = np.abs(last[0] - last[1])
        is_finer = change < 0.9 * self._counts  # a filter in whole numbers may stick at one count
        return (change > RULES.counts * self._counts) | (_resting(last)[0] & is_finer)

    def _belied(self, states: Array) -> Array:
        """Say which signals have only ever rested beside a velocity that now shows motion."""
        velocities = self._excuses & (self._company >= REVIEW)
        varies = (states != states[0]).any(axis=0)
        excused = (_resting(states - self._zero) @ self._excuses).mean(axis=0)
        return (varies @ velocities) & (excused < 0.5) & (self._rests < 1)


def _resting(rows: Array) -> Array:
    """Say of all but the two oldest rows which signals stay at 0, or fade to it as in a filter."""
    new = rows[:-2]
    old = rows[1:-1]
    older = rows[2:]
    fading = (np.abs(new) < np.abs(old)) & (np.abs(new * older - old * old) <= 1e-6 * old * old)
    return fading | ((np.abs(new) < FADED) & (np.abs(old) < FADED))
