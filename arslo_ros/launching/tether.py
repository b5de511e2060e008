"""`python tether.py PROGRAM …` becomes that program, which gets SIGTERM when its parent dies."""

import ctypes
import os
import signal
import sys

__all__ = ["TETHER", "end_with_parent"]

TETHER = [sys.executable, "-I", "-S", __file__]
_PR_SET_PDEATHSIG = 1
_PRCTL = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def end_with_parent() -> None:
    """Have Linux send this process SIGTERM when its parent dies, however that comes about."""
    if _PRCTL:
        _PRCTL(_PR_SET_PDEATHSIG, signal.SIGTERM)


if __name__ == "__main__":
    end_with_parent()
    os.execvp(sys.argv[1], sys.argv[1:])
