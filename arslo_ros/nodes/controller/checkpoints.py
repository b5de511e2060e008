"""The controller's checkpoint file: resumed at the start, and written off the control path.

A change of `frozen`, `held` or `tripped` is written at once. What is learned is written once a
`checkpoint_period`. The step count and the integrator's offset, which move even while nothing is
learned, are written only along with those, on `save`, and at the end.

One write is under way at a time. All that is asked for meanwhile goes into the next one, so a slow
disk builds no queue.
"""

import importlib
import time
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from arslo_ros import Arslo
from arslo_ros.control.checkpoints.file import Checkpoint, read_checkpoint, write_checkpoint
from arslo_ros.errors import CheckpointError
from arslo_ros.learning.events import Event
from arslo_ros.nodes.worker import Worker
from arslo_ros.settings.model import Settings

__all__ = ["CheckpointFile", "as_resumed"]

# In a checkpoint's identity, if its period is another that fitted the rate of the states.
_CONFIGURED = "configured_period"
_RETRY_PERIOD = 5.0  # seconds, at most, from a failed write to the next
# The events that change the gains or the data, though every count may stay as it is.
_REVISIONS = frozenset({"proven", "rolled_back", "changed", "revert", "reset", "retime"})


def as_resumed(settings: Settings) -> Settings:
    """Return `settings` with the period that their checkpoint's run went over to, if it did."""
    with suppress(CheckpointError, AttributeError):  # `CheckpointFile` reports a bad file
        identity = read_checkpoint(settings.checkpoint).identity if settings.checkpoint else {}
        period = identity.get("period")
        is_usable = isinstance(period, float) and 0 < period < settings.timeout
        if is_usable and identity.get(_CONFIGURED) == settings.period:
            return settings.model_copy(update={"period": period})
    return settings


class _Summary(NamedTuple):
    """Two checkpoints with the same summary differ in nothing that is worth a write."""

    orders: tuple[bool, bool, str | None]  # frozen, held, tripped
    updates: int
    samples: int
    revisions: int


class CheckpointFile:
    """Resumes `learner` from `path`, if that exists, and keeps it there as `settings` ask.

    Pass the learner's events to `note`, and call `tend` after each command. Raises CheckpointError
    for a file that cannot be resumed. Nothing is then ever written over it.

    Attributes:
        started: Done once a write need not wait for the writing process to start.
    """

    def __init__(self, learner: Arslo, path: str, settings: Settings) -> None:
        self.path = Path(path).expanduser().absolute()
        self._learner = learner
        self._period = settings.checkpoint_period
        self._configured = settings.period
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if self.path.exists():
                self._resume()
        except OSError as error:
            raise CheckpointError(f"checkpoint: {self.path}: {error.strerror}") from None
        self._revisions = 0
        self._written = self._summarise(learner.checkpoint())  # of the last write that was begun
        self._written_steps = learner.steps
        self._writing: Future[None] | None = None
        self._failure: str | None = None
        self._due = time.monotonic() + self._period
        self._orders_may_differ = False
        self._is_forced = False
        self._for_this_write: list[Future[None]] = []
        self._for_next_write: list[Future[None]] = []
        # Not a thread: turning matrices into text would hold the GIL for milliseconds.
        self._writer = Worker(partial(importlib.import_module, write_checkpoint.__module__))
        self.started = self._writer.started

    def note(self, event: Event) -> None:
        """Take in an event of the learner's."""
        if event.subject in _REVISIONS or "gain" in event.details:
            self._revisions += 1
        if event.subject != "setpoint":  # which may come at every step
            self._orders_may_differ = True

    def save_changes(self) -> Future[None]:
        """Ask for a write, if anything has changed. The future is done once that is on disk."""
        saved: Future[None] = Future()
        self._for_next_write.append(saved)
        return saved

    def save(self) -> Future[None]:
        """Ask for a write, even if nothing has changed."""
        self._is_forced = True
        return self.save_changes()

    def tend(self) -> None:
        """Take the outcome of the last write, and begin the next if one is due. It never waits."""
        if self._writing:
            if not self._writing.done():
                return
            self._end_write(self._writing.exception())
        is_due = bool(self._for_next_write) or time.monotonic() >= self._due
        if not (is_due or self._orders_may_differ):
            return
        self._orders_may_differ = False
        checkpoint = self._copy()
        summary = self._summarise(checkpoint)
        if not is_due and summary.orders == self._written.orders:
            return
        self._due = time.monotonic() + self._period
        self._take_requests()
        if self._is_forced or self._failure or summary != self._written:
            self._is_forced = False
            self._written = summary
            self._written_steps = checkpoint.steps
            self._writing = self._writer.submit(partial(write_checkpoint, checkpoint, self.path))
        else:
            self._end_write(None)

    def save_last(self) -> None:
        """End the background writing, and write what is left here and now.

        Raises CheckpointError.
        """
        self._writer.close()  # or an older copy could land after this one
        self._take_requests()
        self._learner.skip()  # takes in the latest transitions
        checkpoint = self._copy()
        has_changed = self._summarise(checkpoint) != self._written
        has_run = checkpoint.steps != self._written_steps
        if has_changed or has_run or self._writing or self._failure or self._is_forced:
            try:
                write_checkpoint(checkpoint, self.path)
            except CheckpointError as error:
                self._end_write(error)
                raise
        self._end_write(None)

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

    def _summarise(self, checkpoint: Checkpoint) -> _Summary:
        orders = (checkpoint.frozen, checkpoint.held, checkpoint.tripped)
        return _Summary(orders, checkpoint.updates, checkpoint.statistics.count, self._revisions)

    def _resume(self) -> None:
        checkpoint = read_checkpoint(self.path)
        try:
            self._learner.restore(checkpoint)
        except CheckpointError as error:
            raise CheckpointError(f"{self.path}: {error}") from None

    def _take_requests(self) -> None:
        self._for_this_write += self._for_next_write
        self._for_next_write.clear()

    def _end_write(self, error: BaseException | None) -> None:
        self._writing = None
        self._failure = f"the checkpoint was not saved: {error}" if error else None
        if error:
            self._due = time.monotonic() + min(self._period, _RETRY_PERIOD)
        for saved in self._for_this_write:
            if error:
                saved.set_exception(error)
            else:
                saved.set_result(None)
        self._for_this_write.clear()
