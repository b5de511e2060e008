"""What has been learned, and the file that keeps it.

The file is one JSON object, {"format", "version", "sha256", "content"}; the digest is that of the
content with sorted keys and no spaces. docs/checkpoints.md lists the content.
"""

import hashlib
import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from typing_extensions import Self

from arslo_ros.control.checkpoints.content import (
    from_version_1,
    from_version_2,
    from_version_3,
    to_version_3,
)
from arslo_ros.control.gains import Gain
from arslo_ros.errors import CheckpointError
from arslo_ros.identification.experience import Experience
from arslo_ros.identification.statistics import Statistics
from arslo_ros.law.arm.model import Arm
from arslo_ros.law.policy import Policy
from arslo_ros.learning.events import Report
from arslo_ros.learning.learner import Executor, Learner
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.settings.writing import replace_file

__all__ = ["Checkpoint", "identity_of", "read_checkpoint", "write_checkpoint"]

FORMAT = "arslo_ros checkpoint"
VERSION = 3
_READERS = {1: from_version_1, 2: from_version_2, 3: from_version_3}
MAX_BYTES = 256 * 2**20
# The settings that give the data and the gain their meaning. Limits, noise and seed may change.
IDENTITY = (
    "state",
    "command",
    "period",
    "initial_gain",
    "state_cost",
    "input_cost",
    "setpoint",
    "trim",
    "angles",
    "history",
    "tuning",
    "interface",
    "is_arm",
    "joints",
)
_BEFORE_ARMS = {"interface": "effort", "is_arm": False}


def identity_of(settings: LearnerSettings) -> dict[str, Any]:
    """Return the settings that a checkpoint is bound to."""
    return {key: getattr(settings, key) for key in IDENTITY if hasattr(settings, key)}


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """A controller's knowledge at one step."""

    identity: dict[str, Any]
    experience: Experience
    rungs: tuple[Gain, ...]  # the validated gains, from K0 up
    tuning: dict[str, Any]
    steps: int
    updates: int
    warmup_steps: int | None
    frozen: bool
    held: bool
    tripped: str | None  # why the supervisor stopped; a restart must not undo that
    decimation: int = 1  # steps in a sample of the experience
    rate_limit: list[float | None] | None = None  # under which the gains ran, if that is known

    @property
    def statistics(self) -> Statistics:
        """The plant's transitions."""
        return self.experience.statistics

    @property
    def policy(self) -> Policy:
        """The newest validated policy."""
        return self.rungs[-1].policy

    def learner(
        self,
        settings: LearnerSettings,
        executor: Executor | None,
        report: Report,
        arm: Arm | None = None,
    ) -> Learner:
        """Return its learner. Raises CheckpointError if `settings` are another configuration's."""
        for key, value in identity_of(settings).items():
            saved = (_BEFORE_ARMS | self.identity).get(key, value)  # the library knows no signals
            if not _same(saved, value):
                raise CheckpointError(
                    f"the checkpoint is from another configuration: its {key} is "
                    f"{str(saved)[:200]}, not {str(value)[:200]}; move the file away to start "
                    f"afresh, or change that setting back"
                )
        try:
            learner = Learner(settings, self.decimation, executor, report, arm)
            saved, room = self.statistics, learner.statistics
            if saved.plain.shape != room.plain.shape or saved.lags > room.lags:
                raise ValueError("its statistics have the wrong size")
            if self.policy.arm and not (arm and arm.fits(self.policy.arm)):
                raise ValueError("its model is of an arm with other links")
            learner.tuning.load_state(self.tuning)
        except (KeyError, TypeError, ValueError) as error:
            raise CheckpointError(f"the checkpoint is damaged: {error}") from error
        learner.experience = self.experience.widened(room.lags)
        learner.updates = self.updates
        return learner

    def to_json(self) -> str:
        """Return the text of the file."""
        text = json.dumps(to_version_3(asdict(self)), default=np.ndarray.tolist, allow_nan=False)
        content = json.loads(text)
        document = {"format": FORMAT, "version": VERSION, "sha256": _digest(content)}
        return json.dumps(document | {"content": content})

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read the text of a file. Raises CheckpointError."""
        try:
            document = json.loads(text)
            if not isinstance(document, dict) or document.get("format") != FORMAT:
                raise CheckpointError("this is not an arslo_ros checkpoint")
            if document["version"] > VERSION:
                raise CheckpointError(
                    f"the checkpoint has format version {document['version']!r}, and this "
                    f"release reads up to version {VERSION}; upgrade arslo_ros"
                )
            content = document["content"]
            if document["sha256"] != _digest(content):
                raise ValueError("its checksum does not match")
            return cls(**_READERS[document["version"]](content))
        except (KeyError, TypeError, ValueError, RecursionError) as error:
            raise CheckpointError(
                f"the checkpoint is damaged ({error}); move it away to start afresh"
            ) from error


def write_checkpoint(checkpoint: Checkpoint, path: str | os.PathLike[str]) -> None:
    """Replace the file in one step, so that a crash leaves the old one or the new one."""
    try:
        replace_file(path, checkpoint.to_json())
    except (OSError, ValueError) as error:
        raise CheckpointError(f"{path}: cannot write the checkpoint: {error}") from error


def read_checkpoint(path: str | os.PathLike[str]) -> Checkpoint:
    """Read a checkpoint, and leave the file as it is. Raises CheckpointError."""
    try:
        source = Path(path).expanduser()
        if source.stat().st_size > MAX_BYTES or not source.is_file():
            raise CheckpointError(f"a checkpoint is a file of at most {MAX_BYTES >> 20} MiB")
        return Checkpoint.from_json(source.read_bytes())
    except OSError as error:
        raise CheckpointError(f"{path}: cannot read the checkpoint: {error.strerror}") from error
    except CheckpointError as error:
        raise CheckpointError(f"{path}: {error}") from error


def _digest(content: Any) -> str:
    text = json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()


def _same(saved: Any, value: Any) -> bool:
    """Compare two settings; a K0 that is computed differs in its last digits between machines."""
    a, b = np.asarray(saved), np.asarray(value)
    if a.shape == b.shape and a.dtype.kind == b.dtype.kind == "f":
        return bool(np.allclose(a, b, rtol=1e-6, atol=1e-12))
    return bool(saved == value)
