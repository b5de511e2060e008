"""Notice a joint that stands while the feedback pulls ever harder, as at a hard stop or a brake.

A load moves a joint, and then leaves the feedback steady. A payload slows a joint, but does not
stop it. So neither passes for a block.
"""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.findings import Blockage, Finding, Kind
from arslo_ros.control.monitors.force import CREST
from arslo_ros.control.monitors.limits import limits_of
from arslo_ros.identification.predictor import Prediction
from arslo_ros.identification.trail import RecentSamples
from arslo_ros.law.policy import Integral
from arslo_ros.learning.clock import Clock
from arslo_ros.settings.model import LearnerSettings

__all__ = ["BlockedMonitor"]


@dataclass(frozen=True)
class BlockedJointRules:
    """The constants of the monitor of blocked joints."""

    window: float = 0.12  # seconds
    yielding: float = 0.1  # of the reference's way, by which a hand may give
    missed: float = 30.0  # of the predictor's deviations, by which a state must miss its way
    lag: float = 0.08  # of `state_limit`, past which a servo is taken to pull hard


RULES = BlockedJointRules()


class BlockedMonitor:
    """Knows where each blocked state stands."""

    def __init__(self, settings: LearnerSettings, clock: Clock, large: Array) -> None:
        self._name = settings.state_name
        self._large = large
        low, high = np.subtract(settings.command_range(), settings.trim)
        self._ends = low + 1e-9, high - 1e-9
        self._lag = None if settings.interface == "effort" else RULES.lag * limits_of(settings)
        self.window = clock.samples(RULES.window)
        self._patience = clock.samples(clock.scales.patience)  # then the learned gain tries again
        self._age = 0
        self._needs_all = True
        self._places: dict[int, tuple[float, float]] = {}  # of each state, and the play about it

    @property
    def is_present(self) -> bool:
        """Whether a state is blocked."""
        return bool(self._places)

    def restart(self) -> None:
        """Take the machine as free."""
        self._places = {}

    def is_missing(self, prediction: Prediction) -> Array:
        """Say of each state whether it has missed its predicted way by far."""
        return np.abs(prediction.errors.sum(axis=0)) > RULES.missed * prediction.deviation

    def look(self, prediction: Prediction, integral: Integral | None) -> Finding | None:
        """Judge the samples of a window. A driven joint is one that the `integral` can place."""
        samples, _, deviation, effect = prediction
        x, r = samples.x, samples.r
        slack = CREST * deviation + RULES.yielding * np.abs(r[0] - r[-1])
        stands = np.ptp(x, axis=0) < slack
        is_missing = self.is_missing(prediction)
        if not (stands & is_missing).any():
            return None
        is_pulled = stands & self._are_pulled(samples, effect)
        if not (is_pulled & is_missing).any():
            return None
        is_driven = 2 * integral.curable.diagonal() > 1 if integral else stands
        is_passive = not (is_driven & stands).any() and len(stands) <= 2 * (len(self._large) + 1)
        return self._block(x[0], is_pulled, slack, is_passive)

    def block_all(self, prediction: Prediction) -> Finding:
        """Take the whole machine as blocked where it is, until any state moves."""
        x = prediction.samples.x[0]
        slack = CREST * prediction.deviation
        finding = self._block(x, np.ones(len(x), dtype=bool), slack)
        self._needs_all = False
        return finding

    def follow(self, x: Array) -> Finding | None:
        """Take in a sample, and say when the states that were blocked have moved."""
        left = {i: (at, slack) for i, (at, slack) in self._places.items() if abs(x[i] - at) < slack}
        self._age += 1
        is_over = self._age > self._patience or not (self._needs_all or left == self._places)
        self._places = {} if is_over else left
        return (
            None
            if self._places
            else Finding(Kind.BLOCKED, "no joint is blocked any more", over=True)
        )

    def _are_pulled(self, samples: RecentSamples, effect: Array) -> Array:
        """Say of each state whether it is pulled hard, and ever harder."""
        if self._lag is not None:  # a servo pulls by itself, as hard as its joint lags
            now, before = np.abs(samples.x - samples.r)[[0, -1]]
            return (now > self._lag) & (now - before > self._lag / 4)
        now, before = np.abs(samples.u - samples.holding)[[0, -1]]
        is_at_end = (samples.u[0] <= self._ends[0]) | (samples.u[0] >= self._ends[1])
        pulls = (now > self._large) & ((now - before > self._large / 4) | is_at_end)
        return pulls[(np.abs(effect) * self._large).argmax(axis=1)]

    def _block(self, x: Array, states: Array, slack: Array, is_passive: bool = False) -> Finding:
        indices = np.flatnonzero(states).tolist()
        self._places = {i: (float(x[i]), float(slack[i])) for i in indices}
        self._age = 0
        self._needs_all = not is_passive
        name = self._name(indices[0])
        reason = f"{name} is blocked, for example by a hand, a brake or an end stop"
        return Finding(Kind.BLOCKED, reason, Blockage(name, is_passive))
