"""Count the steps, and tell the user of each decision."""

from collections.abc import Callable
from typing import Any

from arslo_ros.control.findings import Finding, Kind
from arslo_ros.control.modes import Phase
from arslo_ros.learning.events import Event

__all__ = ["Journal"]

_FAULTS = {Kind.FORCE: "disturbance", Kind.BLOCKED: "disturbance", Kind.NO_EFFECT: "no_effect"}


class Journal:
    """Turns findings and changes of phase into events.

    Attributes:
        warmup_steps: The step at which the first warm-up ended.
        left_out: The steps that screening has kept from the learner.
    """

    def __init__(self, on_event: Callable[[Event], object] | None) -> None:
        self.on_event = on_event
        self.steps = self.left_out = 0
        self.warmup_steps: int | None = None
        self.phase = Phase.WARMUP
        self._faults: set[Kind] = set()
        self._began = 0

    def report(self, kind: str, reason: str, **details: Any) -> None:
        """Raise an event."""
        if self.on_event:
            self.on_event(Event(self.steps, kind, reason, details))

    def note_phase(self, phase: Phase, warming: bool, reason: str) -> None:
        """Raise an event if the phase has changed."""
        if self.warmup_steps is None and not warming:
            self.warmup_steps = self.steps
        if phase is not self.phase:
            self.phase = phase
            self.report("phase", reason, phase=str(phase))

    def note_finding(self, finding: Finding) -> None:
        """Raise the event for a monitor's finding, if it has one."""
        kind, reason = finding.kind, finding.reason
        if kind is Kind.OUTLIER:
            name, count = finding.value
            self.left_out += count
            self.report("screened", reason, fault="outlier", signal=name, first=self.steps - count)
        elif kind is Kind.STUCK_SENSOR:
            self.report("screened", reason, fault="frozen", signal=finding.value)
        elif kind is Kind.LOST_TIMING and not finding.over:
            self.report("warning", reason)
        elif kind in _FAULTS and not finding.over:
            self._began = self._began if self._faults else self.steps
            self._faults.add(kind)
            signal = finding.value.signal if kind is Kind.BLOCKED else finding.value
            self.report("screened", reason, fault=_FAULTS[kind], signal=signal)
        elif kind in self._faults:
            self._faults.remove(kind)
            if not self._faults:
                reason = f"the disturbance that began at step {self._began} is over"
                self.report("left_out", reason, first=self._began, over=True)
