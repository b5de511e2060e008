"""Which joints of a robot have no motor, as far as its URDF tells.

A joint is passive if it has no command interface in <ros2_control>, or else no <transmission>,
where others have one. With neither, it is passive if its effort is 0 or missing, provided that at
least half of the joints are so but not all, as on a cart-pole.
"""

import math

from arslo_ros.robot.description import Joint, Robot

__all__ = ["NO_EFFORT", "are_poles", "passive_joints"]

NO_EFFORT = "the URDF gives it no effort"
MOST_POLES = 3


def passive_joints(joints: list[Joint]) -> dict[str, str]:
    """Return those of `joints` that seem to have no motor, each with the evidence."""
    if any(joint.commands for joint in joints):
        reason = "it has no command interface in <ros2_control>"
        return {joint.name: reason for joint in joints if not joint.commands}
    if any(joint.has_transmission for joint in joints):
        return {j.name: "it has no <transmission>" for j in joints if not j.has_transmission}
    weak = [joint for joint in joints if math.isinf(joint.effort)]
    # A pole has no effort; but so has one joint in six of many an arm, by oversight.
    if len(joints) / 2 <= len(weak) < len(joints):
        return {joint.name: NO_EFFORT for joint in weak}
    return {}


def are_poles(robot: Robot, weak: list[str], motors: list[str]) -> bool:
    """Say whether joints with no effort look like a pendulum's, and not like an oversight.

    A few may ride on the motors. Only one that turns without end may carry them, as an acrobot's.
    """
    if any(carrier.name in weak for motor in motors for carrier in robot.carriers(motor)):
        return [robot.joints[name].kind for name in weak] == ["continuous"]
    return len(weak) <= MOST_POLES
