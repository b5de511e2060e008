"""Asks a forward command controller what it takes."""

import time
from typing import Any, NamedTuple

from rcl_interfaces.srv import GetParameters

from arslo_ros.nodes.clients.remote import Visitor

__all__ = ["Told", "ask_listener"]


class Told(NamedTuple):
    """Its parameters `joints` and `interface_name`. What it does not tell is empty."""

    joints: tuple[str, ...]
    interface: str


def ask_listener(visitor: Visitor, node: str, patience: float) -> Told:
    """Wait for up to `patience` seconds for each answer."""
    joints = _parameter(visitor, node, "joints", patience)
    interface = _parameter(visitor, node, "interface_name", patience)
    return Told(
        tuple(joints.string_array_value) if joints else (),
        interface.string_value if interface else "",
    )


def _parameter(visitor: Visitor, node: str, name: str, patience: float) -> Any:
    """One at a time, since a node answers with none if one of several is not declared."""
    deadline = time.monotonic() + patience
    try:
        answer = visitor.call(GetParameters, f"{node}/get_parameters", deadline, names=[name])
    except TimeoutError:
        return None
    return answer.values[0] if answer and answer.values else None
