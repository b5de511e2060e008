"""Bag times that follow the plant's clock, so that a fast simulation plays at its true period."""

from collections import deque

__all__ = ["BagClock"]

_SECOND = 1_000_000_000
_TICKS_COMPARED = 25
# Stamps that go back, or run ahead of the wall, by more than these have been reset.
_RESET_BACK = _SECOND // 10
_RESET_AHEAD = 60 * _SECOND


class BagClock:
    """Turns the wall times of messages, given in order, into rising bag times. All are in ns.

    Each new stamp of the state is a tick, placed as far from the last as its stamp says. While
    the stamps keep pace with the wall clock, other messages keep their distance from the last
    tick. In lockstep no plant time passes between ticks, so they keep only their order. With no
    stamps at all, bag time is wall time.
    """

    def __init__(self) -> None:
        self._ticks: deque[tuple[int, int]] = deque(maxlen=_TICKS_COMPARED)  # wall, bag time
        self._stamp = 0
        self._last = 0

    def place(self, wall: int, stamp: int = 0) -> int:
        """The bag time of a message. `stamp` is the state's; 0 for every other message."""
        if stamp and not self._stamp - _RESET_BACK <= stamp <= self._stamp:
            self._tick(wall, stamp)
        time = wall
        if self._ticks:
            tick_wall, tick_time = self._ticks[-1]
            time = tick_time + (wall - tick_wall if self._keeps_pace() else 0)
        self._last = max(time, self._last + 1)
        return self._last

    def _tick(self, wall: int, stamp: int) -> None:
        time = wall
        if self._ticks:
            tick_wall, tick_time = self._ticks[-1]
            waited, stamped = wall - tick_wall, stamp - self._stamp
            time = tick_time + (stamped if 0 < stamped < waited + _RESET_AHEAD else waited)
        self._ticks.append((wall, time))
        self._stamp = stamp

    def _keeps_pace(self) -> bool:
        (first_wall, first_time) = self._ticks[0]
        (wall, time) = self._ticks[-1]
        drift = (time - first_time) - (wall - first_wall)
        return len(self._ticks) == _TICKS_COMPARED and abs(drift) < 0.2 * (time - first_time)
