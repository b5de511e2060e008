"""The controller's checkpoint file: resumed at the start, and written off the control path."""

import time
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from arslo_ros import Arslo
from arslo_ros.control.checkpoint import read_checkpoint, write_checkpoint
from arslo_ros.errors import CheckpointError
from arslo_ros.nodes.worker import Worker

__all__ = ["CheckpointFile"]


class CheckpointFile:
    """Resumes `learner` from `path`, if that exists, and keeps it there every `period` seconds.

    Raises CheckpointError for a file that cannot be resumed. Nothing is then ever written over it.
    """

    def __init__(self, learner: Arslo, path: str, period: float) -> None:
        self.path = Path(path).expanduser().absolute()
        self._learner, self._period = learner, period
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if self.path.exists():
                self._resume()
        except OSError as error:
            raise CheckpointError(f"checkpoint: {self.path}: {error.strerror}") from None
        # Not a thread: turning matrices into text would hold the GIL for milliseconds.
        self._writer = Worker()
        self._writing: Future[None] | None = None
        self._failure: str | None = None
        self._saved_steps = learner.steps
        self._due = time.monotonic() + period

    def save(self) -> Future[None]:
        """Copy what has been learned, and write it in the background."""
        self._saved_steps, self._due = self._learner.steps, time.monotonic() + self._period
        self._writing = self._writer.submit(
            partial(write_checkpoint, self._learner.checkpoint(), self.path)
        )
        self._writing.add_done_callback(self._note_outcome)
        return self._writing

    def save_if_due(self) -> None:
        """Save if the period is over, there is news, and the disk has kept up."""
        busy = self._writing is not None and not self._writing.done()
        if time.monotonic() >= self._due and self._learner.steps != self._saved_steps and not busy:
            self.save()

    def warnings(self) -> list[str]:
        """Say why the last write failed, if it did."""
        return [self._failure] if self._failure else []

    def close(self) -> None:
        """End the background writing. A write that is cut short leaves the old file whole."""
        self._writer.close()

    def _resume(self) -> None:
        checkpoint = read_checkpoint(self.path)
        try:
            self._learner.restore(checkpoint)
        except CheckpointError as error:
            raise CheckpointError(f"{self.path}: {error}") from None

    def _note_outcome(self, writing: Future[None]) -> None:
        error = writing.exception()
        self._failure = f"the checkpoint was not saved: {error}" if error else None
