"""Asks ros2_control's controller manager whether our commands would reach the joints."""

import importlib
import time
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from rclpy.exceptions import InvalidServiceNameException
from rclpy.node import Node

from arslo_ros.errors import SettingsError
from arslo_ros.nodes.clients.remote import Visitor
from arslo_ros.nodes.preflight.severity import Finding, Level
from arslo_ros.settings.listener import listener_of, mismatch
from arslo_ros.settings.model import Settings
from arslo_ros.signals.paths import near

__all__ = ["Loaded", "check_manager", "judge_controllers", "manager_service"]


class Loaded(NamedTuple):
    """What matters here of a controller_manager_msgs/msg/ControllerState."""

    state: str  # unconfigured, inactive, active or finalized
    interfaces: frozenset[str] = frozenset()  # that it commands when active, as elbow/effort
    is_chained: bool = False


def manager_service(node: Node, settings: Settings) -> str:
    """Return the full name of list_controllers. Raises SettingsError."""
    name = f"{settings.controller_manager.rstrip('/')}/list_controllers"
    try:
        return str(node.resolve_service_name(name))
    except (InvalidServiceNameException, RuntimeError, ValueError):
        raise SettingsError(
            f"controller_manager: {settings.controller_manager!r} is not a node's name"
        ) from None


def check_manager(visitor: Visitor, settings: Settings, patience: float) -> list[Finding]:
    """Judge the manager's controllers, or say in one line why they cannot be listed."""
    service, manager = manager_service(visitor.node, settings), settings.controller_manager
    level: Level = "problem" if settings.handover else "warning"
    loss = (
        f"the joints cannot be taken from {settings.handover}"
        if settings.handover
        else "it is not known whether what listens to the commands is active"
    )
    if service not in (services := visitor.services()):
        others = [
            name.rpartition("/")[0] for name in services if name.endswith("/list_controllers")
        ]
        if not (settings.handover or settings.listener or others):
            level = "note"  # many robots have no ros2_control
        hint = f"; set controller_manager to {' or '.join(sorted(others))}" if others else ""
        return [Finding(level, f"there is no controller manager at {manager}, so {loss}{hint}")]
    try:
        service_type = importlib.import_module("controller_manager_msgs.srv").ListControllers
    except (ImportError, AttributeError):
        text = f"controller_manager_msgs is not installed, so {loss}: source the robot's workspace"
        return [Finding(level, text)]
    try:
        answer = visitor.call(service_type, service, time.monotonic() + patience)
    except TimeoutError:
        answer = None
    if answer is None:
        return [Finding(level, f"{service} did not answer, so {loss}")]
    return list(judge_controllers(settings, _controllers_in(answer)))


def _controllers_in(answer: Any) -> dict[str, Loaded]:
    return {
        each.name: Loaded(each.state, frozenset(each.required_command_interfaces), each.is_chained)
        for each in answer.controller
    }


def judge_controllers(settings: Settings, loaded: Mapping[str, Loaded]) -> Iterator[Finding]:
    """Say whether the listener, and any hand-over controller, are as a start needs them."""
    name = listener_of(settings) or ""
    holder = (settings.handover or "").strip("/").rpartition("/")[2]
    if name not in loaded:
        # A topic may be remapped, so a name that was only guessed from it proves nothing.
        level: Level = "problem" if settings.listener or holder else "warning"
        lack = f"{name} is not loaded" if name else "the command topic names no controller"
        yield Finding(level, f"{lack}: name the right one in listener{near(name, loaded)}")
    else:
        yield _listener(name, holder, loaded)
        for kind in sorted({each.rpartition("/")[2] for each in loaded[name].interfaces}):
            if fault := mismatch(settings, name, kind):
                yield Finding("problem", fault)
    if holder:
        yield from _holder(holder, name, loaded)


def _listener(name: str, holder: str, loaded: Mapping[str, Loaded]) -> Finding:
    listener = loaded[name]
    if listener.is_chained:
        return Finding("problem", f"{name} is chained to another controller, and ignores its topic")
    if listener.state == "active":
        return Finding("ok", f"{name} is active")
    if listener.state != "inactive":
        goal = "inactive" if holder else "active"
        return Finding("problem", f"{name} is {listener.state}: configure it, and make it {goal}")
    rivals = " and ".join(
        other
        for other, each in loaded.items()
        if other != holder and each.state == "active" and each.interfaces & listener.interfaces
    )
    if rivals:
        return Finding("problem", f"{name} is inactive, and {rivals} has its joints: see handover")
    if holder:
        return Finding("ok", f"{name} is configured, and is activated at the start")
    return Finding("problem", f"{name} is inactive, so it ignores the commands: activate it")


def _holder(holder: str, name: str, loaded: Mapping[str, Loaded]) -> Iterator[Finding]:
    if holder == name:
        yield Finding("problem", f"handover: {name} is the listener; name the other controller")
        return
    if holder not in loaded:
        yield Finding("problem", f"handover: {holder} is not loaded{near(holder, loaded)}")
        return
    if (state := loaded[holder].state) != "active":
        yield Finding("problem", f"handover: {holder} is {state}: let it own the joints first")
        return
    yield Finding("ok", f"{holder} is active, and owns the joints until the start")
    if name in loaded and (left := _joints(loaded[name]) - _joints(loaded[holder])):
        text = f"handover: {holder} does not command {', '.join(sorted(left))}"
        yield Finding("warning", f"{text}, so nothing owns that after a stop")
    ours = _joints(loaded[name]) if name in loaded else set()
    if ours and (dropped := _joints(loaded[holder]) - ours):
        text = f"handover: {holder} also commands {', '.join(sorted(dropped))}"
        cure = "drive that too, or give it a controller of its own"
        yield Finding("problem", f"{text}, which nothing would hold after the start: {cure}")


def _joints(controller: Loaded) -> set[str]:
    # Through a chain, an interface is controller/joint/kind.
    return {each.rpartition("/")[0].rpartition("/")[2] for each in controller.interfaces}
