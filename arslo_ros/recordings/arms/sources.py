"""Finds an arm's signals in a bag or a table, by the names of its joints."""

from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from arslo_ros.errors import RecordingError
from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.tables.cells import words
from arslo_ros.settings.model import Settings
from arslo_ros.settings.rules.arm import driven_states
from arslo_ros.signals.controller_state import (
    CONTROLLER_STATE,
    commanded_interface,
    tracked_signals,
)
from arslo_ros.signals.paths import SignalPath, near

__all__ = ["Source", "in_bag", "in_columns", "is_current"]

_LOOKED_AT = 500  # messages, for one with an output
_REFERENCE = {"reference", "ref", "desired", "des", "setpoint", "target", "goal"}
_COMMAND = {"output", "command", "cmd", "action", "u"}
_CURRENT = {"current", "amps", "amperes"}
_QUANTITIES = {
    "position": {"position", "positions", "pos", "q", "angle"},
    "velocity": {"velocity", "velocities", "vel", "speed", "qd"},
    "effort": {"effort", "torque", "tau", "force"},
    "other": {"error", "acceleration", "accelerations", "acc", "temperature", "voltage"},
}


@dataclass(frozen=True)
class Source:
    """A signal of each kind for each joint. A kind that was not found is empty.

    Attributes:
        files: The tables to read, in order; none for a bag.
        is_output: Whether the commands are known to be a controller's own, and not measured.
    """

    positions: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    is_output: bool = False
    warnings: list[str] = field(default_factory=list)


def in_bag(bag: Bag, settings: Settings, topic: str | None, *, with_commands: bool) -> Source:
    """Return the busiest `controller_state` with the arm's joints, or else the arm's own signals.

    Raises RecordingError if those that there are, or the `topic`, do not suit the configuration.
    """
    topics = [name for name, each in bag.topics.items() if each.type == CONTROLLER_STATE]
    topics = [name for name in topics if bag.topics[name].messages]
    if topic:
        if not (named := [name for name in topics if name.strip("/") == topic.strip("/")]):
            raise RecordingError(
                f"{bag.path}: no controller's state is {topic}{near(topic, topics)}"
            )
        topics = named
    # Of Humble's two topics, only this one has the output.
    topics.sort(
        key=lambda name: (not name.endswith("controller_state"), -bag.topics[name].messages)
    )
    found, refusals = [], []
    for name in topics:
        try:
            found.append((name, _on_topic(bag, name, settings, with_commands)))
        except RecordingError as error:
            refusals.append(str(error))
    if refusals and not found:
        raise RecordingError(f"{bag.path}: {refusals[0]}")
    if not found:
        return _own_signals(bag, settings)
    (name, source), *others = found
    controller = name.rpartition("/")[0]
    if rivals := [other for other, _ in others if other.rpartition("/")[0] != controller]:
        source.warnings.append(f"{name} is read. For {rivals[0]}, give --topic.")
    return source


def in_columns(path: Path, names: list[str], settings: Settings) -> Source:
    """Return the columns that name each joint and what they hold, as elbow_ref_position does."""
    wanted = [("", "position"), ("reference", "position"), ("command", settings.interface)]
    if settings.interface == "effort":
        wanted.append(("", "effort"))
    roles = [_roles(names, joint, settings) for joint in settings.joints]
    positions, references, commands, *measured = (
        [each[role] for each in roles] if all(role in each for each in roles) else []
        for role in wanted
    )
    commands = commands or next(iter(measured), [])
    if {*settings.state, *settings.command} <= set(names):  # the configuration names the columns
        positions, commands = settings.state, settings.command
    return Source(positions, references, commands, [path])


def is_current(signal: str) -> bool:
    """Whether a signal's name says that it is a motor's current."""
    return bool(_CURRENT & set(words(signal)))


def _on_topic(bag: Bag, topic: str, settings: Settings, with_commands: bool) -> Source:
    messages = [message for _, _, message in islice(bag.messages([topic]), _LOOKED_AT)]
    if not messages:
        raise RecordingError(f"{topic} has no readable message.")
    names, m = messages[0].joint_names, settings.m
    for joint in settings.joints:
        if joint not in names:
            raise RecordingError(f"{topic} has no joint {joint!r}{near(joint, names)}")
    interface = next(filter(None, map(commanded_interface, messages)), None)
    if with_commands and interface not in (None, settings.interface):
        raise RecordingError(
            f"{topic} commands each joint's {interface}, and the configuration's interface is "
            f"{settings.interface}. Draft one with --interface {interface}."
        )
    signals = tracked_signals(topic, settings.joints, settings.interface)
    commands = signals[2 * m :] if interface else []
    return Source(signals[:m], signals[m : 2 * m], commands, is_output=bool(interface))


def _own_signals(bag: Bag, settings: Settings) -> Source:
    known = {name.lstrip("/") for name in bag.topics}

    def if_recorded(signals: list[str]) -> list[str]:
        topics = {SignalPath.parse(signal).topic.lstrip("/") for signal in signals}
        return signals if topics <= known else []

    driven = driven_states(vars(settings), settings.n, settings.m)
    positions = if_recorded([settings.state[index] for index in driven])
    commands = if_recorded(settings.command)
    return Source(positions, [], commands, is_output=bool(commands))


def _roles(names: list[str], joint: str, settings: Settings) -> dict[tuple[str, str], str]:
    """Return the joint's column for each part and quantity: the one with the fewest other words."""
    if not (own := words(joint)):
        return {}
    longer = [words(each) for each in settings.joints if _without(words(each), own)]
    roles: dict[tuple[str, str], str] = {}
    for name in sorted(names, key=lambda name: len(words(name))):
        rest = _without(words(name), own)
        if rest is None or any(_without(words(name), each) is not None for each in longer):
            continue
        given = set(rest)
        part = "reference" if given & _REFERENCE else "command" if given & _COMMAND else ""
        usual = settings.interface if part == "command" else "position" if part or not rest else ""
        quantities = [kind for kind, spellings in _QUANTITIES.items() if given & spellings]
        quantity = quantities[-1] if quantities else "effort" if given & _CURRENT else usual
        roles.setdefault((part, quantity), name)
    return roles


def _without(whole: list[str], part: list[str]) -> list[str] | None:
    """Return the other words, if `whole` has those of `part` in a row."""
    starts = (i for i in range(len(whole)) if whole[i : i + len(part)] == part)
    return next((whole[:i] + whole[i + len(part) :] for i in starts), None)
