"""Decides the topics, the listener and the hand-over: from the graph, or as they usually are."""

from typing import NamedTuple

from arslo_ros.drafting.joints import Roles, arm_joints, choose_joints, matching
from arslo_ros.drafting.request import Graph, Listener, Request
from arslo_ros.errors import SettingsError
from arslo_ros.robot.description import Robot
from arslo_ros.signals.paths import near

__all__ = ["Wiring", "assign_roles", "plan_wiring", "require_states"]

_PLUGIN, _CHAINED = "arslo", "arslo_trajectory_controller"


class Wiring(NamedTuple):
    """How the controller meets the robot."""

    state_topic: str
    listener: Listener
    manager: str
    handover: str | None
    plugin: str | None = None
    update_rate: int | None = None  # the running manager's

    @property
    def trajectory_controller(self) -> str:
        """The one in front of the plugin."""
        return _CHAINED


def assign_roles(
    robot: Robot, request: Request, graph: Graph | None
) -> tuple[Roles, Listener | None]:
    """Choose the joints, and find the node that takes their commands. Raises SettingsError."""
    driven = None if request.joints is None else matching("--joints", request.joints, robot)
    if graph is None:
        return choose_joints(robot, driven, request), None
    listener = None if request.plugin else _find_listener(graph, request, driven, arm_joints(robot))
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
    return choose_joints(robot, driven, request, set(graph.positions)), listener


def require_states(graph: Graph, joints: list[str], interface: str) -> None:
    """Raise SettingsError for a signal that is not heard. Only efforts need the velocities."""
    needed = {"position": graph.positions}
    if interface == "effort":
        needed["velocity"] = graph.velocities
    for name in joints:
        for quantity, heard in needed.items():
            if name not in heard:
                raise SettingsError(
                    f"{graph.state_topic} has no finite {quantity} for {name}. Give that joint a "
                    f"{quantity} state interface in <ros2_control>, or leave it out with --joints."
                )


def _find_listener(
    graph: Graph, request: Request, joints: list[str] | None, arm: list[str]
) -> Listener | None:
    """Return the node that takes our commands, for `joints` if they are named."""
    if request.listener:
        return next((each for each in graph.listeners if each.name == request.listener), None)
    found = [each for each in graph.listeners if each.takes == request.interface]
    if joints is not None:
        found = [each for each in found if set(each.joints or joints) == set(joints)]
    elif arm:
        found = [each for each in found if set(each.joints or arm) & set(arm)]
    most = max((len(each.joints) for each in found), default=0)  # an arm before its gripper
    found = [each for each in found if len(each.joints) == most]
    if len(found) > 1:
        names = ", ".join(each.name for each in found)
        raise SettingsError(
            f"several controllers take the {request.interface}: {names}. Name one in --listener."
        )
    return found[0] if found else None


def plan_wiring(
    graph: Graph | None,
    request: Request,
    listener: Listener | None,
    driven: list[str],
    warnings: list[str],
) -> Wiring:
    """Wire up `listener`, or else a new one. Raises SettingsError."""
    state_topic = request.state_topic or f"{request.namespace}/joint_states"
    manager = f"{request.namespace}/controller_manager"
    if listener is None:
        # A controller of that name may have another interface, or other joints.
        taken = {each.name for each in graph.listeners} | set(graph.controllers) if graph else set()
        usual = f"{request.interface}_controller"
        name = request.listener or (f"learned_{usual}" if usual in taken else usual)
        listener = Listener(f"{request.namespace}/{name}/commands", tuple(driven))
        if graph and not request.plugin:
            warnings.append(
                f"No controller takes the {request.interface} of these joints yet. Load {name} "
                "with the parameters for ros2_control."
            )
    elif not listener.joints:
        warnings.append(
            f"{listener.topic} does not name its joints. They are taken to be {', '.join(driven)}, "
            "in that order: check it, and correct it with --joints."
        )
    owner = _owner(graph, request, listener, driven)
    if graph and (left := graph.controllers.get(owner or "", frozenset()) - set(driven)):
        warnings.append(
            f"{owner} also commands {', '.join(sorted(left))}. Nothing would command that after "
            "the hand-over, so the node will refuse the hand-over: drive it too, or give it a "
            "controller of its own."
        )
    plugin = _PLUGIN if request.plugin else None
    rate = graph.update_rate if graph else None
    return Wiring(
        graph.state_topic if graph else state_topic, listener, manager, owner, plugin, rate
    )


def _owner(
    graph: Graph | None, request: Request, listener: Listener, driven: list[str]
) -> str | None:
    loaded = graph.controllers if graph else {}
    ours = (_PLUGIN, _CHAINED) if request.plugin else (listener.name,)
    owners = {name: joints for name, joints in loaded.items() if joints and name not in ours}
    if request.handover in ours:
        raise SettingsError(f"--handover: {request.handover} is the listener. Name the other one.")
    if request.handover:
        if owners and request.handover not in owners:
            hint = near(request.handover, owners)
            raise SettingsError(f"--handover: {request.handover} owns no joint{hint}")
        return request.handover
    return next((name for name, joints in owners.items() if joints >= set(driven)), None)
