"""Say when each monitor looks, and give it its samples.

Each step gets the test for a jump. Each `REVIEW` samples get the test for a stuck sensor, and
the other monitors review at least as many at a time. While a command or an error is large, or a
sample was in doubt, each sample gets a look for what cannot wait.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.findings import Finding, Kind
from arslo_ros.control.monitors import limits
from arslo_ros.control.monitors.blocked import BlockedMonitor
from arslo_ros.control.monitors.force import ForceMonitor
from arslo_ros.control.monitors.oscillation import OscillationMonitor
from arslo_ros.control.monitors.outlier import LONGEST_GLITCH, OutlierMonitor
from arslo_ros.control.monitors.stuck_sensor import DEPTH, REVIEW, SHORT, StuckSensorMonitor
from arslo_ros.control.monitors.timing import TimingMonitor
from arslo_ros.control.monitors.unresponsive import UnresponsiveMonitor
from arslo_ros.identification.predictor import Predictor
from arslo_ros.identification.statistics import Statistics
from arslo_ros.identification.trail import Trail
from arslo_ros.law.building import authority_of
from arslo_ros.law.policy import Policy
from arslo_ros.learning.clock import Clock
from arslo_ros.lqr.history import history_of
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Scene", "Watch"]


@dataclass(frozen=True)
class LargeCommandRules:
    """A command is large past both of these, measured from what its reference needs."""

    of_range: float = 0.125
    of_excitation: float = 4.0


RULES = LargeCommandRules()


class Scene(NamedTuple):
    """What the monitors are told beside the samples."""

    policy: Policy  # the newest validated one
    statistics: Statistics
    is_known: bool  # the commands are known to act on the machine
    is_usual: bool  # nothing new is being asked of it


class Watch:
    """Owns the monitors that judge a stretch of samples.

    Attributes:
        is_alarmed: Whether the last step's command or error may have been large.
    """

    def __init__(self, settings: LearnerSettings, clock: Clock, limit: Array) -> None:
        self._d = clock.decimation
        self.screens = settings.screening
        low, high = settings.command_range()
        if (authority := authority_of(settings)) is not None:
            low, high = -authority, authority
        least = RULES.of_excitation * np.array(settings.excitation) + 1e-100
        large = np.maximum(RULES.of_range * (high - low), least)
        pull = np.where(np.isinf(large) & any(settings.state_limit or ()), least, large)
        self._weights = np.r_[pull, limits.RULES.large * limit] ** -2
        self.oscillation = OscillationMonitor(settings, clock, large, limit)
        self.timing = TimingMonitor(settings.period, clock)
        self.outliers = OutlierMonitor(settings, limit)
        self.stuck = StuckSensorMonitor(settings)
        self.unresponsive = UnresponsiveMonitor(settings, clock)
        self.force = ForceMonitor(settings, clock)
        self._blocked = BlockedMonitor(settings, clock, pull)
        self._predictor = Predictor(settings.n, settings.m)
        self._stretch = REVIEW * max(round(clock.samples(clock.scales.moment) / 2 / REVIEW), 1)
        self._unreviewed = 0  # samples
        self._missing: Array | None = None  # during a force, the states that have missed their way
        self.is_alarmed = False
        self._since_review = self._since_look = self._watchful = 0  # steps
        self._sample = b""
        self._repeats = 0

    def is_plain(self, x: Array) -> bool:
        """Say, quickly, whether a sample is finite and no jump."""
        sample = x.tobytes()
        self._repeats = self._repeats + 1 if sample == self._sample else 1
        self._sample = sample
        if self._repeats == SHORT + LONGEST_GLITCH:  # all the sensors at once
            self._watchful = max(self._watchful, self._d)
        return self.outliers.is_plain(x)

    def examine(self, x: Array, trail: Trail, command: Array) -> tuple[Array, Finding | None]:
        """Return the state to act on, for a finite one that is not plain and the last `command`."""
        self._watchful = REVIEW * self._d
        return self.outliers.examine(x, np.vstack((command, trail.steps(REVIEW * self._d // 2).u)))

    def restart(self) -> list[Finding]:
        """Expect nothing of the next sample, and end every fault."""
        for monitor in (self.outliers, self.unresponsive, self._blocked, self.force):
            monitor.restart()
        kinds = Kind.FORCE, Kind.BLOCKED, Kind.NO_EFFECT
        return [Finding(kind, "control begins again", over=True) for kind in kinds]

    def is_due(self, deviation: Array) -> bool:
        """Take in the [u, e] of the step that has ended, and say whether `findings` is due."""
        self._since_review += 1
        self._since_look += 1
        self.is_alarmed = (deviation * deviation).dot(self._weights) > 1
        is_urgent = self.is_alarmed or self._watchful > 0
        return self._since_review >= REVIEW * self._d or (is_urgent and self._since_look >= self._d)

    def findings(self, trail: Trail, scene: Scene, step: int) -> list[Finding]:
        """Look, review, or both."""
        found = [self.oscillation.look(trail, step)] if self.is_alarmed else []
        if self.screens and (self.is_alarmed or self._watchful > 0):
            found.append(self._look(trail, scene))
        if self._since_review >= REVIEW * self._d and not self.outliers.doubted:
            found.append(self.timing.review(self._since_review))
            self._unreviewed += REVIEW
            if self.screens and self._unreviewed >= self._stretch:
                found += self._review(trail, scene)
            if self.screens:
                found.append(self.stuck.review(trail.states(DEPTH), self._missing))
            self._since_review = 0
        self._since_look = 0
        self._watchful = self._d if self._blocked.is_present else self._watchful - self._d
        return [finding for finding in found if finding]

    def _look(self, trail: Trail, scene: Scene) -> Finding | None:
        if found := self.stuck.look(trail.states(DEPTH), is_alarmed=self.is_alarmed):
            return found
        if self._blocked.is_present:
            return self._blocked.follow(trail.states(1)[0])
        history = history_of(scene.policy.K, scene.statistics.n) // self._d
        count = max(self._blocked.window, history // 2)  # a slow process has a dead time
        prediction = self._predictor.predict(trail, count, count) if scene.is_known else None
        return self._blocked.look(prediction, scene.policy.integral) if prediction else None

    def _review(self, trail: Trail, scene: Scene) -> list[Finding | None]:
        force = self.force
        blocked = self._blocked
        found = []
        self._unreviewed = 0
        self._missing = None
        if prediction := self._predictor.predict(trail, REVIEW // 2, self._stretch):
            found.append(force.review(prediction, is_usual=scene.is_usual))
            found.append(self.unresponsive.review(prediction, scene.is_known, scene.is_usual))
            if self.unresponsive.take_proof() and not blocked.is_present:
                found.append(blocked.block_all(prediction))
            self._missing = blocked.is_missing(prediction) if force.is_present else None
        is_disturbed = force.is_present or blocked.is_present
        steps = min(trail.run, self._stretch * self._d + 2)
        self.outliers.review(None if is_disturbed or steps < SHORT else trail.steps(steps))
        if not (is_disturbed or self.unresponsive.is_present):
            self.stuck.learn(trail.states(DEPTH), scene.policy.integral)
            self._predictor.follow(scene.statistics)
        return found
