"""What is known of a running controller, from its diagnostics and its events."""

import json
import time
from collections import deque
from contextlib import suppress
from typing import Any

from pydantic import BaseModel, ConfigDict
from typing_extensions import Self

from arslo_ros.learning.events import Event

__all__ = ["CommandVitals", "StateVitals", "Vitals", "Watched"]

_SILENT = 4.0  # seconds; diagnostics come every second
_KEPT_COSTS, _KEPT_EVENTS = 300, 100
_TEXTS = ("phase", "mode", "following", "safe")


class _Figures(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class StateVitals(_Figures):
    """A state's last `value`, and its errors in the last second."""

    value: float | None = None
    rms: float | None = None
    peak: float | None = None
    limit: float | None = None
    min: float | None = None
    max: float | None = None


class CommandVitals(_Figures):
    """What a command spanned in the last second, and what it may."""

    low: float | None = None
    high: float | None = None
    min: float | None = None
    max: float | None = None


class Vitals(_Figures):
    """One status. An older controller sends only some of these."""

    level: str
    message: str
    phase: str
    steps: int
    updates: int
    mode: str = ""
    active: bool = True
    shadow: bool = False
    contested: bool = False
    period: float | None = None
    following: str = "setpoint"
    approaching: bool = False
    safe: str | None = None
    warnings: list[str] = []
    cost: float | None = None
    initial_cost: float | None = None
    initial_cost_has_noise: bool = False
    margins: dict[str, Any] | None = None
    proposal: Any = None
    proposal_margins: dict[str, Any] | None = None
    payload: float | None = None
    left_out: int = 0
    skipped_transitions: int = 0
    states: dict[str, StateVitals] = {}
    commands: dict[str, CommandVitals] = {}

    @classmethod
    def read(cls, level: str, message: str, values: dict[str, str]) -> Self | None:
        """Return None for the status of anything but a controller."""
        with suppress(ValueError, RecursionError):
            fields = {
                key: text if key in _TEXTS and text != "null" else json.loads(text)
                for key, text in values.items()
                if key in cls.model_fields
            }
            return cls.model_validate(fields | {"level": level, "message": message})
        return None


class Watched:
    """One controller.

    Attributes:
        costs: One for each status in which it had moved on.
        events: The last that are no routine. `told` counts all of those.
        trial: The event that began the last trial, and `verdict` the one that ended it.
        refusal: Why the last solve gave no gain, if it gave none.
        reports: How many statuses have come.
    """

    def __init__(self, name: str, vitals: Vitals) -> None:
        self.name = name
        self.vitals = vitals
        self.costs: deque[float] = deque(maxlen=_KEPT_COSTS)
        self.events: deque[Event] = deque(maxlen=_KEPT_EVENTS)
        self.trial: Event | None = None
        self.verdict: Event | None = None
        self.refusal: str | None = None
        self.told = self.reports = self.rollbacks = 0
        self.take(vitals)

    @property
    def silence(self) -> float:
        """The seconds since the last status."""
        return time.monotonic() - self._heard

    @property
    def is_silent(self) -> bool:
        """Whether it has ended, hangs, or is out of reach."""
        return self.silence > _SILENT

    def take(self, vitals: Vitals) -> None:
        """Take in a status."""
        if vitals.steps < self.vitals.steps:
            self.costs.clear()
        if vitals.cost is not None and (vitals.steps != self.vitals.steps or not self.costs):
            self.costs.append(vitals.cost)
        self.vitals = vitals
        self._heard = time.monotonic()
        self.reports = self.reports + 1

    def note(self, event: Event) -> None:
        """Take in an event."""
        if event.kind == "start":
            self.events.clear()
        if event.kind == "start" or event.details.get("action") == "reset":
            self.trial = self.verdict = self.refusal = None
            self.rollbacks = 0
        if event.kind in ("accepted", "proposed", "refused"):
            self.refusal = event.reason if event.kind == "refused" else None
        if event.begins_trial and isinstance(event.details.get("trial", 0), int):
            self.trial = event
            self.verdict = None
        elif event.kind in ("proven", "rolled_back") and self.trial and not self.verdict:
            self.verdict = event
        if event.kind == "rolled_back":
            self.rollbacks += 1
        if event.kind != "refused" and event.details.get("action") not in ("setpoint", "rest_on"):
            self.events.append(event)
            self.told += 1
