"""Notice a sample that jumps and comes back, before it reaches the command.

A sample is in doubt if it leaves the straight line through the last two by far more than any has
before. That needs no model, so it works in warm-up and at every rate.
"""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.findings import Finding, Kind
from arslo_ros.control.monitors.limits import RUNAWAY
from arslo_ros.identification.trail import RecentSamples
from arslo_ros.settings.model import LearnerSettings

__all__ = ["LONGEST_GLITCH", "OutlierMonitor"]

LONGEST_GLITCH = 3  # samples in a row that can be replaced; a fourth is believed


@dataclass(frozen=True)
class OutlierRules:
    """The outlier monitor's constants."""

    surprise: float = 5.0  # times the worst bend so far
    least: float = 1e-3  # of a limit: a smaller bend is never in doubt
    wild: float = 0.5  # of a limit: a larger one always is
    growing: float = 1.25  # in a step: an error that grows faster is real, and believed at once
    budget: int = 12  # samples that can be replaced, of which each review gives two back


RULES = OutlierRules()


class OutlierMonitor:
    """Gives the law each sample or, in place of one in doubt, what was expected.

    Attributes:
        doubted: The samples in a row that have been replaced.
    """

    def __init__(self, settings: LearnerSettings, limit: Array) -> None:
        self._name = settings.state_name
        m = settings.m
        limit = np.where(limit == RUNAWAY, np.inf, limit)
        self._wild = RULES.wild * limit
        self._floor = RULES.least * np.where(np.isfinite(limit), limit, 0.0) + 1e-100
        self._worst = np.zeros(len(limit))
        self._worst_command = np.full(m, 1e-100)  # the largest change of each in a step
        self._reviews = self._replaced = 0
        self.doubted = self._signal = 0
        self._error = 0.0
        self.restart()

    def restart(self) -> None:
        """Expect nothing of the next sample."""
        self._last: Array | None = None
        self.doubted = 0
        self.relax()

    def relax(self) -> None:
        """Expect only that no sample is wild, until the next review."""
        self._change = np.zeros(len(self._wild))
        self._set_bound(self._wild)

    def is_plain(self, x: Array) -> bool:
        """Say, quickly, whether a sample is finite and not in doubt. If so, it is taken in."""
        if self.doubted or self._last is None:
            return False
        change = x - self._last
        bend = change - self._change
        if not (bend * bend).dot(self._weights) < 1:
            return False
        self._last = x
        self._change = change
        return True

    def examine(self, x: Array, commands: Array) -> tuple[Array, Finding | None]:
        """Take in a finite sample that is not plain. `commands` are the last few, newest first.

        Return the state to act on, and a finding if those before it have proved to be outliers.
        """
        if self._last is None:
            self._last = x
            return x, None
        expected = self._last + self._change
        error = x - expected
        # A command that changes more than usual bends the state more than usual.
        stirred = max(float((np.abs(np.diff(commands, axis=0)) / self._worst_command).max()), 1.0)
        bound = np.minimum(stirred * (1 + self.doubted) * self._bound, self._wild)
        bound = np.maximum(bound, 2 * np.abs(self._change))  # a fast swing is no jump
        is_odd = np.minimum(np.abs(error), np.abs(x - self._last)) > bound
        if is_odd.any() and self._may_be_glitch(error):
            if not self.doubted:
                self._signal = int((np.abs(error) / bound).argmax())
            self.doubted += 1
            self._replaced += 1
            self._error = float(error[self._signal])
            self._last = np.where(is_odd, expected, x)
            return self._last, None
        outliers = self.doubted
        self.doubted = 0
        self._last, self._change = x, x - self._last
        if is_odd.any():
            self.relax()
        if is_odd.any() or not outliers:
            return x, None
        # The signal may only have grown rougher, so each outlier counts for a little.
        rough = min(abs(self._error), 2 * self._bound[self._signal]) / RULES.surprise
        self._worst[self._signal] = max(self._worst[self._signal], rough)
        name = self._name(self._signal)
        reason = f"{name} jumped and came back; {outliers} left out"
        return x, Finding(Kind.OUTLIER, reason, (name, outliers))

    def review(self, steps: RecentSamples | None) -> None:
        """Take consecutive `steps` as usual ones. With None, there are none to go by."""
        self._replaced = max(self._replaced - 2, 0)
        if steps is None:
            return
        changes = steps.x[1:] - steps.x[:-1]
        bends = np.abs(changes[1:] - changes[:-1]).max(axis=0)
        moves = np.abs(steps.u[1:] - steps.u[:-1]).max(axis=0)
        self._worst = np.maximum(self._worst, bends)
        self._worst_command = np.maximum(self._worst_command, moves)
        self._reviews += 1
        if self._reviews > 1:
            bound = np.minimum(RULES.surprise * self._worst + self._floor, self._wild)
            # The first count of an encoder that has stood is no outlier.
            self._set_bound(np.where(self._worst > 1e-6 * self._floor, bound, self._wild))

    def _may_be_glitch(self, error: Array) -> bool:
        if self.doubted >= LONGEST_GLITCH or self._replaced >= RULES.budget:
            return False
        grows = self.doubted > 0 and error[self._signal] / self._error > RULES.growing
        return not grows or bool((np.abs(error) > self._wild).any())

    def _set_bound(self, bound: Array) -> None:
        self._bound = bound
        self._weights = bound**-2
