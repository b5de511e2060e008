"""The benchmark's own arms. None is a copy of a product, and all their figures are assumed."""

from typing import Any, NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.arms.links import ArmLink, urdf_of
from arslo_ros.benchmark.arms.spec import BenchArm, Spec
from arslo_ros.robot.mechanics import Mechanics
from arslo_ros.robot.reading import parse_robot

__all__ = ["ARMS", "own_arm"]

TOP_SPEED = 2.5  # the URDF's limit, over the job's speed
SLIDE_ENCODER = 5e-6  # metres


class Drives(NamedTuple):
    """What sizes the drives of one arm.

    Attributes:
        rotor: A geared rotor's inertia over its motor's limit, in s².
        coulomb: With `viscous` at 1 rad/s, friction as a share of that limit.
        bits: Of an encoder's turn.
        bandwidth: With `damping_ratio`, of the servo or of today's PD, in rad/s at the home pose.
    """

    rotor: float
    coulomb: float
    viscous: float
    bits: int
    bandwidth: float
    damping_ratio: float


class ArmDesign(NamedTuple):
    """`keys` are those of `Spec` that the links and the drives do not fix."""

    links: list[ArmLink]
    drives: Drives
    keys: dict[str, Any]


ARMS = {
    # Two links in a vertical plane, on lightly geared motors.
    "planar2_effort": ArmDesign(
        [ArmLink("y", (0.4, 0, 0), 3.0, 70), ArmLink("y", (0.35, 0, 0), 1.6, 25)],
        Drives(rotor=0.002, coulomb=0.012, viscous=0.008, bits=16, bandwidth=16, damping_ratio=0.8),
        {
            "interface": "effort",
            "period": 0.005,
            "delay": 1,
            "lag": 0.002,
            "gravity_compensated": False,
            "home": [-0.5, 1.1],
            "reach": [0.9, 0.9],
            "speed": 1.8,
            "payload": 0.6,
        },
    ),
    # A welding arm with stiff gears, which bears its own weight.
    "welder5_effort": ArmDesign(
        [
            ArmLink("z", (0.12, 0, 0.3), 14.0, 260),
            ArmLink("y", (0, 0, 0.55), 11.0, 380),
            ArmLink("y", (0.5, 0, 0.1), 7.0, 170),
            ArmLink("y", (0.12, 0, 0), 2.0, 40),
            ArmLink("x", (0.08, 0, 0.03), 0.9, 25),
        ],
        Drives(rotor=0.009, coulomb=0.035, viscous=0.05, bits=18, bandwidth=20, damping_ratio=0.7),
        {
            "interface": "effort",
            "period": 0.004,
            "delay": 2,
            "lag": 0.002,
            "gravity_compensated": False,
            "velocity_noise": 0.0015,
            "home": [0.0, 0.2, 0.1, 0.5, 0.0],
            "reach": [1.3, 0.6, 0.7, 1.0, 1.3],
            "speed": 1.2,
            "payload": 4.0,
        },
    ),
    # A light redundant arm, whose drives carry its weight.
    "light7_effort": ArmDesign(
        [
            ArmLink("z", (0, 0, 0.16), 3.2, 95),
            ArmLink("y", (0, 0.02, 0.2), 3.0, 95),
            ArmLink("z", (0, -0.02, 0.19), 2.4, 55),
            ArmLink("y", (0, -0.03, 0.2), 2.2, 55),
            ArmLink("z", (0, 0.03, 0.17), 1.4, 18),
            ArmLink("y", (0, 0, 0.09), 1.2, 18),
            ArmLink("z", (0.02, 0, 0.1), 0.6, 12),
        ],
        Drives(rotor=0.004, coulomb=0.018, viscous=0.01, bits=17, bandwidth=15, damping_ratio=0.7),
        {
            "interface": "effort",
            "period": 0.005,
            "delay": 1,
            "lag": 0.004,
            "gravity_compensated": True,
            "home": [0.0, 0.5, 0.0, 1.3, 0.0, 0.9, 0.0],
            "reach": [1.1, 0.6, 0.9, 0.6, 1.1, 0.8, 1.2],
            "speed": 1.2,
            "payload": 1.2,
        },
    ),
    # A heavy stacker on slow velocity loops.
    "stacker3_velocity": ArmDesign(
        [
            ArmLink("z", (0.25, 0, 0.5), 90.0, 2500),
            ArmLink("y", (0, 0, 0.95), 55.0, 4500),
            ArmLink("y", (1.1, 0, 0), 35.0, 2000),
        ],
        Drives(rotor=0.012, coulomb=0.03, viscous=0.05, bits=19, bandwidth=24, damping_ratio=0.9),
        {
            "interface": "velocity",
            "period": 0.012,
            "delay": 2,
            "lag": 0.015,
            "gravity_compensated": False,
            "kp": [3.0] * 3,
            "home": [0.0, 0.25, 0.2],
            "reach": [1.4, 0.5, 0.5],
            "speed": 0.9,
            "payload": 30.0,
        },
    ),
    # An arm for a mobile base, with a spherical wrist.
    "service6_velocity": ArmDesign(
        [
            ArmLink("z", (0, 0, 0.13), 1.4, 35),
            ArmLink("y", (0, 0.04, 0.36), 1.5, 50),
            ArmLink("y", (0.16, -0.04, 0), 1.0, 30),
            ArmLink("x", (0.15, 0, 0), 0.7, 10),
            ArmLink("y", (0.08, 0, 0), 0.6, 10),
            ArmLink("x", (0.1, 0, 0.01), 0.6, 8),
        ],
        Drives(rotor=0.01, coulomb=0.05, viscous=0.07, bits=15, bandwidth=32, damping_ratio=0.8),
        {
            "interface": "velocity",
            "period": 0.01,
            "delay": 1,
            "lag": 0.004,
            "gravity_compensated": True,
            "kp": [6.0] * 6,
            "home": [0.0, 0.2, 0.2, 0.0, 0.6, 0.0],
            "reach": [1.2, 0.6, 0.7, 1.1, 0.9, 1.2],
            "speed": 0.8,
            "payload": 0.7,
        },
    ),
    # A desk arm on hobby servos, which sag.
    "desk4_position": ArmDesign(
        [
            ArmLink("z", (0.01, 0, 0.05), 0.11, 3.0),
            ArmLink("y", (0.02, 0, 0.13), 0.14, 3.0),
            ArmLink("y", (0.13, 0, 0), 0.13, 3.0),
            ArmLink("y", (0.11, 0, 0), 0.17, 1.5),
        ],
        Drives(rotor=0.007, coulomb=0.02, viscous=0.12, bits=12, bandwidth=22, damping_ratio=0.2),
        {
            "interface": "position",
            "period": 0.02,
            "delay": 1,
            "lag": 0.01,
            "gravity_compensated": False,
            "home": [0.0, 0.0, 0.1, 0.4],
            "reach": [1.3, 0.7, 0.7, 1.0],
            "speed": 1.4,
            "payload": 0.12,
        },
    ),
    # A quick SCARA, whose third joint slides.
    "scara4_position": ArmDesign(
        [
            ArmLink("z", (0.33, 0, 0.05), 6.0, 110),
            ArmLink("z", (0.27, 0, 0), 5.0, 60),
            ArmLink("Z", (0, 0, -0.15), 1.0, 200),
            ArmLink("z", (0.04, 0, -0.04), 0.4, 8),
        ],
        Drives(rotor=0.006, coulomb=0.03, viscous=0.02, bits=19, bandwidth=90, damping_ratio=0.8),
        {
            "interface": "position",
            "period": 0.004,
            "delay": 3,
            "lag": 0.012,
            "gravity_compensated": False,
            "acceleration_limit": 25.0,
            "jerk_limit": 4000.0,
            "home": [0.0, 1.2, 0.0, 0.0],
            "reach": [1.2, 0.9, 0.08, 1.4],
            "speed": 2.4,
            "payload": 2.0,
        },
    ),
    # A large industrial arm behind a smoothing filter.
    "factory6_position": ArmDesign(
        [
            ArmLink("z", (0.16, 0, 0.4), 60.0, 1600),
            ArmLink("y", (0, 0, 0.75), 38.0, 2400),
            ArmLink("y", (0.25, 0, 0.14), 24.0, 1000),
            ArmLink("x", (0.55, 0, 0), 13.0, 160),
            ArmLink("y", (0.11, 0, 0), 4.0, 140),
            ArmLink("x", (0.07, 0, 0.02), 1.5, 80),
        ],
        Drives(rotor=0.012, coulomb=0.04, viscous=0.05, bits=20, bandwidth=55, damping_ratio=0.9),
        {
            "interface": "position",
            "period": 0.008,
            "delay": 3,
            "lag": 0.035,
            "gravity_compensated": True,
            "acceleration_limit": 8.0,
            "jerk_limit": 800.0,
            "home": [0.0, 0.15, 0.1, 0.0, 0.8, 0.0],
            "reach": [1.3, 0.5, 0.6, 1.2, 0.8, 1.3],
            "speed": 1.3,
            "payload": 15.0,
        },
    ),
}


def own_arm(name: str) -> BenchArm:
    """Return one of `ARMS`."""
    links, drives, keys = ARMS[name]
    urdf = urdf_of(name, links, TOP_SPEED * keys["speed"])
    robot = parse_robot(urdf)
    joints = robot.independent()
    effort = np.array([link.effort for link in links], float)
    rotors = drives.rotor * effort
    mechanics = Mechanics(robot, [joint.name for joint in joints])
    inertia = mechanics.at(np.array(keys["home"]))[0].diagonal() + rotors
    tick = 2 * np.pi / 2**drives.bits
    loop = "" if keys["interface"] == "effort" else "servo_"
    sized = {
        "effort": effort,
        "armature": rotors,
        "coulomb": drives.coulomb * effort,
        "viscous": drives.viscous * effort,
        "encoder": np.array([SLIDE_ENCODER if joint.slides else tick for joint in joints]),
        f"{loop}kp": drives.bandwidth**2 * inertia,
        f"{loop}kd": 2 * drives.damping_ratio * drives.bandwidth * inertia,
    }
    rounded = {key: _rounded(row) for key, row in sized.items()}
    return BenchArm(name, urdf, Spec.model_validate(keys | rounded))


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.3g}") for value in values]
