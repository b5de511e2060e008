"""A command in a real pseudo-terminal, and the screen that an emulator makes of its output."""

import fcntl
import os
import signal
import struct
import subprocess
import sys
import termios
from contextlib import suppress

import pytest

pyte = pytest.importorskip("pyte", reason="needs pyte, a terminal emulator")

# Makes the terminal the command's own, so that Ctrl-C and a resize reach it as signals.
_LOGIN = (
    "import fcntl, os, sys, termios; fcntl.ioctl(0, termios.TIOCSCTTY, 0); "
    "os.execv(sys.argv[1], sys.argv[1:])"
)
_OVERRIDES = ("COLUMNS", "LINES", "NO_COLOR", "FORCE_COLOR", "TTY_COMPATIBLE")


class Terminal:
    """Keywords are environment variables. `raw` is all that the command wrote."""

    def __init__(self, words, columns=80, rows=24, **variables):
        self._master, self._slave = os.openpty()
        os.set_blocking(self._master, False)
        self.screen, self.raw = pyte.Screen(columns, rows), b""
        self._stream = pyte.ByteStream(self.screen)
        self.resize(columns, rows)
        self._modes = termios.tcgetattr(self._slave)
        inherited = {name: value for name, value in os.environ.items() if name not in _OVERRIDES}
        self.process = subprocess.Popen(
            [sys.executable, "-S", "-c", _LOGIN, *words],
            **dict.fromkeys(("stdin", "stdout", "stderr"), self._slave),
            env=inherited | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"} | variables,
            start_new_session=True,
        )

    @property
    def lines(self):
        with suppress(OSError):
            while data := os.read(self._master, 65536):
                self.raw += data
                self._stream.feed(data)
        return [line.rstrip() for line in self.screen.display]

    @property
    def text(self):
        """The screen's words, however they are wrapped."""
        return " ".join(" ".join(self.lines).split())

    @property
    def is_restored(self):
        """Whether echo, the cursor and the ordinary screen are back."""
        assert self.lines
        is_shown = self.raw.rfind(b"\x1b[?1049l") > self.raw.rfind(b"\x1b[?1049h")
        has_modes = termios.tcgetattr(self._slave) == self._modes
        return is_shown and has_modes and not self.screen.cursor.hidden

    def type(self, keys):
        os.write(self._master, keys.encode())

    def resize(self, columns, rows):
        self.screen.resize(rows, columns)
        fcntl.ioctl(self._master, termios.TIOCSWINSZ, struct.pack("HHHH", rows, columns, 0, 0))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.send_signal(signal.SIGCONT)
        self.process.terminate()
        assert self.lines  # it may be waiting to write
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(10)
        self.process.kill()
        self.process.wait()
        os.close(self._master)
        os.close(self._slave)
