"""The processes of a simulation, whether `arslo sim` or a launch has started them."""

import os
import signal
import subprocess
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from arslo_ros.launching.tether import end_with_parent

__all__ = ["Child", "Launched", "children"]

_PATIENCE = 30.0  # seconds for a clean exit; a recorder may have much left to write
_LAST_LINES = 15
_POLL_SECONDS = 0.02


class Child:
    """One program, which dies with its parent. Its own session keeps Ctrl-C from it."""

    def __init__(self, words: list[str], log: Path) -> None:
        self._log = log
        with log.open("wb") as output:
            self._process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env={**os.environ, "PYTHONSAFEPATH": "1"},  # import nothing from the user's folder
                start_new_session=True,
                preexec_fn=end_with_parent,
            )

    @property
    def pid(self) -> int:
        """The process id."""
        return self._process.pid

    @property
    def status(self) -> int | None:
        """The exit status, or None while it runs."""
        return self._process.poll()

    def last_words(self) -> str:
        """Return the end of what the program printed."""
        lines = self._log.read_text(encoding="utf-8", errors="replace").splitlines()
        return "\n".join(lines[-_LAST_LINES:])

    def ask_to_end(self) -> None:
        """Ask the program to end, without waiting."""
        self._process.terminate()

    def end(self) -> None:
        """Ask the program to end, and wait for it; kill it if it will not."""
        self.ask_to_end()
        try:
            self._process.wait(_PATIENCE)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


class Launched:
    """A program that a launch owns. The launch notes its start and its end in `folder`."""

    def __init__(self, folder: Path, name: str) -> None:
        self._name = name
        self._pid = folder / f"{name}.pid"
        self._status = folder / f"{name}.status"
        self._parent = os.getppid()

    def note_start(self, pid: int) -> None:
        """In the launch: say that it runs."""
        self._pid.write_text(f"{pid}\n")

    def note_end(self, status: int) -> None:
        """In the launch: say that it has ended."""
        self._status.write_text(f"{status}\n")

    @property
    def status(self) -> int | None:
        """The exit status, or None while it runs."""
        if os.getppid() != self._parent:  # the launch has died, and its programs with it
            return -signal.SIGTERM
        return _number_in(self._status)

    def last_words(self) -> str:
        """Say where its output is."""
        return f"see what {self._name} printed above"

    def ask_to_end(self) -> None:
        """Ask the program to end, without waiting."""
        if (pid := _number_in(self._pid)) and self.status is None:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGTERM)

    def end(self) -> None:
        """Ask the program to end, and wait for it. The launch kills one that will not."""
        self.ask_to_end()
        deadline = time.monotonic() + _PATIENCE
        while self.status is None and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)


def _number_in(path: Path) -> int | None:
    text = path.read_text() if path.exists() else ""
    return int(text) if text.endswith("\n") else None


@contextmanager
def children(commands: Mapping[str, list[str]], folder: Path) -> Iterator[dict[str, Child]]:
    """Start the programs, with their logs in `folder`, and at last end them in their order."""
    started = {}
    with ExitStack() as stack:
        for name, words in reversed(list(commands.items())):
            started[name] = Child(words, folder / f"{name}.log")
            stack.callback(started[name].end)
        yield started
