"""Writes the other side of a draft: the parameters of ros2_control, and MoveIt's entry."""

import math

from arslo_ros.drafting.draft import Draft
from arslo_ros.drafting.figures import GUESS, rounded
from arslo_ros.drafting.writing.words import comment, number, word
from arslo_ros.robot.drivers import driver_of

__all__ = ["controllers_text", "moveit_text"]

_RATES = (500, 1000)  # Hz, usual for the controller manager
_PATH_TOLERANCE = 0.7  # of `state_limit`, so that a goal is aborted before the plugin stops
_FORWARDER = "forward_command_controller/ForwardCommandController"
_PLUGIN = "arslo_ros2_control/ArsloController"
_TRAJECTORY = "joint_trajectory_controller/JointTrajectoryController"


def controllers_text(draft: Draft, configuration: str, law: str = "") -> str:
    """Return the manager's parameters that the file `configuration` expects.

    `law` is the path at which the plugin finds its law.
    """
    wiring = draft.wiring
    if wiring.plugin:
        types = {wiring.plugin: _PLUGIN, wiring.trajectory_controller: _TRAJECTORY}
        own = [_plugin(draft, law), _trajectory_controller(draft)]
    else:
        types = {wiring.listener.name: _FORWARDER}
        own = [_listener(draft)]
    lines = [
        comment(
            f"The ros2_control side of {configuration}. Give it to hardware.launch.py or to the "
            "spawner, or merge it into the controller manager's parameters. Keep the controller "
            "that owns the robot today. In the URDF's <ros2_control>, each joint below needs the "
            f"command interface {draft.machine.interface}, and each joint of the state needs "
            "position and velocity state interfaces."
        ),
        *_section(draft, wiring.manager.rpartition("/")[2], _manager(draft, types)),
    ]
    for (name, kind), parameters in zip(types.items(), own, strict=True):
        lines += _section(draft, name, [f"type: {kind}  # for the spawner", *parameters])
    return "\n".join(lines) + "\n"


def moveit_text(draft: Draft) -> str:
    """Return the entry with which MoveIt executes its plans under the learned law."""
    wiring = draft.wiring
    space = wiring.manager.rpartition("/")[0]
    name = wiring.trajectory_controller if wiring.plugin else "arslo_controller"
    name = word(f"{space}/{name}" if space and wiring.plugin else name)
    lines = [
        comment(
            "Merge this into moveit_controllers.yaml, in place of the controller that has these "
            "joints today."
        ),
        "moveit_simple_controller_manager:",
        "  controller_names:",
        f"    - {name}",
        f"  {name}:",
        "    type: FollowJointTrajectory",
        "    action_ns: follow_joint_trajectory",
        "    default: true",
        *(f"    {line}" for line in _joints(draft)),
    ]
    return "\n".join(lines) + "\n"


def _section(draft: Draft, node: str, parameters: list[str]) -> list[str]:
    space = draft.wiring.manager.rpartition("/")[0]
    name = word(f"{space}/{node}" if space else node)
    return ["", f"{name}:", "  ros__parameters:", *(f"    {line}" for line in parameters)]


def _manager(draft: Draft, types: dict[str, str]) -> list[str]:
    period = draft.control.period.value
    rate, source = _manager_rate(draft)
    advice = f" Keep the hardware's own if {period:g} s is a whole number of its cycles."
    lines = [f"update_rate: {rate}  # {source}, in Hz.{advice if source == GUESS else ''}"]
    types = {"joint_state_broadcaster": "joint_state_broadcaster/JointStateBroadcaster"} | types
    for name, kind in types.items():
        lines += [f"{word(name)}:", f"  type: {kind}"]
    return lines


def _manager_rate(draft: Draft) -> tuple[int, str]:
    period = draft.control.period.value
    driver = driver_of(draft.machine.robot)
    if draft.wiring.update_rate:
        return draft.wiring.update_rate, "the manager's own"
    if driver.cycle:
        return round(1 / driver.cycle), driver.source
    usual = (rate for rate in _RATES if abs(rate * period - round(rate * period)) < 1e-6)
    return next(usual, round(math.ceil(period * _RATES[0]) / period)), GUESS


def _joints(draft: Draft, key: str = "joints", prefix: str = "") -> list[str]:
    return [f"{key}:", *(f"  - {word(prefix + joint.name)}" for joint in draft.machine.driven)]


def _listener(draft: Draft) -> list[str]:
    key, *joints = _joints(draft)
    order = f"{key}  # in the order of `command`"
    return [order, *joints, f"interface_name: {draft.machine.interface}"]


def _plugin(draft: Draft, law: str) -> list[str]:
    owner = draft.wiring.handover
    fallback = f"fallback_controllers: [{word(owner or 'arm_controller')}]  # after a stop"
    return [
        f"law: {word(law)}  # `arslo export` writes it",
        "learn: true  # false shuts the learner out",
        f"update_rate: {round(1 / draft.control.period.value)}",
        *_joints(draft),
        f"interface_name: {draft.machine.interface}",
        fallback if owner else f"# {fallback}",
    ]


def _trajectory_controller(draft: Draft) -> list[str]:
    machine = draft.machine
    states = "[position, velocity]" if machine.has_velocities else "[position]"
    slider = driver_of(machine.robot).speed_slider
    limits = zip(machine.driven, draft.control.sizes.state_limit, strict=False)
    return [
        f"update_rate: {round(1 / draft.control.period.value)}",
        *_joints(draft),
        *_joints(draft, "command_joints", f"{draft.wiring.plugin}/"),
        "command_interfaces: [position, velocity, acceleration]",
        f"state_interfaces: {states}",
        "interpolate_from_desired_state: true  # so that a new goal makes no jump",
        *([f"speed_scaling: {{state_interface: {slider}}}"] if slider else []),
        "constraints:  # add the goal tolerances that you have today",
        *(
            f"  {word(joint.name)}: {{trajectory: {number(rounded(_PATH_TOLERANCE * limit))}}}"
            for joint, (limit, _) in limits
        ),
    ]
