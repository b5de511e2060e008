"""The controller's checkpoint file: resumed at the start, and written off the control path."""

import time
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from arslo_ros import Arslo
from arslo_ros.control.checkpoints.file import Checkpoint, read_checkpoint, write_checkpoint
from arslo_ros.errors import CheckpointError
from arslo_ros.nodes.worker import Worker
from arslo_ros.settings.model import Settings

__all__ = ["CheckpointFile", "as_resumed"]

# In a checkpoint's identity, if its period is another that fitted the rate of the states.
_CONFIGURED = "configured_period"


def as_resumed(settings: Settings) -> Settings:
    """Return `settings` with the period that their checkpoint's run went over to, if it did."""
    with suppress(CheckpointError, AttributeError):  # `CheckpointFile` reports a bad file
        identity = read_checkpoint(settings.checkpoint).identity if settings.checkpoint else {}
        period = identity.get("period")
        is_usable = isinstance(period, float) and 0 < period < settings.timeout
        if is_usable and identity.get(_CONFIGURED) == settings.period:
            return settings.model_copy(update={"period": period})
    return settings


class CheckpointFile:
    """Resumes `learner` from `path`, if that exists, and keeps it there as `settings` ask.

    Raises CheckpointError for a file that cannot be resumed. Nothing is then ever written over it.
    """

    def __init__(self, learner: Arslo, path: str, settings: Settings) -> None:
        self.path = Path(path).expanduser().absolute()
        self._learner, self._period = learner, settings.checkpoint_period
        self._configured = settings.period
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
        self._due = time.monotonic() + self._period

    def save(self) -> Future[None]:
        """Copy what has been learned, and write it in the background."""
        self._saved_steps, self._due = self._learner.steps, time.monotonic() + self._period
        self._writing = self._writer.submit(partial(write_checkpoint, self._copy(), self.path))
        self._writing.add_done_callback(self._note_outcome)
        return self._writing

    def save_if_due(self) -> None:
        """Save if the period is over, there is news, and the disk has kept up."""
        busy = self._writing is not None and not self._writing.done()
        if time.monotonic() >= self._due and self._learner.steps != self._saved_steps and not busy:
            self.save()

    def save_last(self) -> None:
        """End the background writing, and write here and now. Raises CheckpointError."""
        self.close()  # or an older copy could land after this one
        self._learner.skip()  # takes in the latest transitions
        write_checkpoint(self._copy(), self.path)

    def warnings(self) -> list[str]:
        """Say why the last write failed, if it did."""
        return [self._failure] if self._failure else []

    def close(self) -> None:
        """End the background writing. A write that is cut short leaves the old file whole."""
        self._writer.close()

    def _copy(self) -> Checkpoint:
        checkpoint = self._learner.checkpoint()
        if self._learner.settings.period == self._configured:
            return checkpoint
        return replace(checkpoint, identity=checkpoint.identity | {_CONFIGURED: self._configured})

    def _resume(self) -> None:
        checkpoint = read_checkpoint(self.path)
        try:
            self._learner.restore(checkpoint)
        except CheckpointError as error:
            raise CheckpointError(f"{self.path}: {error}") from None

    def _note_outcome(self, writing: Future[None]) -> None:
        error = writing.exception()
        self._failure = f"the checkpoint was not saved: {error}" if error else None
