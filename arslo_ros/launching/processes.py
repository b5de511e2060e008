"""The child processes of `arslo sim`. None outlives it, however it ends."""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

__all__ = ["Child", "children"]

_PR_SET_PDEATHSIG = 1
_PATIENCE = 30.0  # seconds for a clean exit; a recorder may have much left to write
_LAST_LINES = 15


class Child:
    """One program, in a session of its own so that Ctrl-C reaches only its parent."""

    def __init__(self, words: list[str], log: Path) -> None:
        self._log = log
        end_with_parent = None
        if sys.platform == "linux":
            end_with_parent = partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, signal.SIGTERM)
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


@contextmanager
def children(commands: Mapping[str, list[str]], folder: Path) -> Iterator[dict[str, Child]]:
    """Start the programs, with their logs in `folder`, and at last end them in their order."""
    started = {}
    with ExitStack() as stack:
        for name, words in reversed(list(commands.items())):
            started[name] = Child(words, folder / f"{name}.log")
            stack.callback(started[name].end)
        yield started
