"""A controller's events as far as the samples go, and the time of each."""

import math

import numpy as np

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.controller import episodes
from arslo_ros.analysis.controller.episodes import Episode
from arslo_ros.analysis.controller.log import ControllerLog
from arslo_ros.analysis.replay.recorded_runs import checkpoint_of
from arslo_ros.arrays import Array
from arslo_ros.lqr.history import trimmed

__all__ = ["Story"]

_BREAKS = ("interrupt", "clear", "enabled")


class Story:
    """What is told of the run up to the last sample that is analysed.

    Attributes:
        is_timed: Whether the samples are the controller's own, so that events have a place in them.
        first, last: The steps of the first and last of those samples; else of the events.
        is_cut_short: Whether the samples were asked to end before the run does.
        gains: K0 and each later gain, with the step from which it was applied.
        trip: The stop that the run ended in, unless an operator asked for it.
    """

    def __init__(self, findings: Findings, log: ControllerLog) -> None:
        samples, self.settings = findings.samples, log.settings
        self.is_timed, self._origin = log.first_step is not None, log.first_step or 0
        self.first, self.last = 0, max((event.step for event in log.events), default=0)
        if self.is_timed:
            ends = np.array([samples.block(i, i + 1).time[0] for i in (0, len(samples) - 1)])
            self.first, self.last = map(int, log.steps_at(ends))
        self.is_cut_short = self.is_timed and math.isfinite(findings.request.selection.window[1])
        stop = log.stop if log.stop and log.stop.step <= self.last + 1 else None
        horizon = max(self.last, stop.step if stop else 0)
        self.events = [event for event in log.events if event.step <= horizon]
        self.gains = [(step, K) for step, K in log.gains() if step <= horizon]
        self.phases = episodes.phases(self.events)
        self.trials = [] if self.settings.shadow else episodes.trials(self.events)
        self.left_out = episodes.left_out(self.events)
        self.stop = stop
        is_ordered = stop and stop.reason in ("an operator called stop", "a stop was asked for")
        self.trip = None if is_ordered else stop

    def time(self, step: float) -> float:
        """Return the seconds from the recording's first sample."""
        return (step - self._origin) * self.settings.period

    def is_initial(self, K: Array) -> bool:
        """Say whether this gain is K0."""
        n = self.settings.n
        return np.array_equal(trimmed(K, n), trimmed(self.gains[0][1], n))

    @property
    def validated(self) -> tuple[int, Array]:
        """The last gain that was not still on trial, and its step."""
        is_open = self.trials and self.trials[-1].end == math.inf and len(self.gains) > 1
        return self.gains[-2 if is_open else -1]

    @property
    def learning_began(self) -> float:
        """The step from which a gain other than K0, or a learned model of an arm, first applied."""
        steps = [step for step, K in self.gains if not self.is_initial(K)]
        steps += [e.step for e in self.events if e.kind == "accepted" and e.is_arm_model]
        restored = [e for e in self.events if e.details.get("action") == "restore"]
        steps += [saved.steps for saved in map(checkpoint_of, restored) if saved.policy.arm]
        return min(steps, default=math.inf)

    @property
    def margins(self) -> dict[str, float] | None:
        """Those that were reported with the validated gain."""
        K = self.validated[1].tolist()
        told = (e.details.get("margins") for e in self.events[::-1] if e.details.get("gain") == K)
        return next((margins for margins in told if isinstance(margins, dict)), None)

    def excused(self) -> list[Episode]:
        """Return the episodes whose cost no gain answers for: faults, stops, and the way back."""
        causes = {event.step for event in self.events if event.details.get("action") in _BREAKS}
        faults = episodes.Steps(self.left_out)

        def is_a_return(phase: Episode) -> bool:
            is_due = phase.start in causes or faults.contain(np.array(phase.start))
            return phase.kind == "fallback" and bool(is_due)

        return self.left_out + [p for p in self.phases if p.kind == "stopped" or is_a_return(p)]

    def count(self, kind: str) -> int:
        """Return how many events are of this kind."""
        return sum(event.kind == kind for event in self.events)
