"""The events that the controller reports, one for each decision."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, Protocol

from typing_extensions import Self

__all__ = ["Event", "Report"]

_BAD_KINDS = ("warning", "failed", "rolled_back", "changed", "screened")
_BAD_SUBJECTS = ("fallback", "stopped", "interrupt")


@dataclass(frozen=True)
class Event:
    """One decision, taken when `step` steps were done.

    `kind` is "start", "phase", "proposed", "accepted", "refused", "failed", "proven",
    "rolled_back", "changed", "screened", "left_out", "warning" or "control". docs/library.md lists
    the details of each.
    """

    step: int
    kind: str
    reason: str
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def subject(self) -> str:
        """The new phase, the operator's action, or else the kind."""
        return str(self.details.get("phase") or self.details.get("action") or self.kind)

    @property
    def is_arm_model(self) -> bool:
        """Whether it is about an arm's model, and not about a gain."""
        return "feed_forward" in self.details

    @property
    def begins_trial(self) -> bool:
        """Whether a gain, or an arm's model, goes on trial with it."""
        return self.kind == "accepted" and bool(self.details.get("trial") or self.is_arm_model)

    @property
    def is_bad_news(self) -> bool:
        """Whether it deserves a warning."""
        drives_off = self.subject == "enabled" and not self.details.get("value")
        return self.subject in _BAD_SUBJECTS or self.kind in _BAD_KINDS or drives_off

    def to_json(self) -> str:
        """Return the event as one JSON object."""
        return json.dumps(asdict(self), ensure_ascii=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Read what `to_json` wrote. Raises ValueError for anything else."""
        try:
            given = json.loads(text)
            return cls(
                int(given["step"]), str(given["kind"]), str(given["reason"]), {**given["details"]}
            )
        except (KeyError, TypeError, OverflowError, RecursionError) as error:
            raise ValueError(f"not an event: {text[:80]!r}") from error


class Report(Protocol):
    """Raises an event at the present step."""

    def __call__(self, kind: str, reason: str, **details: Any) -> None:
        """Raise the event."""
