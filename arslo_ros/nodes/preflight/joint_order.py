"""Compares the listener's `joints` and interface with what the commands are meant for."""

import re
from collections.abc import Iterator, Mapping, Sequence

from arslo_ros.nodes.clients.remote import Visitor
from arslo_ros.nodes.graph import topics_of
from arslo_ros.nodes.preflight.listener import Told, ask_listener
from arslo_ros.nodes.preflight.severity import Remark
from arslo_ros.settings.joints import driven_joints, joints_of
from arslo_ros.settings.listener import listener_of, mismatch, name_mismatch
from arslo_ros.settings.model import Settings

__all__ = ["check_listeners", "judge_joints"]


def check_listeners(visitor: Visitor, settings: Settings, patience: float) -> Iterator[Remark]:
    """Ask the controller behind each topic of `data[i]` what it takes, and judge that."""
    is_told = False
    for node, places in _listeners(visitor, settings):
        can_tell = f"{node}/get_parameters" in visitor.services()
        joints, interface = ask_listener(visitor, node, patience) if can_tell else Told((), "")
        is_told |= bool(interface)
        if fault := mismatch(settings, node, interface):
            yield Remark("problem", fault)
        elif interface:
            yield Remark("ok", f"{node} commands {interface}")
        if joints:
            yield judge_joints(settings, node, joints, places)
        else:
            text = f"{node} gave no joints parameter, so the order of its joints is unchecked"
            yield Remark("note", text)
    if not is_told and (fault := name_mismatch(settings)):
        yield Remark("problem", fault)


def _listeners(visitor: Visitor, settings: Settings) -> Iterator[tuple[str, dict[int, int]]]:
    """Yield each node, with the element of its `data` that each command fills."""
    for topic in topics_of(visitor.node, settings.command, settings.topic_types):
        fields = {i: re.fullmatch(r"data\[(\d+)\]", path.field) for i, path in topic.paths.items()}
        places = {i: int(match[1]) for i, match in fields.items() if match}
        names = (listener_of(settings), topic.name.split("/")[-2])
        nodes = {
            f"{end.node_namespace.rstrip('/')}/{end.node_name}"
            for end in visitor.node.get_subscriptions_info_by_topic(topic.name)
            if places and end.node_name in names
        }
        yield from ((node, places) for node in sorted(nodes))


def judge_joints(
    settings: Settings, node: str, joints: Sequence[str], places: Mapping[int, int]
) -> Remark:
    """Judge a listener's joints. `places` has the element of `data` that each command fills."""
    has = f"{node} has the joints [{', '.join(joints)}]"
    if (size := max(places.values()) + 1) != len(joints):
        return Remark(
            "problem",
            f"{has}, and fails on a command of length {size}: list one data[i] for each joint",
        )
    measured = list(joints_of(settings.state))
    # Through a chain, a joint is controller/joint.
    plain = [name if name in measured else name.rpartition("/")[2] for name in joints]
    reached = {i: plain[place] for i, place in places.items()}
    if meant := driven_joints(settings):
        for i, joint in reached.items():
            if joint != meant[i]:
                return Remark(
                    "problem",
                    f"{has}, so {settings.command[i]} drives {joint}, but K0 computes it from "
                    f"{meant[i]}: give each command the place of its joint in that list",
                )
        return Remark("ok", f"{has}, in the order of the commands")
    # K0 does not show which command is whose, so a difference is only suspect.
    order = [reached[i] for i in sorted(reached)]
    if not measured or not set(order) <= set(measured):
        return Remark("note", f"{has}; state does not name them all, so check their order yourself")
    if order != sorted(order, key=measured.index):
        return Remark(
            "warning",
            f"{has}, so the commands drive {', '.join(order)}, which is not the order in state: "
            "check that the rows of K0 are in the commands' order",
        )
    return Remark("ok", f"{has}, in the order of the state")
