"""Decides which of the controllers that want one topic may command it."""

import json
import math
from typing import NamedTuple

from typing_extensions import Self

__all__ = ["Bid"]


class Bid(NamedTuple):
    """A controller's claim. The least wins: the longest in command, and then the least `lot`."""

    since: float  # seconds on its wall clock; infinite while it only asks
    lot: str
    node: str

    def to_json(self) -> str:
        """Return the text of the message."""
        return json.dumps(
            self._asdict() | {"since": None if self.since == math.inf else self.since}
        )

    @classmethod
    def from_json(cls, text: str) -> Self | None:
        """Read what `to_json` wrote; None for anything else."""
        try:
            given = json.loads(text)
            since = math.inf if given["since"] is None else float(given["since"])
            return cls(since, str(given["lot"]), str(given["node"])[:200])
        except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
            return None
