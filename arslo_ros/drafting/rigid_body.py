"""Decides whether the law can use the URDF's rigid body, which the key `urdf` turns on."""

from arslo_ros.drafting.joints import Roles, is_wheel, loose_joints
from arslo_ros.errors import MissingExtraError
from arslo_ros.robot.description import SCALAR, Robot
from arslo_ros.robot.dynamics import require_pinocchio

__all__ = ["why_no_rigid_body"]


def why_no_rigid_body(robot: Robot, roles: Roles, *, adds_gravity: bool) -> str | None:
    """Return the reason, or None for a fixed-base arm with one command for each joint."""
    if roles.passive:
        return f"{roles.passive[0]} has no motor"
    if sum(is_wheel(robot.joints[name]) for name in roles.driven) > 1:
        return "its joints are wheels"
    for joint in loose_joints(robot, roles.driven):
        # The law takes such a joint to be at rest, so its gravity would be that of another pose.
        if adds_gravity or joint.kind not in SCALAR:
            return f"the load depends on {joint.name}, which is not driven"
    try:
        require_pinocchio()
    except MissingExtraError:
        return "Pinocchio is missing; install arslo_ros[arms] and draft again"
    return None
