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

__all__ = [
    "RecordedRun",
    "RecordedRuns",
    "RecordedStep",
    "RecordedStop",
    "checkpoint_of",
    "period_of",
]

# A run's first sample may go out this many nanoseconds before its "start" event does.
_START_SLACK = 500_000_000
_BATCH = 4096
_PATHS = 256  # messages in a batch, as each may hold a whole path


class RecordedStep(NamedTuple):
    """One step of a controller, after `number` steps."""

    number: int
    contiguous: bool
    state: Array
    command: Array
    setpoint: Array | None = None  # one that was set just before it, with no event
    rate: Array | None = None  # of that setpoint, if a trajectory gave it
    ahead: Array | None = None  # the setpoints of the next steps, if an arm was given them


class RecordedStop(NamedTuple):
    """The controller gave only the safe command from this step, and this bag time, on."""

    step: int
    time: int
    reason: str

    def __str__(self) -> str:
        return f"The controller stopped at step {self.step}: {self.reason.rstrip('.')}."


@dataclass(eq=False)
class RecordedRun:
    """A controller's life, from its "start" event at bag time `time`."""

    settings: Settings
    time: int
    revision: Any  # of its tuning
    events: list[Event] = field(default_factory=list)
    first_step: int = 0  # not 0 when it began from a checkpoint
    stop: RecordedStop | None = None  # one that no clear or reset undid
    urdf: str | None = None  # its text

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
        self._rate_topic = f"{node}/applied_rate"
        self._ahead_topic = f"{node}/applied_ahead"
        self._reference_topic = f"{node}/reference"
        self._spools: dict[str, dict[RecordedRun, Spool]] = {}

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

    def steps(self) -> Iterator[tuple[RecordedRun, RecordedStep]]:
        """Yield each recorded step with the run that took it."""
        topics = [self._read_ahead(topic) for topic in (self._setpoint_topic, self._rate_topic)]
        paths = self._read_paths()
        for run, samples in groupby(self._rows(self._sample_topic), key=lambda pair: pair[0]):
            n, m = run.settings.n, run.settings.m
            setpoints, rates = (_Rows(spools.get(run)) for spools in topics)
            path = _Path(paths.get(run))
            for _, data in samples:
                if len(data) != 2 + n + m or not 0 <= data[0] < 2**53:
                    raise RecordingError(
                        f"{self.bag.path}: a message of {self._sample_topic} is not a step, "
                        f"a flag, {n} states and {m} commands."
                    )
                setpoint, rate = setpoints.until(data[0]), rates.until(data[0])
                state, command = data[2 : 2 + n], data[2 + n :]
                ahead = path.at(data[0])
                yield (
                    run,
                    RecordedStep(
                        int(data[0]), bool(data[1]), state, command, setpoint, rate, ahead
                    ),
                )

    def references(self) -> Iterator[Array]:
        """Yield the step and the reference, wherever that was not the setpoint."""
        if self._reference_topic in self.bag.topics:
            for run, data in self._rows(self._reference_topic):
                if len(data) == 1 + run.settings.n and np.isfinite(data).all():
                    yield data

    def _rows(self, topic: str) -> Iterator[tuple[RecordedRun, Array]]:
        """Yield the numbers of each message, of which the first is a step, with their run."""
        run, *later = self.runs
        for _, time, message in self.bag.messages([topic]):
            data = np.atleast_1d(getattr(message, "data", ()))
            while later and _begins(later, data, time):
                run = later.pop(0)
            yield run, data

    def _read_ahead(self, topic: str) -> dict[RecordedRun, Spool]:
        """Read a topic ahead of the samples, since nothing orders the messages of two topics."""
        if topic not in self._spools:
            spools = {}
            rows = self._rows(topic) if topic in self.bag.topics else iter(())
            for run, group in groupby(rows, key=lambda pair: pair[0]):
                spool = spools[run] = Spool(1 + run.settings.n)
                while batch := [data for _, data in islice(group, _BATCH)]:
                    if {len(data) for data in batch} != {spool.width} or not np.isfinite(
                        batch
                    ).all():
                        raise RecordingError(
                            f"{self.bag.path}: a message of {topic} is not a step "
                            f"and {run.settings.n} finite states."
                        )
                    spool.append(np.array(batch))
            self._spools[topic] = spools
        return self._spools[topic]

    def _read_paths(self) -> dict[RecordedRun, Spool]:
        """Read the new rows of the path ahead, each after its step and the path's length."""
        topic = self._ahead_topic
        if topic not in self._spools:
            spools = {}
            rows = self._rows(topic) if topic in self.bag.topics else iter(())
            for run, group in groupby(rows, key=lambda pair: pair[0]):
                n = run.settings.n
                spool = spools[run] = Spool(2 + n)
                while batch := [self._path_rows(data, n) for _, data in islice(group, _PATHS)]:
                    spool.append(np.vstack(batch))
            self._spools[topic] = spools
        return self._spools[topic]

    def _path_rows(self, data: Array, n: int) -> Array:
        count, rest = divmod(len(data) - 2, n)
        if rest or count < 1 or not np.isfinite(data).all() or not count <= data[1] < 2**31:
            raise RecordingError(
                f"{self.bag.path}: a message of {self._ahead_topic} is not a step, a length and "
                f"rows of {n} finite states."
            )
        return np.hstack([np.tile(data[:2], (count, 1)), data[2:].reshape(count, n)])


