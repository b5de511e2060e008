"""What a bag holds of an `arslo_controller`: its runs, their events, and each step."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, islice
from typing import Any, NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.checkpoints.file import Checkpoint
from arslo_ros.errors import RecordingError
from arslo_ros.learning.events import Event
from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.revision import REVISIONS, revision_of
from arslo_ros.recordings.spool import Spool
from arslo_ros.settings.model import Settings

__all__ = ["RecordedRuns", "Run", "Step", "Stop", "checkpoint_of", "period_of"]

# A run's first sample may go out this many nanoseconds before its "start" event does.
_START_SLACK = 500_000_000
_BATCH = 4096


class Step(NamedTuple):
    """One step of a controller, after `number` steps."""

    number: int
    contiguous: bool
    state: Array
    command: Array
    setpoint: Array | None = None  # one that was set just before it, with no event


class Stop(NamedTuple):
    """The controller gave only the safe command from this step, and this bag time, on."""

    step: int
    time: int
    reason: str

    def __str__(self) -> str:
        return f"The controller stopped at step {self.step}: {self.reason.rstrip('.')}."


@dataclass(eq=False)
class Run:
    """A controller's life, from its "start" event at bag time `time`."""

    settings: Settings
    time: int
    revision: Any  # of its tuning
    events: list[Event] = field(default_factory=list)
    first_step: int = 0  # not 0 when it began from a checkpoint
    stop: Stop | None = None  # one that no clear or reset undid

    @property
    def is_repeatable(self) -> bool:
        """Whether this release has the tuning that made it."""
        return bool(self.revision == REVISIONS[self.settings.tuning])


class RecordedRuns:
    """The runs of the one controller in `bag`; none if it holds no events of ours.

    Raises RecordingError if it holds the events of several controllers.
    """

    def __init__(self, bag: Bag) -> None:
        self.bag = bag
        found = {
            name.removesuffix("/events"): runs
            for name, topic in bag.topics.items()
            if name.endswith("/events")
            and topic.type == "std_msgs/msg/String"
            and (runs := _read_runs(bag, name))
        }
        if len(found) > 1:
            raise RecordingError(
                f"{bag.path}: holds several controllers, {' and '.join(found)}. "
                "Keep the topics of one, with `ros2 bag convert`."
            )
        node, self.runs = found.popitem() if found else ("", [])
        self._sample_topic = f"{node}/sample"
        self._setpoint_topic = f"{node}/applied_setpoint"
        self._reference_topic = f"{node}/reference"
        self._setpoints: dict[Run, Spool] | None = None

    @property
    def has_steps(self) -> bool:
        """Whether the controller's samples were recorded."""
        topic = self.bag.topics.get(self._sample_topic)
        return bool(self.runs and topic and topic.messages)

    @property
    def has_setpoints(self) -> bool:
        """Whether setpoints of a stream or a trajectory were recorded."""
        topic = self.bag.topics.get(self._setpoint_topic)
        return bool(topic and topic.messages)

    def steps(self) -> Iterator[tuple[Run, Step]]:
        """Yield each recorded step with the run that took it."""
        spools = self._read_setpoints()
        for run, samples in groupby(self._rows(self._sample_topic), key=lambda pair: pair[0]):
            n, m = run.settings.n, run.settings.m
            blocks = spools[run].blocks() if run in spools else iter(())
            setpoints = (row for block in blocks for row in block)
            ahead = next(setpoints, None)
            for _, data in samples:
                if len(data) != 2 + n + m or not 0 <= data[0] < 2**53:
                    raise RecordingError(
                        f"{self.bag.path}: a message of {self._sample_topic} is not a step, "
                        f"a flag, {n} states and {m} commands."
                    )
                setpoint = None
                while ahead is not None and ahead[0] <= data[0]:
                    setpoint, ahead = ahead[1:], next(setpoints, None)
                state, command = data[2 : 2 + n], data[2 + n :]
                yield run, Step(int(data[0]), bool(data[1]), state, command, setpoint)

    def references(self) -> Iterator[Array]:
        """Yield the step and the reference, wherever that was not the setpoint."""
        if self._reference_topic in self.bag.topics:
            for run, data in self._rows(self._reference_topic):
                if len(data) == 1 + run.settings.n and np.isfinite(data).all():
                    yield data

    def _rows(self, topic: str) -> Iterator[tuple[Run, Array]]:
        """Yield the numbers of each message, of which the first is a step, with their run."""
        run, *later = self.runs
        for _, time, message in self.bag.messages([topic]):
            data = np.atleast_1d(getattr(message, "data", ()))
            while later and _begins(later, data, time):
                run = later.pop(0)
            yield run, data

    def _read_setpoints(self) -> dict[Run, Spool]:
        """Read them ahead of the samples, since nothing orders the messages of two topics."""
        if self._setpoints is None:
            spools = {}
            rows = self._rows(self._setpoint_topic) if self.has_setpoints else iter(())
            for run, group in groupby(rows, key=lambda pair: pair[0]):
                spool = spools[run] = Spool(1 + run.settings.n)
                while batch := [data for _, data in islice(group, _BATCH)]:
                    if {len(data) for data in batch} != {spool.width} or not np.isfinite(
                        batch
                    ).all():
                        raise RecordingError(
                            f"{self.bag.path}: a message of {self._setpoint_topic} is not a step "
                            f"and {run.settings.n} finite states."
                        )
                    spool.append(np.array(batch))
            self._setpoints = spools
        return self._setpoints


def _begins(later: list[Run], data: Array, time: int) -> bool:
    """Whether this sample is past the end of the run before the `later` ones."""
    is_first = len(data) > 0 and data[0] == later[0].first_step
    return time >= later[0].time - (_START_SLACK if is_first else 0)


def _read_runs(bag: Bag, topic: str) -> list[Run]:
    runs: list[Run] = []
    for _, time, message in bag.messages([topic]):
        try:
            event = Event.from_json(message.data)
        except ValueError:
            continue  # another node's text, on a topic of the same name
        if event.kind == "start" and isinstance(given := event.details.get("settings"), dict):
            settings = Settings.parse(given, f"{bag.path}: the recorded settings")
            runs.append(Run(settings, time, revision_of(event.details)))
        elif runs:
            runs[-1].events.append(event)
            if event.details.get("action") == "restore":
                runs[-1].first_step = checkpoint_of(event).steps
            if event.kind == "phase":
                stopped = event.details.get("phase") == "stopped"
                runs[-1].stop = Stop(event.step, time, event.reason) if stopped else None
    return runs


def period_of(event: Event) -> float:
    """The period that a "retime" event carries. Raises RecordingError."""
    period = event.details.get("value")
    if not isinstance(period, float) or not 0 < period < np.inf:
        raise RecordingError(f"step {event.step}: the recorded period is not a time above 0")
    return period


def checkpoint_of(event: Event) -> Checkpoint:
    """The checkpoint that a "restore" event carries. Raises CheckpointError."""
    return Checkpoint.from_json(event.details.get("checkpoint", ""))
