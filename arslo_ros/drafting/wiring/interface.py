"""Decides what the commands are: efforts, velocities or positions.

The first of these decides: --interface; the interface of --listener; the only one that is left.
Left are those of the running robot's listeners, or else of <ros2_control> or <transmission>. Among
several, --kd means effort. Otherwise it is the one that today's controller uses, or velocity for
--kp alone, or the first of effort, position and velocity.
"""

from collections import Counter
from collections.abc import Iterable

from arslo_ros.drafting.joints import arm_joints, matching
from arslo_ros.drafting.request import Graph, Request
from arslo_ros.errors import SettingsError
from arslo_ros.robot.description import Robot
from arslo_ros.settings.listener import INTERFACES, interface_named

__all__ = ["choose_interface"]


def choose_interface(robot: Robot, request: Request, graph: Graph | None, notes: list[str]) -> str:
    """Raises SettingsError if the listener takes another."""
    joints = matching("--joints", request.joints or [], robot) or arm_joints(robot)
    offered = _most_common(kind for name in joints for kind in robot.joints[name].interfaces)
    if taken := _of_listener(request, graph, offered):
        return taken
    if request.interface:
        return request.interface
    heard = _of_listeners(graph, joints) if graph else []
    used = _most_common(graph.interfaces.get(name, "") for name in joints) if graph else []
    options = heard or offered or used
    if request.kd is not None and (not offered or "effort" in offered + heard):
        return "effort"
    if not options:
        notes.append(
            "Nothing says which commands the drives take, so effort is assumed. See --interface."
        )
        return "effort"
    implied = [] if request.kp is None else ["velocity"]
    preferred = [*used, *implied, *INTERFACES]
    interface = next(kind for kind in preferred if kind in options)
    if others := [kind for kind in INTERFACES if kind in offered + heard and kind != interface]:
        notes.append(f"The drives also take {' or '.join(others)}. See --interface.")
    return interface


def _most_common(kinds: Iterable[str]) -> list[str]:
    counts = Counter(kind for kind in kinds if kind in INTERFACES)
    return [kind for kind, count in counts.items() if count == max(counts.values())]


def _of_listeners(graph: Graph, joints: list[str]) -> list[str]:
    """A gripper's listener has no say. Nor has a topic that is merely named for positions."""
    return [
        listener.takes
        for listener in graph.listeners
        if listener.takes in INTERFACES
        and (set(listener.joints) & set(joints) if listener.joints else listener.takes == "effort")
    ]


def _of_listener(request: Request, graph: Graph | None, offered: list[str]) -> str | None:
    """Return the interface of --listener, as it tells it, or else as its name does."""
    if not request.listener:
        return None
    told = {each.name: each.interface for each in graph.listeners} if graph else {}
    taken = told.get(request.listener) or interface_named(request.listener)
    if taken is None:
        return None
    fact = f"--listener: {request.listener} commands {taken}"
    if not told.get(request.listener):
        fact += ", by its name"
    if taken not in INTERFACES:
        raise SettingsError(f"{fact}. Name one that takes {', '.join(INTERFACES)}, or a new one.")
    if request.interface not in (None, taken):
        raise SettingsError(
            f"{fact}, and --interface is {request.interface}. Name a controller whose "
            f"interface_name is {request.interface}, or a new one."
        )
    if offered and taken not in offered and not request.interface:
        raise SettingsError(
            f"{fact}, and the URDF offers only {' or '.join(offered)}. Name another. If the "
            f"drives do take it, add --interface {taken}."
        )
    return taken
