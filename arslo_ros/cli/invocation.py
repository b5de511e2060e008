"""How to spell `arslo` in a command that the user is to copy."""

import os
import shlex
import shutil
import sys

__all__ = ["program"]


def program() -> str:
    """Return `arslo`, or its path where it is not on the user's, as after `scripts/arslo`."""
    if os.path.basename(sys.argv[0]) != "arslo" or shutil.which("arslo"):
        return "arslo"
    return shlex.quote(min(sys.argv[0], os.path.join(".", os.path.relpath(sys.argv[0])), key=len))
