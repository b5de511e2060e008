"""Bytes to message objects, by the bag's own definitions where it has them."""

import re
import struct
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.serde import SerdeError
from rosbags.typesys import (
    Stores,
    TypesysError,
    get_types_from_idl,
    get_types_from_msg,
    get_typestore,
)

from arslo_ros.errors import RecordingError
from arslo_ros.recordings.bags.storage import Channel
from arslo_ros.signals.controller_state import CONTROLLER_STATE

__all__ = ["full_type", "make_decoder"]

MAX_DEFINITION_CHARACTERS = 1_000_000
MAX_NESTING = 32
MAX_FIELDS = 100_000  # of one message, with nested types and their fixed arrays written out
_MAX_PADDING = 32
# rosbags turns definitions into Python source, so nothing but plain names may reach it.
_TYPE_NAME = re.compile(r"[A-Za-z]\w*(/\w+)+", re.ASCII)
_FIELD_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)
# Humble's bags hold no definitions, and its trajectory controller's state has had two layouts.
_HUMBLE_PARTS = (
    ("reference", "feedback", "error", "output", "desired", "actual"),
    ("desired", "actual", "error"),
)


def full_type(name: str) -> str:
    """Spell `std_msgs/String`, as ROS 1 and early ROS 2 do, as `std_msgs/msg/String`."""
    return name.replace("/", "/msg/") if name.count("/") == 1 else name


def make_decoder(channel: Channel) -> Callable[[bytes], Any]:
    """Return the function that decodes this channel's messages.

    Raises:
        RecordingError: The type is unknown, or its definition is broken or past a limit.
    """
    name = full_type(channel.type)
    try:
        if channel.encoding not in ("cdr", "ros1"):
            raise ValueError(f"its messages are stored as {channel.encoding!r}, not as ROS does")
        if "/srv/" in name:
            raise ValueError("it has the events of a service, not signals")
        if not _TYPE_NAME.fullmatch(name):
            raise ValueError("that is not the name of a ROS type")
        if name == CONTROLLER_STATE and not channel.definition.strip():
            layouts = map(_as_in_humble, _HUMBLE_PARTS)
            return partial(_first_that_fits, [make_decoder(replace(channel, **k)) for k in layouts])
        if channel.definition.strip():
            store = _own_types(channel, name)
        elif name not in (store := _standard_types()).types:
            raise ValueError(
                "the type is not a standard one and the bag has no definition of it, as is usual "
                "before ROS 2 Iron. Play the bag and record it again as MCAP, where the type is "
                "installed"
            )
        store.get_msgdef(name)
    except (TypesysError, ValueError, KeyError, SyntaxError, RecursionError, AssertionError) as why:
        reason = (
            f"its definition lacks {why}" if isinstance(why, KeyError) else str(why).split("\n")[0]
        )
        raise RecordingError(
            f"{channel.topic} ({channel.type}) cannot be decoded: {reason.rstrip('.:')}."
        ) from None
    if channel.encoding == "ros1":
        return partial(store.deserialize_ros1, typename=name)
    return partial(_decode_cdr, store, store.get_msgdef(name))


def _decode_cdr(store: Any, layout: Any, data: bytes) -> Any:
    # rosbags' own door refuses the padding that Fast CDR leaves for each empty array.
    decode = layout.deserialize_cdr_le if data[1] else layout.deserialize_cdr_be
    message, end = decode(data[4:], 0, layout.cls, store)
    if data[0] or data[1] > 1 or len(data) - 4 - end > _MAX_PADDING:
        raise ValueError("the message is not of this type")
    return message


def _as_in_humble(parts: tuple[str, ...]) -> dict[str, str]:
    """Return the definition of a trajectory controller's state that has these parts."""
    lines = ["std_msgs/Header header"]
    for prefix, kind in (("", "Joint"), ("multi_dof_", "MultiDOFJoint")):
        lines.append(f"string[] {prefix}joint_names")
        lines += [f"trajectory_msgs/{kind}TrajectoryPoint {prefix}{part}" for part in parts]
    return {"definition": "\n".join(lines), "language": "ros2msg"}


def _first_that_fits(decoders: list[Callable[[bytes], Any]], data: bytes) -> Any:
    for decode in decoders[:-1]:
        with suppress(SerdeError, struct.error, ValueError, IndexError, AssertionError):
            return decode(data)
    return decoders[-1](data)


@cache
def _standard_types() -> Any:
    return get_typestore(Stores.ROS2_HUMBLE)  # the last release whose bags hold no definitions


def _own_types(channel: Channel, name: str) -> Any:
    if len(channel.definition) > MAX_DEFINITION_CHARACTERS:
        raise ValueError(f"its definition is over {MAX_DEFINITION_CHARACTERS:,} characters long")
    types: dict[str, Any] = {}
    if channel.language.endswith("idl"):
        for part in filter(str.strip, re.split(r"(?m)^=+\nIDL: .*\n", channel.definition)):
            types.update(get_types_from_idl(part))
    else:
        types.update(get_types_from_msg(channel.definition, name))
    for kind, (constants, fields) in types.items():
        members = [member[0] for member in (*constants, *fields)]
        if not _TYPE_NAME.fullmatch(kind) or not all(map(_FIELD_NAME.fullmatch, members)):
            raise ValueError("its definition has a name that ROS does not allow")
    if name not in types:
        raise KeyError(name)
    types |= _referred(types)  # ROS 1 leaves out its time types, and some writers leave out more
    _count_fields(types, name, 0)
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


def _referred(types: dict[str, Any]) -> dict[str, Any]:
    """Return the standard types that `types` use and do not define."""
    found: dict[str, Any] = {}
    pending = list(types.values())
    while pending:
        for _, description in pending.pop()[1]:
            (node, inner), _ = _element(description)
            if node == Nodetype.NAME and inner not in types and inner not in found:
                found[inner] = _standard_types().fielddefs[inner]
                pending.append(found[inner])
    return found


def _element(description: Any) -> tuple[Any, int]:
    """Return what a field holds, and how many of those a fixed array has."""
    node, detail = description
    if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
        return detail[0], max(detail[1], 1) if node == Nodetype.ARRAY else 1
    return description, 1


def _count_fields(types: dict[str, Any], name: str, depth: int) -> int:
    if depth > MAX_NESTING:
        raise ValueError(f"its types nest more than {MAX_NESTING} deep")
    total = 1
    for _, description in types[name][1]:
        (node, inner), copies = _element(description)
        if node == Nodetype.NAME:
            total += copies * _count_fields(types, inner, depth + 1)
        else:
            total += copies if inner[0] == "string" else 1
        if total > MAX_FIELDS:
            raise ValueError(f"it has more than {MAX_FIELDS:,} fields")
    return total
