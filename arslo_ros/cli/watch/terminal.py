"""Keys and signals, so that every way out leaves the terminal as it was."""

import os
import select
import signal
import sys
import termios
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from typing_extensions import Self

__all__ = ["Signals", "single_keys", "suspend"]

_CAUGHT = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP)


class Signals:
    """Notes signals for the loop to act on: an exception inside rclpy could be lost.

    Attributes:
        ending: The number of one that asks to end, or 0.
        suspending: Whether Ctrl-Z was typed.
    """

    def __init__(self) -> None:
        self.ending = 0
        self.suspending = False
        self._before: dict[int, Any] = {}

    def __enter__(self) -> Self:
        for number in _CAUGHT:
            if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # as by nohup
                self._before[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _note(self, number: int, _frame: object) -> None:
        if number == signal.SIGTSTP:
            self.suspending = True
        else:
            self.ending = number


def suspend(signals: Signals) -> None:
    """If Ctrl-Z was typed, stop until the shell goes on."""
    if signals.suspending and not signals.ending:
        signals.suspending = False
        os.kill(os.getpid(), signal.SIGSTOP)


@contextmanager
def single_keys() -> Iterator[Callable[[], str]]:
    """Yield a function that returns what has been typed. Nothing is echoed meanwhile."""
    if not (sys.stdin and sys.stdin.isatty()):
        yield str
        return
    keyboard = sys.stdin.fileno()
    before = termios.tcgetattr(keyboard)

    def typed() -> str:
        with suppress(OSError):  # the terminal has gone, and SIGHUP follows
            if select.select([keyboard], [], [], 0)[0]:
                return os.read(keyboard, 1024).decode(errors="replace")
        return ""

    tty.setcbreak(keyboard)
    try:
        yield typed
    finally:
        with suppress(termios.error):
            termios.tcsetattr(keyboard, termios.TCSAFLUSH, before)
