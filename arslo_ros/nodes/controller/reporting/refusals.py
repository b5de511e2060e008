"""Tells of messages that are refused, without letting a stream of them flood the events."""

import math
import time
from collections.abc import Callable

__all__ = ["Refusals"]

_QUIET = 2.0  # seconds without a refusal that end a burst
_BURST = 50  # events; a bad stream has a new reason at each message, if that quotes its numbers


class Refusals:
    """The refusals of one topic. `warn` raises an event.

    Attributes:
        reason: Why the last message was refused; None if it was not.
    """

    def __init__(self, topic: str, warn: Callable[[str], None], what: str = "a message") -> None:
        self.reason: str | None = None
        self._subject = f"{what} on {topic}"
        self._warn = warn
        self._last = -math.inf
        self._told = 0
        self._kinds: set[str] = set()

    def add(self, verdict: str, kind: str | None = None) -> None:
        """Note a refusal, such as "ignored: ...". Of a `kind`, only a burst's first is told."""
        reason = f"{self._subject} was {verdict}"
        now = time.monotonic()
        if now - self._last > _QUIET:
            self.reason = None
            self._told = 0
            self._kinds = set()
        if reason != self.reason and self._told < _BURST and kind not in self._kinds:
            self._told += 1
            self._kinds.update([kind] if kind else [])
            self._warn(reason)
        self.reason = reason
        self._last = now

    def remark(self, verdict: str, kind: str) -> None:
        """Tell of a message that is obeyed, though not to the letter."""
        self.add(verdict, kind)
        self.clear()

    def clear(self) -> None:
        """Note a good message."""
        self.reason = None
