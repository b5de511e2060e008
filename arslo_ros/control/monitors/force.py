"""Notice that something else acts on the machine, from the errors of the predictor.

Like is compared with like: while the reference goes further or faster than it has before, nobody
knows what errors to expect, and those that come are taken as the baseline.
"""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.findings import Finding, Kind
from arslo_ros.identification.predictor import Prediction
from arslo_ros.identification.trail import RecentSamples
from arslo_ros.learning.clock import Clock
from arslo_ros.settings.model import LearnerSettings

__all__ = ["CREST", "ForceMonitor"]

CREST = 5.0  # deviations that noise stays within


@dataclass(frozen=True)
class ForceRules:
    """The force monitor's constants."""

    surprise: float = 3.0  # times the worst error so far; friction has tails that no deviation fits
    novelty: float = 0.1  # of the range of the reference so far


RULES = ForceRules()


class ForceMonitor:
    """An error is a surprise if it is far past the worst so far, or past it as a rule."""

    def __init__(self, settings: LearnerSettings, clock: Clock) -> None:
        n = settings.n
        self._name = settings.state_name
        self._quiet = clock.samples(clock.scales.moment)
        self._settling = clock.samples(clock.scales.settling)
        self._patience = clock.samples(clock.scales.patience)
        self._memory = clock.samples(clock.scales.memory)
        self.is_present = False
        self._worst = np.zeros(n)
        self._bias = np.zeros(n)  # what the errors have crept up to, as they do in a new pose
        self._lowest = np.full(2 * n, np.inf)
        self._highest = np.full(2 * n, -np.inf)
        self._novel = self._calm = self._burden = 0.0  # samples

    @property
    def is_new_motion(self) -> bool:
        """Whether the reference has just gone further or faster than it had before."""
        return self._novel > 0

    def restart(self) -> None:
        """Take the machine as left alone."""
        self.is_present = False

    def review(self, prediction: Prediction, *, is_usual: bool) -> Finding | None:
        """Judge the newest errors. Unless all else `is_usual`, they are accepted."""
        samples, errors, deviation, _ = prediction
        count = len(errors)
        self._follow_motion(samples, count)
        is_usual = is_usual and not self.is_new_motion
        sizes = np.abs(errors).max(axis=0)
        worst = np.maximum(self._worst, CREST * deviation)
        if self.is_present:
            return self._follow(sizes, worst, count)
        self._burden *= 1 - count / self._memory
        mean = errors.sum(axis=0) / count
        if is_usual and (sizes > worst).any():
            news = errors - self._bias * (np.abs(mean - self._bias) < np.abs(mean))
            spread = np.sqrt((news * news).sum(axis=0) / count)
            shares = np.maximum(sizes / RULES.surprise, spread) / worst
            if shares.max() > 1:
                self.is_present = True
                self._calm = 0
                name = self._name(int(shares.argmax()))
                reason = (
                    f"{name} does not move as it should, perhaps because of a push or a new load"
                )
                return Finding(Kind.FORCE, reason, name)
        self._worst = np.maximum(self._worst, sizes)
        self._bias = mean
        return None

    def _follow(self, sizes: Array, worst: Array, count: int) -> Finding | None:
        """Short episodes add up, so that a payload that comes with every move is learned too."""
        self._burden += count
        self._calm = self._calm + count if (2 * sizes < RULES.surprise * worst).all() else 0
        if self._burden > self._patience:
            self._worst = np.maximum(self._worst, 2 * sizes)
        elif self._calm < self._quiet:
            return None
        self.is_present = False
        return Finding(Kind.FORCE, "the machine moves as predicted again", over=True)

    def _follow_motion(self, samples: RecentSamples, count: int) -> None:
        motion = np.concatenate((samples.r[0], samples.rate[0]))
        self._novel = max(self._novel - count, 0)
        beyond = np.maximum(self._lowest - motion, motion - self._highest)
        if (beyond > RULES.novelty * np.maximum(self._highest - self._lowest, 1e-300)).any():
            self._lowest = np.minimum(self._lowest, motion)
            self._highest = np.maximum(self._highest, motion)
            self._novel = self._settling
