"""Asks ros2_control's controller manager whether our commands would reach the joints, safely."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Any

import numpy as np
from rclpy.exceptions import InvalidServiceNameException
from rclpy.node import Node

from arslo_ros.errors import SettingsError
from arslo_ros.nodes.clients.remote import Visitor
from arslo_ros.nodes.preflight.severity import Level, Remark
from arslo_ros.nodes.safety.controller_manager import (
    ControllerManager,
    ManagerError,
    can_ask_manager,
    wait_for,
)
from arslo_ros.nodes.safety.controllers import Listing, chain_from, joints_of
from arslo_ros.nodes.safety.dangers import Question, dangers, questions, weights_of
from arslo_ros.nodes.safety.handover import our_side
from arslo_ros.robot.reading import read_robot
from arslo_ros.settings.listener import listener_of, mismatch, owners_of
from arslo_ros.settings.model import Settings
from arslo_ros.signals.paths import near

__all__ = ["check_manager", "judge_controllers", "manager_service"]


def manager_service(node: Node, settings: Settings) -> str:
    """Return the full name of list_controllers. Raises SettingsError."""
    name = f"{settings.controller_manager.rstrip('/')}/list_controllers"
    try:
        return str(node.resolve_service_name(name))
    except (InvalidServiceNameException, RuntimeError, ValueError):
        raise SettingsError(
            f"controller_manager: {settings.controller_manager!r} is not a node's name"
        ) from None


def check_manager(visitor: Visitor, settings: Settings) -> list[Remark]:
    """Judge the manager's controllers, or say in one line why they cannot be listed."""
    service = manager_service(visitor.node, settings)
    name = settings.controller_manager
    owners = owners_of(settings)
    level: Level = "problem" if owners or settings.plugin else "warning"
    loss = "it is not known whether the listener is active"
    if owners:
        loss = f"the joints cannot be taken from {' and '.join(owners)}"
    if service not in (services := visitor.services()):
        others = [
            each.rpartition("/")[0] for each in services if each.endswith("/list_controllers")
        ]
        if level == "warning" and not (settings.listener or others):
            level = "note"  # many robots have no ros2_control
        hint = f"; set controller_manager to {' or '.join(sorted(others))}" if others else ""
        return [Remark(level, f"there is no controller manager at {name}, so {loss}{hint}")]
    if not can_ask_manager():
        text = f"controller_manager_msgs is not installed, so {loss}: source the robot's workspace"
        return [Remark(level, text)]
    clipping = (name.rstrip("/").rpartition("/")[2], "enforce_command_limits")
    try:
        with closing(ControllerManager(visitor.node, name)) as manager:
            loaded = wait_for(manager.controllers())
            asked = questions(chain_from(owners, loaded), loaded)
            asked += [clipping] if f"{name.rstrip('/')}/get_parameters" in services else []
            answers = wait_for(manager.parameters(asked))
    except ManagerError as error:
        return [Remark(level, f"{error}, so {loss}")]
    findings = list(judge_controllers(settings, loaded, answers))
    return [*findings, *_clipping(settings)] if answers.get(clipping) else findings


