"""Decides the topics, the listener and the hand-over: from the graph, or as they usually are."""

from typing import NamedTuple

from arslo_ros.drafting.joints import Roles, choose_joints, matching
from arslo_ros.drafting.request import Graph, Listener, Request
from arslo_ros.errors import SettingsError
from arslo_ros.robot.description import Robot
from arslo_ros.signals.paths import near

__all__ = ["Wiring", "assign_roles", "plan_wiring"]


class Wiring(NamedTuple):
    """How the controller meets the robot."""

    state_topic: str
    listener: Listener
    manager: str
    handover: str | None


def assign_roles(
    robot: Robot, request: Request, graph: Graph | None
) -> tuple[Roles, Listener | None]:
    """Choose the joints, and find the node that takes their efforts. Raises SettingsError."""
    driven = None if request.joints is None else matching("--joints", request.joints, robot)
    if graph is None:
        return choose_joints(robot, driven, request.passive), None
    listener = _find_listener(graph, request, driven)
    if listener and listener.joints:
        if driven and set(driven) != set(listener.joints):
            raise SettingsError(
                f"--joints: {listener.name} fails unless it is sent all its joints, which are "
                f"{', '.join(listener.joints)}. Leave the flag out, or name a new --listener."
            )
        driven = matching(f"the joints of {listener.name}", list(listener.joints), robot)
    known = [joint.name for joint in robot.independent()]
    if known and not graph.positions.keys() & set(known):
        raise SettingsError(
            f"{graph.state_topic} has none of the URDF's joints, such as {known[0]}"
            f"{near(known[0], graph.positions)}. If there are two robots, give --namespace."
        )
    roles = choose_joints(robot, driven, request.passive, set(graph.positions))
    for name in roles.driven + roles.passive:
        for quantity, heard in (("position", graph.positions), ("velocity", graph.velocities)):
            if name not in heard:
                raise SettingsError(
                    f"{graph.state_topic} has no finite {quantity} for {name}. Give that joint a "
                    f"{quantity} state interface in <ros2_control>, or leave it out with --joints."
                )
    return roles, listener


def _find_listener(graph: Graph, request: Request, joints: list[str] | None) -> Listener | None:
    """Return the node that takes efforts, for `joints` if they are named. Raises SettingsError."""
    if request.listener:
        named = [each for each in graph.listeners if each.name == request.listener]
        if named and named[0].interface not in ("", "effort"):
            raise SettingsError(
                f"--listener: {request.listener} commands {named[0].interface}, and would take an "
                "effort for one. Name a controller whose interface_name is effort, or a new one."
            )
        return named[0] if named else None
    found = [each for each in graph.listeners if _takes_efforts(each)]
    if joints is not None:
        found = [each for each in found if set(each.joints or joints) == set(joints)]
    most = max((len(each.joints) for each in found), default=0)  # an arm before its gripper
    found = [each for each in found if len(each.joints) == most]
    if len(found) > 1:
        names = ", ".join(each.name for each in found)
        raise SettingsError(f"several controllers take efforts: {names}. Name one in --listener.")
    return found[0] if found else None


def plan_wiring(
    graph: Graph | None,
    request: Request,
    listener: Listener | None,
    driven: list[str],
    warnings: list[str],
) -> Wiring:
    """Wire up `listener`, or else a new one. Raises SettingsError."""
    state_topic = graph.state_topic if graph else f"{request.namespace}/joint_states"
    manager = f"{request.namespace}/controller_manager"
    if listener is None:
        # A controller of that name that commands positions would take our efforts for angles.
        taken = {each.name for each in graph.listeners} | set(graph.controllers) if graph else set()
        usual = f"{request.interface}_controller"
        name = request.listener or (f"learned_{usual}" if usual in taken else usual)
        listener = Listener(f"{request.namespace}/{name}/commands", tuple(driven), "effort")
        if graph:
            warnings.append(
                f"No controller takes efforts for these joints yet. Load {name} with the "
                "parameters for ros2_control."
            )
    elif not listener.joints:
        warnings.append(
            f"{listener.topic} does not tell its joints. They are taken to be "
            f"{', '.join(driven)}, in that order: check it, and correct it with --joints."
        )
    holder = _holder(graph, request, listener, driven)
    return Wiring(state_topic, listener, manager, holder)


def _takes_efforts(listener: Listener) -> bool:
    if listener.interface:
        return listener.interface == "effort"
    return any(word in listener.topic for word in ("effort", "torque", "force"))


def _holder(
    graph: Graph | None, request: Request, listener: Listener, driven: list[str]
) -> str | None:
    loaded = graph.controllers if graph else {}
    holders = {name: joints for name, joints in loaded.items() if joints and name != listener.name}
    if request.handover == listener.name:
        raise SettingsError(f"--handover: {listener.name} is the listener. Name the other one.")
    if request.handover:
        if holders and request.handover not in holders:
            hint = near(request.handover, holders)
            raise SettingsError(f"--handover: {request.handover} owns no joint{hint}")
        return request.handover
    return next((name for name, joints in holders.items() if joints >= set(driven)), None)
