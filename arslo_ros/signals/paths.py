"""`topic:field` paths: read a number from, or write one into, a message of any type.

Messages are duck-typed, so those of rclpy and of rosbags both serve. A field is spelt as

- nested names and indices: `twist.twist.linear.x`, `data[2]`, `poses[0].position.z`;
- a joint and its quantity, in a message that lists joints by `name`: `pole.velocity`;
- the same in a trajectory controller's state, with any part: `elbow.reference.position`;
- `roll`, `pitch` or `yaw` of a quaternion: `orientation.pitch`. These are about the fixed x, y and
  z axes, and a quaternion of zeros counts as NaN.
"""

import dataclasses
import difflib
import re
from collections.abc import Iterable, Sequence
from typing import Any

from arslo_ros.errors import SettingsError
from arslo_ros.signals.access import (
    ANGLES,
    JOINT_QUANTITIES,
    Reader,
    Step,
    Writer,
    can_grow,
    field_names,
    is_array,
    is_number,
    is_quaternion,
    joint_reader,
    joint_writer,
    lists_joints,
    nested_reader,
    nested_writer,
)
from arslo_ros.signals.controller_state import Tracked, tracked_fields, tracks_joints

__all__ = ["SignalPath", "near", "numeric_fields", "stamp_of"]

_PART = re.compile(r"([A-Za-z_]\w*)(?:\[(\d{1,4})\])?")


@dataclasses.dataclass(frozen=True)
class SignalPath:
    """One number in the messages of one topic."""

    topic: str
    field: str

    @classmethod
    def parse(cls, text: str) -> "SignalPath":
        """Split `topic:field`. Raises SettingsError when either half is missing."""
        topic, _, field = (part.strip() for part in text.partition(":"))
        if not topic or not field:
            raise SettingsError(
                f"{text!r} is not a signal: write topic:field, "
                "as in /joint_states:pole.position or /state:data[0]"
            )
        return cls(topic, field)

    def __str__(self) -> str:
        return f"{self.topic}:{self.field}"

    def read(self, message: Any) -> float | None:
        """Read once. In a loop, keep the function that `reader` returns."""
        return self.reader(message)(message)

    def write(self, message: Any, value: float) -> None:
        """Write once. In a loop, keep the function that `writer` returns."""
        self.writer(message)(message, value)

    def reader(self, example: Any) -> Reader:
        """Return a fast function that reads this signal from messages of the example's type.

        It gives None for a message that does not carry the signal (another publisher's joints,
        an array that is too short; see `why_absent`), and passes NaN on. Raises SettingsError,
        with the near field names, when no message of this type can carry it.
        """
        if tracked := self._tracked(example):
            return tracked.reader()
        if joint := self._joint(example):
            return joint_reader(*joint)
        steps = self._steps()
        try:
            self._check(example, steps)
        except IndexError:  # this array is short; what lies beyond it is checked once it is there
            return lambda message: self._read_checked(message, steps)
        return nested_reader(steps)

    def writer(self, example: Any) -> Writer:
        """Return a fast function that writes this signal into messages of the example's type.

        Arrays of numbers grow with zeros as needed. A value is rounded and clipped to what the
        field's type can hold. Raises SettingsError as `reader` does.
        """
        if joint := self._joint(example):
            return joint_writer(*joint)
        steps = self._steps()
        try:
            self._check(example, steps)
        except IndexError:
            if not can_grow(example, steps):
                raise SettingsError(f"{self}: the message has no such element to write") from None
        return nested_writer(example, steps)

    def why_absent(self, message: Any) -> str:
        """Say why `read` gave None for this message."""
        if tracked := self._tracked(message):
            name = tracked.joint
            quantity = " ".join(tracked[1:])
            names = message.joint_names
        elif joint := self._joint(message):
            name, quantity, names = *joint, message.name
        else:
            return f"{self}: the array in the message is too short"
        if name in names:
            return f"{self}: the message has no {quantity} for joint {name!r}"
        return f"{self}: the message has no joint {name!r}{near(name, names)}"

    def _tracked(self, message: Any) -> Tracked | None:
        return Tracked.parse(self.field) if tracks_joints(message) else None

    def _joint(self, message: Any) -> tuple[str, str] | None:
        if not lists_joints(message):
            return None
        name, _, quantity = self.field.rpartition(".")
        if name and quantity in JOINT_QUANTITIES:
            return name, quantity
        if re.split(r"[.\[]", self.field)[0] in field_names(message) and (name or "[" in quantity):
            return None
        raise SettingsError(
            f"{self}: write the joint's name, then .position, .velocity or .effort"
            f"{near(self.field, numeric_fields(message))}"
        )

    def _steps(self) -> list[Step]:
        steps: list[Step] = []
        for part in self.field.split("."):
            if not (match := _PART.fullmatch(part)):
                raise SettingsError(
                    f"{self}: cannot read {part!r}; a field is names joined by dots, "
                    "each with an optional [index] from 0 to 9999"
                )
            steps += [match[1], int(match[2])] if match[2] else [match[1]]
        return steps

    def _check(self, message: Any, steps: Sequence[Step]) -> None:
        value = message
        for step in steps:
            if isinstance(step, int) and is_array(value):
                value = value[step]
            elif step in ANGLES and is_quaternion(value):
                value = 0.0
            elif step in field_names(value):
                value = getattr(value, str(step))
            else:
                raise self._unknown(message, f"has no field {self.field!r}")
        if not is_number(value):
            raise self._unknown(message, f"has no single number at {self.field!r}")

    def _unknown(self, message: Any, problem: str) -> SettingsError:
        kind = type(message).__name__.rpartition("__")[2]
        return SettingsError(f"{self}: {kind} {problem}{near(self.field, numeric_fields(message))}")

    def _read_checked(self, message: Any, steps: Sequence[Step]) -> float | None:
        try:
            self._check(message, steps)
        except IndexError:
            return None
        return nested_reader(steps)(message)


def stamp_of(message: Any) -> int:
    """Return the stamp in the message's header, in nanoseconds, or 0 when it has none."""
    try:
        stamp = message.header.stamp
    except AttributeError:
        return 0
    return int(stamp.sec) * 1_000_000_000 + int(stamp.nanosec)


def numeric_fields(message: Any, *, elements: int = 16) -> list[str]:
    """List the fields that can be read from this message, up to `elements` of each array."""
    if lists_joints(message):
        return [
            f"{name}.{quantity}"
            for quantity in JOINT_QUANTITIES
            for name in message.name[: len(getattr(message, quantity))]
        ]
    if tracks_joints(message):
        return tracked_fields(message)
    fields = list(ANGLES) if is_quaternion(message) else []
    for name in field_names(message):
        if name in ("header", "layout"):
            continue
        value = getattr(message, name)
        members = [(name, value)]
        if is_array(value):
            members = [(f"{name}[{i}]", item) for i, item in enumerate(value[:elements])]
        for label, member in members:
            if is_number(member):
                fields.append(label)
            fields += [f"{label}.{inner}" for inner in numeric_fields(member, elements=elements)]
    return fields


def near(name: str, known: Iterable[str]) -> str:
    """Return "; did you mean …?" with the known names most like `name`, or else list a few."""
    names = list(known)
    if close := difflib.get_close_matches(name, names, n=3, cutoff=0.5):
        return f"; did you mean {' or '.join(close)}?"
    more = ", …" if len(names) > 8 else ""
    return f"; there is {', '.join(names[:8])}{more}" if names else ""
