"""Says what a draft could not know or achieve, and what the user can do about it."""

import math
from collections.abc import Iterator

from arslo_ros.arrays import Array
from arslo_ros.drafting.control import Machine
from arslo_ros.drafting.efforts.gains import PERIODS, FirstGain
from arslo_ros.drafting.request import Request
from arslo_ros.plants.urdf.linear_model import Robustness
from arslo_ros.robot.description import Joint
from arslo_ros.robot.doubts import listed, mass_doubts
from arslo_ros.robot.drivers import driver_of

__all__ = ["driver_cautions", "urdf_gaps", "weak_points"]


def urdf_gaps(machine: Machine, request: Request) -> Iterator[str]:
    """Say what the URDF lacks for the driven joints, and for the links that they carry."""
    if not machine.robot.root:
        return
    driven, interface = machine.driven, machine.interface
    yield from mass_doubts(machine.robot, machine.roles.driven)
    weak = [joint.name for joint in driven if math.isinf(joint.effort)]
    if weak and interface == "effort" and request.effort_limit is None:
        yield (
            f"The URDF has no effort for {listed(weak)}. Give the true --effort-limit, or name in "
            "--passive a joint that has no motor."
        )
    offers = [joint for joint in driven if joint.commands is not None or joint.transmitted]
    if lacking := [joint.name for joint in offers if interface not in joint.interfaces]:
        yield (
            f"The URDF has no {interface} command interface for {listed(lacking)}. Add one, and "
            "never send these commands to an interface of another kind."
        )
    blind = [joint.name for joint in driven if joint.states and "velocity" not in joint.states]
    if blind and not machine.present:
        yield f"<ros2_control> has no velocity state interface for {listed(blind)}. Add one."


def driver_cautions(machine: Machine, period: float) -> Iterator[str]:
    """Say where a known driver would refuse the commands."""
    driver = driver_of(machine.robot)
    if driver.cycle and period > driver.cycle:
        yield (
            f"{driver.maker}'s robots test their limits every {driver.cycle:g} s, and a command "
            f"that is held for {period:g} s changes all at once. Turn on the driver's rate "
            "limiter or its filter, or the robot may stop."
        )


def weak_points(
    driven: list[Joint], design: FirstGain, excitation: Array, request: Request
) -> Iterator[str]:
    """Say where K0 or the noise may not do."""
    stuck = [j.name for j, noise in zip(driven, excitation, strict=True) if noise < j.friction / 2]
    if stuck:
        yield (
            f"The noise that is safe for {listed(stuck)} is too weak to overcome the URDF's "
            "friction, so little will be learned. Give the rotors' --armature, or correct that "
            "friction."
        )
    if design.period < 1.5 * PERIODS[2] and request.period is None:
        yield (
            f"K0 needs a period of {design.period:g} s, which only a lightly loaded computer can "
            "keep. With the rotors' --armature, a longer one may do."
        )
    if design.stability is Robustness.UNSTABLE:
        yield (
            f"Your gains do not stabilise the URDF's model at a period of {design.period:g} s: "
            "they are too soft for gravity, or have too little damping. A rehearsal will fail, "
            "and on the robot only friction could keep it still."
        )
    elif design.stability is Robustness.MARGINAL:
        yield (
            "K0 stabilises the model, but with little margin for late commands or a wrong weight. "
            "Support the robot at the first start."
        )
