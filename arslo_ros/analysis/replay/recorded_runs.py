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
_BATCH = 256  # messages; each may hold a whole path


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
        self._node, self.runs = found.popitem() if found else ("", [])
        self._spools: dict[str, dict[RecordedRun, Spool]] = {}

    @property
    def has_steps(self) -> bool:
        """Whether the controller's samples were recorded."""
        return bool(self.runs) and self._has("sample")

    @property
    def has_setpoints(self) -> bool:
        """Whether setpoints of a stream or a trajectory were recorded."""
        return self._has("applied_setpoint")

    def steps(self) -> Iterator[tuple[RecordedRun, RecordedStep]]:
        """Yield each recorded step with the run that took it."""
        for run, samples in groupby(self._messages("sample"), key=lambda pair: pair[0]):
            n, m = run.settings.n, run.settings.m
            setpoints = self._read_ahead("applied_setpoint", run)
            rates = self._read_ahead("applied_rate", run)
            path = _Path(self._read_ahead("applied_ahead", run), n)
            for _, data in samples:
                if len(data) != 2 + n + m or not 0 <= data[0] < 2**53:
                    raise self._damaged("sample", f"a step, a flag, {n} states and {m} commands")
                step = int(data[0])
                aim = setpoints.until(step), rates.until(step), path.at(step)
                yield run, RecordedStep(step, bool(data[1]), data[2 : 2 + n], data[2 + n :], *aim)

    def references(self) -> "StepRows":
        """Return the first run's references, wherever they were not the setpoint."""
        return self._read_ahead("reference", self.runs[0])

    def _has(self, topic: str) -> bool:
        found = self.bag.topics.get(f"{self._node}/{topic}")
        return bool(found and found.messages)

    def _damaged(self, topic: str, form: str) -> RecordingError:
        return RecordingError(f"{self.bag.path}: a message of {self._node}/{topic} is not {form}.")

    def _messages(self, topic: str) -> Iterator[tuple[RecordedRun, Array]]:
        """Yield the numbers of each message, of which the first is a step, with their run."""
        if not self._has(topic):
            return
        run, *later = self.runs
        for _, time, message in self.bag.messages([f"{self._node}/{topic}"]):
            data = np.atleast_1d(getattr(message, "data", ()))
            while later and _begins(later, data, time):
                run = later.pop(0)
            yield run, data

    def _read_ahead(self, topic: str, run: RecordedRun) -> "StepRows":
        """Read a topic ahead of the samples, since nothing orders the messages of two topics."""
        if topic not in self._spools:
            spools: dict[RecordedRun, Spool] = {}
            for owner, group in groupby(self._messages(topic), key=lambda pair: pair[0]):
                rows = (self._rows_of(topic, data, owner.settings.n) for _, data in group)
                while batch := list(islice(rows, _BATCH)):
                    if owner not in spools:
                        spools[owner] = Spool(batch[0].shape[1])
                    spools[owner].append(np.vstack(batch))
            self._spools[topic] = spools
        return StepRows(self._spools[topic].get(run))

    def _rows_of(self, topic: str, data: Array, n: int) -> Array:
        """Those of the path ahead each begin with their step and the path's length."""
        is_finite = np.isfinite(data).all()
        if topic == "applied_ahead":
            count, rest = divmod(len(data) - 2, n)
            if rest or count < 1 or not is_finite or not count <= data[1] < 2**31:
                raise self._damaged(topic, f"a step, a length and rows of {n} finite states")
            return np.hstack([np.tile(data[:2], (count, 1)), data[2:].reshape(count, n)])
        if is_finite and len(data) == 1 + n:
            return data[None]
        if topic == "reference":  # only plots need it
            return np.zeros((0, 1 + n))
        raise self._damaged(topic, f"a step and {n} finite states")


class StepRows:
    """Rows that begin with a step, in order. `exist` says whether there were any."""

    def __init__(self, spool: Spool | None) -> None:
        self._rows = (row for block in (() if spool is None else spool.blocks()) for row in block)
        self._ahead = next(self._rows, None)
        self.exist = self._ahead is not None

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

    def __init__(self, rows: StepRows, n: int) -> None:
        self._rows, self._path = rows, np.zeros((0, 2 + n))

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
