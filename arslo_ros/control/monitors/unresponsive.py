"""Tell a machine on which commands have no effect from one that sticks in its own friction.

The machine is still when standing explains every state better than the predictor does. That is a
fault at once on a machine that has never stuck, and on any other once the commands have varied by
more than friction could explain.
"""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.findings import Finding, Kind
from arslo_ros.control.monitors.force import CREST
from arslo_ros.identification.predictor import Prediction
from arslo_ros.learning.clock import Clock
from arslo_ros.settings.model import LearnerSettings

__all__ = ["UnresponsiveMonitor"]

_WARNING = "the commands have no effect, as when the drives are off or braked"


@dataclass(frozen=True)
class UnresponsiveRules:
    """The constants of the monitor of unresponsive machines."""

    standing: float = 0.4  # of the variance of the predictor's errors, under which a state stands
    swing: float = 6.0  # times `excitation`: the span of commands that moves any machine


RULES = UnresponsiveRules()


class UnresponsiveMonitor:
    """Follows each stillness, and the commands that it has outlasted.

    Attributes:
        is_present: Whether the stillness is a fault.
    """

    def __init__(self, settings: LearnerSettings, clock: Clock) -> None:
        self._name = settings.input_name
        self._is_arm = settings.is_arm
        self._excitation = np.array([each or np.inf for each in settings.excitation])
        self._again = clock.samples(clock.scales.memory)  # one that stands again so soon sticks
        # It must first be seen to move for a while, and again under the quieter noise of learning.
        self._since_freed = self._probation = self._again - clock.samples(clock.scales.patience)
        self._sticks = self._has_learned = False
        self._stood = np.zeros(settings.n, dtype=bool)
        self._place = self._lowest = self._highest = np.zeros(0)
        self.restart()

    def restart(self) -> None:
        """Judge anew from the next review."""
        self.is_still = self.is_present = self._is_certain = False

    def take_proof(self) -> bool:
        """Say whether the commands have been too large for friction, and then count them anew."""
        is_certain = self._is_certain
        self._is_certain = False
        if is_certain:
            self._lowest, self._highest = self._highest + np.inf, self._lowest - np.inf
        return is_certain

    def review(self, prediction: Prediction, is_known: bool, has_learned: bool) -> Finding | None:
        """Judge the newest samples. Until commands are known to act, any rest is friction."""
        if has_learned and not self._has_learned:
            self._since_freed = min(self._since_freed, self._probation)
            self._has_learned = True
        samples, errors, deviation, _ = prediction
        x = samples.x
        u = samples.u - samples.holding if self._is_arm else samples.u
        if self.is_still and (np.abs(x - self._place) <= CREST * deviation).all():
            self._lowest = np.minimum(self._lowest, u.min(axis=0))
            self._highest = np.maximum(self._highest, u.max(axis=0))
            if self._has_not_answered(x, errors, deviation) or self._sticks:
                return self._weigh(is_known, bool((np.abs(errors) > CREST * deviation).any()))
            if self.is_present:
                return None
        was_present = self.is_present
        self.restart()
        stood = self._stood
        self.is_still = self._has_not_answered(x, errors, deviation)
        if self.is_still:
            self._place = x.mean(axis=0)
            self._lowest = u.min(axis=0)
            self._highest = u.max(axis=0)
        self._since_freed += len(errors)
        if (stood & ~self._stood).any():
            self._sticks |= self._since_freed < self._again
            self._since_freed = 0
        return (
            Finding(Kind.NO_EFFECT, "the commands have an effect again", over=True)
            if was_present
            else None
        )

    def _has_not_answered(self, x: Array, errors: Array, deviation: Array) -> bool:
        """A steady error is a load's. What counts is an answer that did not come."""
        spread, missed = _variance(x), _variance(errors)
        self._stood = spread < RULES.standing * missed - 1e-6 * deviation * deviation
        return bool(self._stood.any() and (spread <= missed).all())

    def _weigh(self, is_known: bool, is_missed: bool) -> Finding | None:
        spans = (self._highest - self._lowest) / self._excitation
        self._sticks |= not is_known or self._since_freed < self._again
        self._is_certain = is_known and is_missed and bool(spans.max() > RULES.swing)
        if self.is_present or (self._sticks and not self._is_certain):
            return None
        self.is_present = True
        name = self._name(int(spans.argmax()))
        return Finding(
            Kind.NO_EFFECT,
            f"{name}: {_WARNING}; nothing is learned until they have an effect",
            name,
        )


def _variance(rows: Array) -> Array:
    changes = rows - rows.sum(axis=0) / len(rows)
    return (changes * changes).sum(axis=0) / len(rows)