def judge_controllers(
    settings: Settings, loaded: Listing, answers: Mapping[Question, Any]
) -> Iterator[Remark]:
    """Say whether our side, and any owners, are as a start needs them."""
    name = listener_of(settings) or ""
    named = owners_of(settings)
    ours = our_side(settings, loaded)
    owners = chain_from(named, loaded)
    if name not in loaded and settings.plugin:
        cure = "spawn it with the parameters that `arslo init --plugin` writes"
        yield Remark("problem", f"{name} is not loaded: {cure}{near(name, loaded)}")
    elif name not in loaded:
        # A topic may be remapped, so a name that was only guessed from it proves nothing.
        level: Level = "problem" if settings.listener or owners else "warning"
        lack = f"{name} is not loaded" if name else "the command topic names no controller"
        yield Remark(level, f"{lack}: name the right one in listener{near(name, loaded)}")
    else:
        yield _listener(settings, name, owners, loaded)
        for kind in sorted({each.rpartition("/")[2] for each in loaded[name].interfaces}):
            if fault := mismatch(settings, name, kind):
                yield Remark("problem", fault)
    if not owners:
        return
    if unready := [*_unready(name, owners, loaded, is_taken=bool(settings.plugin))]:
        yield from (Remark("problem", f"handover: {fault}") for fault in unready)
        return
    if loaded[owners[0]].state == "active":
        yield Remark("ok", f"{' and '.join(owners)} is active, and owns the joints until the start")
    taken, owned = joints_of(ours, loaded), joints_of(owners, loaded)
    if left := taken.keys() - owned.keys():
        text = f"handover: {owners[0]} does not command {', '.join(sorted(left))}"
        yield Remark("warning", f"{text}, so nothing owns that after a stop")
    if settings.interface != "position" and any("position" in kinds for kinds in owned.values()):
        yield Remark(
            "warning",
            "handover: for one cycle after a stop, the drives get the position from before the "
            "start, unless their driver resets it at a switch. Try a stop close to that pose first",
        )
    for danger in dangers(settings, ours, owners, loaded, answers, weights_of(settings)):
        yield Remark("problem", f"handover: {danger}")


def _listener(settings: Settings, name: str, owners: list[str], loaded: Listing) -> Remark:
    listener = loaded[name]
    if listener.is_chained and not settings.plugin:
        return Remark("problem", f"{name} is chained to another controller, and ignores its topic")
    if listener.state not in ("active", "inactive"):
        goal = "inactive" if owners else "active"
        text = (
            f"{name} is {listener.state}: see the manager's log, configure it, and make it {goal}"
        )
        return Remark("problem", text)
    if settings.plugin and our_side(settings, loaded) == [name]:
        return Remark("problem", f"no trajectory controller has {name} in its command_joints")
    if listener.state == "active":
        return Remark("ok", f"{name} is active")
    rivals = " and ".join(
        other
        for other, each in loaded.items()
        if other not in owners and each.state == "active" and each.interfaces & listener.interfaces
    )
    if rivals:
        return Remark("problem", f"{name} is inactive, and {rivals} has its joints: see handover")
    if owners:
        return Remark("ok", f"{name} is configured, and is activated at the start")
    return Remark("problem", f"{name} is inactive, so it ignores the commands: activate it")


def _unready(name: str, owners: list[str], loaded: Listing, *, is_taken: bool) -> Iterator[str]:
    """The plugin keeps the joints between two runs of its learner."""
    may_rest = is_taken and name in loaded and loaded[name].state == "active"
    for owner in owners:
        if owner == name:
            yield f"{name} is the listener; name the other controller"
        elif owner not in loaded:
            yield f"{owner} is not loaded{near(owner, loaded)}"
        elif (state := loaded[owner].state) != "active" and not (may_rest and state == "inactive"):
            yield f"{owner} is {state}: let it own the joints first"


def _clipping(settings: Settings) -> Iterator[Remark]:
    """A learner would take the manager's clipping for the machine's own behaviour."""
    fact = "the manager clips each command by the URDF's limits (enforce_command_limits)"
    if not (settings.urdf and settings.joints):
        yield Remark("note", f"{fact}, so keep the command's range within them")
        return
    joints = [read_robot(settings.urdf).joints[name] for name in settings.joints]
    ranges = {
        "effort": [(-joint.effort, joint.effort) for joint in joints],
        "velocity": [(-joint.velocity, joint.velocity) for joint in joints],
        "position": [(joint.lower, joint.upper) for joint in joints],
    }
    (least, most) = np.transpose(ranges[settings.interface])
    (low, high) = settings.command_range()
    is_wider = (low < least - 1e-6) | (high > most + 1e-6)
    if names := [name for name, wider in zip(settings.joints, is_wider, strict=True) if wider]:
        yield Remark("warning", f"{fact}: narrow the command's range for {', '.join(names)}")
