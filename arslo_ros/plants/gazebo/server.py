"""Our end of one Gazebo server, which `stepper` runs."""

import json
import os
import re
import socket
import subprocess
import tempfile
import weakref
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import ArsloError
from arslo_ros.plants.gazebo.installation import STEPPER, environment, gazebo_python

__all__ = ["Server", "complaint"]

_PATIENCE = 120.0  # seconds for any answer, loading included
_DECORATION = re.compile(r"\x1b\[[\d;]*m|\[Err\] |\[error\] |\[\w+\.\w+:\d+\] ")
_MOST_CHARACTERS = 400


class Server:
    """Runs the SDF text `world` until it is closed or collected, or this process ends.

    Each of `joints` is the names of its models, then its own. `label` names the world in errors.
    Raises ArsloError.
    """

    def __init__(
        self, label: str, world: str, joints: Sequence[Sequence[str]], seed: int = 0
    ) -> None:
        self._label = label
        python = gazebo_python()
        parts = ExitStack()
        self.close = weakref.finalize(self, parts.close)
        self._log = parts.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._socket, theirs = socket.socketpair()
        parts.enter_context(self._socket).settimeout(_PATIENCE)
        self._answers = parts.enter_context(self._socket.makefile("rb"))
        with theirs:
            self._process = subprocess.Popen(
                [python, str(STEPPER), str(theirs.fileno()), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=subprocess.STDOUT,
                pass_fds=[theirs.fileno()],
                env=environment(),
                start_new_session=True,  # after Ctrl-C, K0's run is still to be finished
            )
        parts.callback(self._process.wait)
        parts.callback(self._process.kill)
        with tempfile.TemporaryDirectory(prefix="arslo_gazebo_") as folder:
            path = Path(folder) / "world.sdf"
            path.write_text(world, encoding="utf-8")
            self._ask({"world": str(path), "seed": seed, "joints": joints})

    def run(self, forces: Array, start: Array | None = None) -> Array:
        """Take a physics step for each row of `forces`, from `start` if given. Return the state."""
        return np.array(self._ask([None if start is None else start.tolist(), forces.tolist()]))

    def _ask(self, request: Any) -> Any:
        with suppress(OSError):
            self._socket.sendall(json.dumps(request).encode() + b"\n")
            if line := self._answers.readline():
                return json.loads(line)
        try:
            reason = f"it ended with status {self._process.wait(1)}"
        except subprocess.TimeoutExpired:
            reason = f"it gave no answer in {_PATIENCE:g} s"
        self._log.seek(0)
        said = complaint(self._log.read().decode(errors="replace"))
        self.close()
        raise ArsloError(f"Gazebo cannot run {self._label}: {said or reason}")


def complaint(output: str) -> str:
    """Return the first error in what Gazebo printed, as one line; nothing if there is none."""
    errors = [line for line in output.splitlines() if re.search(r"\[Err\]|\[error\]|Error", line)]
    return _DECORATION.sub("", errors[0]).strip()[:_MOST_CHARACTERS] if errors else ""
