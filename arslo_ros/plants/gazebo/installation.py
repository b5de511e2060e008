"""Finds the user's Gazebo, and keeps what it runs on loopback.

The Python bindings are `python3-gz-sim8` in Gazebo's apt repository, or `gz-math7-python` and
`sdformat14-python` in conda-forge. They may belong to another Python than ours. The one beside
`gz`, the system's, our own and the path's are tried, unless ARSLO_GAZEBO_PYTHON names one.
"""

import functools
import os
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

from arslo_ros.errors import MissingExtraError

__all__ = ["STEPPER", "environment", "gazebo_python", "gz_program", "isolation"]

STEPPER = Path(__file__).with_name("stepper.py")
_PYTHON_VARIABLE = "ARSLO_GAZEBO_PYTHON"
_IMPORT_PATIENCE = 120.0


def gz_program() -> Path:
    """Return the `gz` that is on the path. Raises MissingExtraError."""
    if found := shutil.which("gz"):
        return Path(found).resolve()
    raise MissingExtraError(
        "this needs Gazebo, and `gz` is not on the path. Install Gazebo Harmonic, for example "
        "from conda-forge with scripts/setup-gazebo: see docs/install.md."
    )


def isolation() -> dict[str, str]:
    """Return the variables that put Gazebo on loopback, in a new partition of its own."""
    return {"GZ_IP": "127.0.0.1", "GZ_RELAY": "", "GZ_PARTITION": f"arslo_{secrets.token_hex(6)}"}


def environment() -> dict[str, str]:
    """Return the whole environment for a program of Gazebo's."""
    variables = os.environ | isolation()
    variables["PATH"] = f"{gz_program().parent}{os.pathsep}{variables.get('PATH', '')}"  # its Ruby
    if sys.prefix != sys.base_prefix:  # the ROS wheels' libraries would shadow Gazebo's
        folders = variables.get("LD_LIBRARY_PATH", "").split(os.pathsep)
        foreign = (folder for folder in folders if not Path(folder).is_relative_to(sys.prefix))
        variables["LD_LIBRARY_PATH"] = os.pathsep.join(foreign)
    return variables


def gazebo_python() -> str:
    """Return a Python that has Gazebo's bindings. Raises MissingExtraError."""
    return _python_for(gz_program(), os.environ.get(_PYTHON_VARIABLE))


@functools.cache
def _python_for(gz: Path, named: str | None) -> str:
    usual = (str(gz.with_name("python3")), "/usr/bin/python3", sys.executable, "python3")
    candidates = [named] if named else list(dict.fromkeys(filter(None, map(shutil.which, usual))))
    for python in candidates:
        if _has_bindings(python):
            return python
    raise MissingExtraError(
        f"{gz} is there, but Gazebo's Python bindings are not, in {' or '.join(candidates)}. "
        "Install python3-gz-sim8 (apt), or gz-math7-python and sdformat14-python (conda-forge); "
        f"or set {_PYTHON_VARIABLE} to a Python that has them."
    )


def _has_bindings(python: str) -> bool:
    words = [python, str(STEPPER)]
    try:
        done = subprocess.run(
            words, env=environment(), capture_output=True, timeout=_IMPORT_PATIENCE
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return done.stdout.endswith(b"ready\n")
