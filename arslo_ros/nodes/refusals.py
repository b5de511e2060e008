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

    def __init__(self, topic: str, warn: Callable[[str], None]) -> None:
        self.reason: str | None = None
        self._topic, self._warn = topic, warn
        self._last, self._told = -math.inf, 0

    def add(self, verdict: str) -> None:
        """Note a refusal, such as "ignored: ..."."""
        reason, now = f"a message on {self._topic} was {verdict}", time.monotonic()
        if now - self._last > _QUIET:
            self.reason, self._told = None, 0
        if reason != self.reason and self._told < _BURST:
            self._told += 1
            self._warn(reason)
        self.reason, self._last = reason, now

    def clear(self) -> None:
        """Note a good message."""
        self.reason = None
