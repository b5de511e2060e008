"""Compares the listener's `joints` with the joints that the commands are meant for."""

import re
import time
from collections.abc import Mapping, Sequence

from rcl_interfaces.srv import GetParameters

from arslo_ros.nodes.clients.remote import Visitor
from arslo_ros.nodes.graph import topics_of
from arslo_ros.nodes.preflight.severity import Finding
from arslo_ros.settings.joints import driven_joints, joints_of
from arslo_ros.settings.listener import listener_of
from arslo_ros.settings.model import Settings

__all__ = ["check_joints", "judge_joints"]


def check_joints(visitor: Visitor, settings: Settings, patience: float) -> list[Finding]:
    """Ask the controller behind each topic of `data[i]` for its joints, and judge them."""
    findings = []
    for topic in topics_of(visitor.node, settings.command, settings.topic_types):
        fields = {i: re.fullmatch(r"data\[(\d+)\]", path.field) for i, path in topic.paths.items()}
        places = {i: int(match[1]) for i, match in fields.items() if match}
        names = (listener_of(settings), topic.name.split("/")[-2])
        nodes = {
            f"{end.node_namespace.rstrip('/')}/{end.node_name}"
            for end in visitor.node.get_subscriptions_info_by_topic(topic.name)
            if places and end.node_name in names
        }
        for node in sorted(nodes):
            if joints := _joints_parameter(visitor, node, patience):
                findings.append(judge_joints(settings, node, joints, places))
            else:
                text = f"{node} gave no joints parameter, so the order of its joints is unchecked"
                findings.append(Finding("note", text))
    return findings


def _joints_parameter(visitor: Visitor, node: str, patience: float) -> list[str]:
    service, deadline = f"{node}/get_parameters", time.monotonic() + patience
    if service not in visitor.services():
        return []
    try:
        answer = visitor.call(GetParameters, service, deadline, names=["joints"])
    except TimeoutError:
        return []
    # An undeclared parameter gives no value at all, or one whose array is empty.
    return list(answer.values[0].string_array_value) if answer and answer.values else []


def judge_joints(
    settings: Settings, node: str, joints: Sequence[str], places: Mapping[int, int]
) -> Finding:
    """Judge a listener's joints. `places` has the element of `data` that each command fills."""
    has = f"{node} has the joints [{', '.join(joints)}]"
    if (size := max(places.values()) + 1) != len(joints):
        return Finding(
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
                return Finding(
                    "problem",
                    f"{has}, so {settings.command[i]} drives {joint}, but K0 computes it from "
                    f"{meant[i]}: give each command the place of its joint in that list",
                )
        return Finding("ok", f"{has}, in the order of the commands")
    # K0 does not show which command is whose, so a difference is only suspect.
    order = [reached[i] for i in sorted(reached)]
    if not measured or not set(order) <= set(measured):
        return Finding(
            "note", f"{has}; state does not name them all, so check their order yourself"
        )
    if order != sorted(order, key=measured.index):
        return Finding(
            "warning",
            f"{has}, so the commands drive {', '.join(order)}, which is not the order in state: "
            "check that the rows of K0 are in the commands' order",
        )
    return Finding("ok", f"{has}, in the order of the state")
