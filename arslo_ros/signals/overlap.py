"""Notices when two publishers send the same signal.

rclpy does not say who sent a message. But each publisher numbers its own messages upward, so the
numbers that come with one signal fail to rise, again and again, only if two publishers send it.
A publisher that restarts makes them fall once. Two that send different joints are never compared.
"""

import math
from collections.abc import Iterable

__all__ = ["Overlap"]

_WINDOW = 5.0  # seconds within which two falls show a second publisher


class Overlap:
    """Follows the message numbers of `size` signals. Times are in seconds, on any one clock."""

    def __init__(self, size: int) -> None:
        self._numbers = [-1] * size
        self._last_fall = [-math.inf] * size
        self._fall_before = [-math.inf] * size

    def note(self, signals: Iterable[int], number: int, now: float) -> None:
        """Take in the publisher's `number` of a message that carries these signals."""
        for index in signals:
            if number <= self._numbers[index]:
                self._fall_before[index] = self._last_fall[index]
                self._last_fall[index] = now
            self._numbers[index] = number

    def shared(self, now: float) -> list[int]:
        """Return the signals that more than one publisher has been sending."""
        return [index for index, fall in enumerate(self._fall_before) if now - fall < _WINDOW]

    def is_suspected(self, now: float) -> bool:
        """Whether any numbers have fallen lately, so that it is worth listening on."""
        return now - max(self._last_fall) < _WINDOW
