"""What a recording holds, and a guess at its states and inputs, for a user who named none."""

import re
import shlex
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from arslo_ros.analysis.controller.log import read_log
from arslo_ros.errors import RecordingError
from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.tables.cells import is_time, is_value, tidy, words
from arslo_ros.recordings.tables.layout import Layout, read_layout
from arslo_ros.signals.controller_state import CONTROLLER_STATE
from arslo_ros.signals.paths import SignalPath, numeric_fields

__all__ = ["Inventory", "list_bag", "list_csv"]

_COMMAND_WORDS = {"u", "cmd", "command", "commands", "input", "control", "action"}
_EFFORT_WORDS = {"tau", "torque", "force", "effort", "thrust", "voltage", "pwm", "throttle"}
_EFFORT_WORDS |= {"duty", "heater", "valve", "pump"}
_GOAL_WORDS = {"target", "setpoint", "ref", "reference", "desired", "goal"}
_STATE_TYPES = ("Odometry", "JointState", "Pose", "PoseStamped", "Imu", "Float64MultiArray")
_NO_STATE = re.compile(r"covariance|effort|orientation\.[xyzw]$")
_PLANAR_SPEEDS = ["twist.twist.linear.x", "twist.twist.angular.z"]
_LOOKED_AT = 500  # messages of a likely topic, to see which of its fields move
_MOST_GUESSED = 16
_FEEDBACK = re.compile(r"(?!.*\.(output|reference|error)\.).*\.(position|velocity)")
_FOR_A_LAW = "For a law from this arm, name no signals: give --config robot.yaml --law law.json."


@dataclass
class Entry:
    """A topic, or a column."""

    name: str
    type: str
    messages: int  # of a column: the rows of the file
    fields: list[str] = field(default_factory=list)
    note: str = ""


@dataclass
class Inventory:
    """The contents of a recording, and a command line that analyses it."""

    topics: list[Entry]
    messages: int
    service_events: int
    warnings: list[str]
    command: str


def list_bag(bag: Bag) -> Inventory:
    """List the topics, with the fields that can be signals."""
    entries = [Entry(name, *topic) for name, topic in sorted(bag.topics.items())]
    moving = {entry.name: _look_at(bag, entry) for entry in entries}
    services = sum(entry.messages for entry in entries if "/srv/" in entry.type)
    inputs = next((moving[e.name] for e in entries if _is_command(e) and moving[e.name]), [])
    likely = (e for kind in _STATE_TYPES for e in entries if e.type.endswith(f"/{kind}"))
    states = next((moving[e.name] for e in likely if not _is_command(e)), [])
    states = [name for name in states if name.partition(":")[2] in _PLANAR_SPEEDS] or [
        name for name in states if not _NO_STATE.search(name)
    ]
    problems = [entry.note for entry in entries if entry.note and "/srv/" not in entry.type]
    for entry in sorted(
        (e for e in entries if e.type == CONTROLLER_STATE), key=lambda e: e.messages
    ):
        if outputs := [f"{entry.name}:{name}" for name in entry.fields if ".output." in name]:
            inputs = [name for name in outputs if name.endswith(outputs[0].rpartition(".")[2])]
            states = [f"{entry.name}:{name}" for name in entry.fields if _FEEDBACK.fullmatch(name)]
    if any(entry.type == CONTROLLER_STATE for entry in entries):
        problems.append(_FOR_A_LAW)
    flags = ["--report", "report.html"] if read_log(bag) else _flags(states, inputs, "TOPIC:FIELD")
    total = sum(entry.messages for entry in entries) - services
    return Inventory(entries, total, services, bag.warnings + problems, _command(bag.path, flags))


def list_csv(path: Path, time_column: str | None) -> Inventory:
    """List the columns."""
    layout = read_layout(path)
    rows, changing = _survey(layout)
    warnings, flags = [], ["--time", time_column] if time_column else []
    try:
        time = layout.column(time_column) if time_column else layout.time_column()
    except RecordingError as error:
        time = None
        warnings.append(str(error))
    if time is None:
        flags = ["--time", "COLUMN"]
    entries, moving = [], []
    for index, name in enumerate(layout.names):
        cells = layout.cells(index)
        numeric = not cells or (is_value(cells[0]) and not is_time(cells[0]))
        entries.append(
            Entry(name, "time" if index == time else "number" if numeric else "text", rows)
        )
        named = name and not {"stamp", "seq", "index"} & set(words(name))
        if named and entries[-1].type == "number" and index in changing:
            moving.append(name)
    inputs = [name for name in moving if _COMMAND_WORDS & _words_in(name)] or [
        name for name in moving if _EFFORT_WORDS & _words_in(name)
    ]
    states = [name for name in moving if name not in inputs and not _GOAL_WORDS & _words_in(name)]
    flags += _flags(_without_variants(states), _without_variants(inputs), "COLUMN")
    return Inventory(entries, rows, 0, warnings, _command(path, flags))


def _survey(layout: Layout) -> tuple[int, set[int]]:
    """Count the rows, and find the columns that ever change: a step test begins at rest."""
    rows, columns = 0, range(len(layout.names))
    still = dict.fromkeys(columns, "")
    for _, row in layout.rows():
        if any(map(str.strip, row)):
            rows += 1
        for index, first in [*still.items()]:
            if index < len(row) and row[index] != first and (cell := tidy(row[index])):
                if first and cell != first:
                    del still[index]
                else:
                    still[index] = cell
    return rows, set(columns) - set(still)


def _look_at(bag: Bag, entry: Entry) -> list[str]:
    """Fill in the entry's fields, and return the signals that move, or all if none does yet."""
    likely = _is_command(entry) or entry.type.rpartition("/")[2] in _STATE_TYPES
    try:
        stream = islice(bag.messages([entry.name]), _LOOKED_AT if likely else 1)
        messages = [message for _, _, message in stream] if entry.messages else []
    except RecordingError as error:
        entry.note = str(error)
        return []
    entry.fields = list(dict.fromkeys(f for each in messages[:20] for f in numeric_fields(each)))
    paths = [SignalPath(entry.name, name) for name in entry.fields] if likely else []
    moving = [p for p in paths if len(set(map(p.reader(messages[0]), messages)) - {None}) > 1]
    return list(map(str, moving or paths))


def _is_command(entry: Entry) -> bool:
    """A pose is a place to go to or one that was reached, and never what a drive is given."""
    is_place = any(word in entry.type.rpartition("/")[2] for word in ("Pose", "TF", "Transform"))
    return bool(_COMMAND_WORDS & _words_in(entry.name)) and not is_place


def _words_in(name: str) -> set[str]:
    """Also those of MotorPWM, as Arduino sketches name their columns."""
    return set(words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)))


def _without_variants(names: list[str]) -> list[str]:
    """Of pos_meas1 and pos_filt1, which begin and end alike, keep the first."""
    kept: dict[tuple[str, ...], str] = {}
    for name in names:
        parts = words(name)
        numbered = len(parts) == 3 and parts[2].isdigit() and "/" not in name
        kept.setdefault((parts[0], parts[2]) if numbered else (name,), name)
    return list(kept.values())


def _flags(states: list[str], inputs: list[str], blank: str) -> list[str]:
    state, command = (",".join(names[:_MOST_GUESSED]) or blank for names in (states, inputs))
    return ["--state", state, "--input", command]


def _command(path: Path, flags: list[str]) -> str:
    return shlex.join(["arslo", "analyze", str(path), *flags])
