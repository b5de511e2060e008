"""Says what a draft could not know or achieve, and what the user can do about it."""

import math
from collections.abc import Iterator

from arslo_ros.arrays import Array
from arslo_ros.drafting.gains import PERIODS, Design
from arslo_ros.drafting.request import Request
from arslo_ros.plants.urdf.linear_model import Hold
from arslo_ros.robot.description import Joint, Robot

__all__ = ["urdf_gaps", "weak_points"]

_MOST_NAMED = 8


def urdf_gaps(
    robot: Robot, driven: list[Joint], request: Request, interface: str, *, is_live: bool
) -> Iterator[str]:
    """Say what the URDF lacks for the driven joints, and for the links that they carry."""
    carried = {joint.child for joint in driven}
    for joint in robot.joints.values():
        if joint.parent in carried:
            carried.add(joint.child)
    if guessed := [link for link in robot.guessed if link in carried]:
        yield (
            f"The URDF has no mass for {_listed(guessed)}. Their masses are made up from their "
            "size, and so are trim and K0: put in the robot's own before it runs."
        )
    if mended := [link for link in robot.mended if link in carried]:
        yield f"No body has the inertia that the URDF gives {_listed(mended)}; a near one is taken."
    if (
        interface == "effort"
        and request.effort_limit is None
        and (weak := [j.name for j in driven if math.isinf(j.effort)])
    ):
        yield f"The URDF has no effort for {_listed(weak)}. Give the true --effort-limit."
    if lacking := [
        j.name for j in driven if j.commands is not None and interface not in j.commands
    ]:
        yield (
            f"<ros2_control> has no effort command interface for {_listed(lacking)}. The commands "
            "are efforts: never send them to a position or velocity interface."
        )
    if not is_live and (
        blind := [j.name for j in driven if j.states and "velocity" not in j.states]
    ):
        yield f"<ros2_control> has no velocity state interface for {_listed(blind)}. Add one."


def weak_points(
    driven: list[Joint], design: Design, excitation: Array, request: Request
) -> Iterator[str]:
    """Say where K0 or the noise may not do."""
    stuck = [j.name for j, noise in zip(driven, excitation, strict=True) if noise < j.friction / 2]
    if stuck:
        yield (
            f"No noise that is safe for {_listed(stuck)} gets past the URDF's friction there, so "
            "little will be learned. Give the rotors' --armature, or correct that friction."
        )
    if design.period < 1.5 * PERIODS[2] and request.period is None:
        yield (
            f"K0 needs a period of {design.period:g} s, which only a quiet computer keeps. With "
            "the rotors' --armature, a longer one may do."
        )
    if design.hold is Hold.NOT:
        yield (
            f"Your gains do not stabilise the URDF's model at a period of {design.period:g} s: "
            "they are too soft for gravity, or have too little damping. A rehearsal will fail, "
            "and on the robot only friction could hold it."
        )
    elif design.hold is Hold.BARELY:
        yield (
            "K0 stabilises the model, but with little to spare for late commands or a wrong "
            "weight. Support the robot at the first start."
        )


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
