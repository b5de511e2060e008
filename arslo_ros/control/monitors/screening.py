"""The monitors that keep faults and outside forces from being learned, and when each one looks."""

from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.findings import Finding, Kind
from arslo_ros.control.monitors.blocked import BlockedMonitor
from arslo_ros.control.monitors.force import CREST, ForceMonitor
from arslo_ros.control.monitors.limits import RUNAWAY
from arslo_ros.control.monitors.outlier import LONGEST_GLITCH, OutlierMonitor
from arslo_ros.control.monitors.predictor import LAGS, Predictor
from arslo_ros.control.monitors.stuck_sensor import DEPTH, LONG, REVIEW, SHORT, StuckSensorMonitor
from arslo_ros.control.monitors.unresponsive import UnresponsiveMonitor
from arslo_ros.control.trail import Trail
from arslo_ros.identification.statistics import Statistics
from arslo_ros.law.policy import LinearPolicy
from arslo_ros.learning.clock import Clock
from arslo_ros.lqr.history import history_of
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Scene", "Screening"]


class Scene(NamedTuple):
    """What the monitors are told beside the samples."""

    policy: LinearPolicy  # the newest validated one
    is_known: bool  # the commands are known to act on the machine
    is_usual: bool  # nothing new is being asked of it


class Screening:
    """Each step gets the test for a jump, each `REVIEW` samples a review, and alarms a `look`."""

    def __init__(self, settings: LearnerSettings, clock: Clock, limit: Array, large: Array) -> None:
        self._name, self._d = settings.state_name, clock.decimation
        self._declared = np.isin(np.arange(settings.n), settings.positions)
        self.outliers = OutlierMonitor(np.where(limit == RUNAWAY, np.inf, limit), settings.m)
        self._predictor = Predictor(settings.n, settings.m)
        self._force = ForceMonitor(settings, clock)
        self._blocked = BlockedMonitor(settings, clock, large)
        self.unresponsive = UnresponsiveMonitor(settings, clock)
        self.stuck = StuckSensorMonitor(-np.array(settings.setpoint))
        self._sample, self._repeats = b"", 0
        self.watchful = 0  # steps for which a look is due whatever the error

    def is_plain(self, x: Array) -> bool:
        """Say, quickly, whether a sample is finite and needs no closer look."""
        sample = x.tobytes()
        self._repeats = self._repeats + 1 if sample == self._sample else 1
        self._sample = sample
        if self._repeats == SHORT + LONGEST_GLITCH:
            self.watchful = max(self.watchful, self._d)
        return self.outliers.is_plain(x)

    def examine(self, x: Array, trail: Trail, command: Array) -> tuple[Array, Finding | None]:
        """Return the state to act on in place of a finite one that is not plain.

        `command` is the last one, which the trail does not have yet.
        """
        outliers = self.outliers
        x, count = outliers.examine(x, np.vstack((command, trail.steps(REVIEW * self._d // 2).u)))
        self.watchful = REVIEW * self._d
        if not count:
            return x, None
        name = self._name(outliers.signal)
        reason = f"{name} jumped and came back; {count} left out"
        return x, Finding(Kind.OUTLIER, reason, (name, count))

    def restart(self) -> list[Finding]:
        """Expect nothing of the next sample, and end every fault."""
        self.outliers.restart()
        self.unresponsive.restart()
        self._blocked.restart()
        self._force.is_present = False
        kinds = Kind.FORCE, Kind.BLOCKED, Kind.NO_EFFECT
        return [Finding(kind, "control begins anew", over=True) for kind in kinds]

    def look(self, trail: Trail, scene: Scene) -> Finding | None:
        """Look for what cannot wait for a review."""
        if self.watchful and (found := self._stuck(trail, SHORT, surprised=False)):
            return found
        if self._blocked.is_present:
            self.watchful = max(self.watchful, 2 * self._d)
            return self._blocked.follow(trail.steps(1).x[0])
        K, predictor = scene.policy.K, self._predictor
        n = len(predictor.deviation)
        count = max(self._blocked.window, history_of(K, n) // self._d // 2)  # as for a dead time
        if not (scene.is_known and predictor.is_ready) or self._run(trail) < count:
            return None
        samples = trail.means(count + LAGS + 1)
        errors = predictor.errors(samples)
        found = self._blocked.look(samples, errors, predictor.deviation, predictor.effect)
        if found:
            self.watchful = max(self.watchful, 2 * self._d)
        return found

    def review(self, trail: Trail, scene: Scene, statistics: Statistics) -> list[Finding]:
        """Judge the last `REVIEW` samples."""
        predictor, force = self._predictor, self._force
        count, found = min(self._run(trail), REVIEW), []
        is_surprised = np.zeros(len(self._declared), dtype=bool)
        if predictor.is_ready and count >= REVIEW // 2:
            samples = trail.means(count + LAGS + 1)
            errors, deviation = predictor.errors(samples), predictor.deviation
            found = [
                force.review(samples, errors, deviation, is_usual=scene.is_usual),
                self.unresponsive.review(samples, errors, deviation, is_known=scene.is_known),
            ]
            if self.unresponsive.is_certain and not self._blocked.is_present:
                found.append(self._blocked.block_all(samples.x[0], CREST * deviation))
                self.unresponsive.doubt()
                self.watchful = REVIEW * self._d
            if force.is_present:
                is_surprised = self._blocked.is_missing(errors, deviation)
        if force.is_present:
            found.append(self._stuck(trail, REVIEW, surprised=is_surprised))
        states = trail.states(SHORT)
        if (states == states[0]).all(axis=0).any():
            found.append(self._stuck(trail, SHORT, surprised=False))
            found.append(self._stuck(trail, LONG, surprised=force.is_present))
        self._learn_baselines(trail, scene, statistics)
        return [finding for finding in found if finding]

    def _learn_baselines(self, trail: Trail, scene: Scene, statistics: Statistics) -> None:
        is_disturbed = self._force.is_present or self._blocked.is_present
        steps = min(trail.run, REVIEW * self._d + 2)
        self.outliers.review(None if is_disturbed or steps < SHORT else trail.steps(steps))
        if is_disturbed or self.unresponsive.is_present:
            return
        positions, integral = self._declared, scene.policy.integral
        if integral and not positions.any():  # a state that can rest anywhere is a position
            positions = integral.curable.diagonal() > 0.5
        self.stuck.review(self._states(trail), positions)
        self._predictor.follow(statistics)

    def _stuck(self, trail: Trail, length: int, *, surprised: Array | bool) -> Finding | None:
        signals = self.stuck.stuck(self._states(trail), length, surprised=surprised)
        return Finding(Kind.STUCK_SENSOR, "", signals) if signals else None

    def _states(self, trail: Trail) -> Array:
        return trail.states(min(trail.count, DEPTH))

    def _run(self, trail: Trail) -> int:
        """Return how many of the newest samples can be predicted."""
        return trail.run // self._d - LAGS - 1