class _Rows:
    """Rows that begin with a step, in order."""

    def __init__(self, spool: Spool | None) -> None:
        self._rows = (row for block in (() if spool is None else spool.blocks()) for row in block)
        self._ahead = next(self._rows, None)

    def until(self, step: float) -> Array | None:
        """Return the values of the last new row up to this step."""
        rows = self.all_until(step)
        return rows[-1][1:] if rows else None

    def all_until(self, step: float) -> list[Array]:
        """Return the new rows up to this step."""
        rows = []
        while self._ahead is not None and self._ahead[0] <= step:
            rows.append(self._ahead)
            self._ahead = next(self._rows, None)
        return rows


class _Path:
    """The path ahead, in which each step's new rows push out the oldest."""

    def __init__(self, spool: Spool | None) -> None:
        self._rows, self._path = _Rows(spool), np.zeros((0, 0 if spool is None else spool.width))

    def at(self, step: float) -> Array | None:
        """Return the path that this step was given, if all of it was recorded."""
        if not (rows := self._rows.all_until(step)):
            return None
        length = int(rows[-1][1])
        self._path = np.vstack([self._path, rows])[-length:]
        return self._path[:, 2:] if len(self._path) == length else None


def _begins(later: list[RecordedRun], data: Array, time: int) -> bool:
    """Whether this sample is past the end of the run before the `later` ones."""
    is_first = len(data) > 0 and data[0] == later[0].first_step
    return time >= later[0].time - (_START_SLACK if is_first else 0)


def _read_runs(bag: Bag, topic: str) -> list[RecordedRun]:
    runs: list[RecordedRun] = []
    for _, time, message in bag.messages([topic]):
        try:
            event = Event.from_json(message.data)
        except ValueError:
            continue  # another node's text, on a topic of the same name
        if event.kind == "start" and isinstance(given := event.details.get("settings"), dict):
            settings = Settings.parse(given, f"{bag.path}: the recorded settings")
            runs.append(RecordedRun(settings, time, revision_of(event.details)))
            if isinstance(urdf := event.details.get("urdf"), str):
                runs[-1].urdf = urdf
        elif runs:
            runs[-1].events.append(event)
            if event.details.get("action") == "restore":
                runs[-1].first_step = checkpoint_of(event).steps
            if event.kind == "phase":
                stopped = event.details.get("phase") == "stopped"
                runs[-1].stop = RecordedStop(event.step, time, event.reason) if stopped else None
    return runs


def period_of(event: Event) -> float:
    """The seconds that a "retime" or "skip" event carries. Raises RecordingError."""
    period = event.details.get("value")
    if not isinstance(period, float) or not 0 < period < np.inf:
        raise RecordingError(f"step {event.step}: the recorded period is not a time above 0")
    return period


def checkpoint_of(event: Event) -> Checkpoint:
    """The checkpoint that a "restore" event carries. Raises CheckpointError."""
    return Checkpoint.from_json(event.details.get("checkpoint", ""))
