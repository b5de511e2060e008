"""Decides the pose to hold, how far each joint may leave it, and what each motor may give.

- The pose is the given one, or the measured one, or else the first of <ros2_control>'s initial
  value, 0 and mid-travel that leaves room. If that takes over 70% of a motor, a lighter one is
  chosen. A passive joint goes to its nearest balance.
- `state_limit` is 0.5 rad or m, or the room that the travel leaves; and the URDF's speed up to 10,
  or 3 where it has none.
- The bounds are the travel, less 2% or 0.05 at each end, and those speeds.
- `input_limit` is the URDF's effort, or <ros2_control>'s if that is less. Where there is none, it
  is twice the weight and some more. One that is far beyond the robot's weight is a placeholder.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from arslo_ros.arrays import Array
from arslo_ros.drafting.figures import GUESS, MEASURED, URDF, Figure, each, rounded, values
from arslo_ros.drafting.request import Request
from arslo_ros.errors import SettingsError
from arslo_ros.robot.description import Joint, Robot
from arslo_ros.robot.masses import reach_of
from arslo_ros.robot.mechanics import GRAVITY, Mechanics

__all__ = ["BalanceError", "Travel", "Workspace", "plan_travel", "plan_workspace"]

STRAY = 0.5  # rad or m from the reference, where the travel has room for it
SPEED, TOP_SPEED = 3.0, 10.0  # rad/s or m/s: where the URDF has none, and the most that is believed
STOP_MARGIN = 0.02  # of the travel, and at most a tenth of STRAY, is kept from each end stop
POSES = 40  # drawn over the whole travel
LOAD = 0.7  # of its effort: the most that a joint should need to hold a pose of our choice
ACCELERATION = 20.0  # times its state_limit a second squared, is asked of a motor of unknown size
PLACEHOLDER = 40.0  # times the effort that lifts the whole robot at full reach
SERVO_ROOM = 0.01  # rad or m, which is ample for the noise of a position or a velocity


class BalanceError(SettingsError):
    """The driven joints cannot balance the passive ones."""


@dataclass(frozen=True)
class Travel:
    """A figure for each joint, the driven ones first."""

    pose: list[Figure]
    lower: list[Figure]
    upper: list[Figure]
    speed: list[Figure]

    @property
    def length(self) -> Array:
        """From bound to bound."""
        return values(self.upper) - values(self.lower)


@dataclass(frozen=True)
class Workspace(Travel):
    """What a draft of efforts needs besides. `effort` is for the driven joints alone."""

    stray: list[Figure]
    effort: list[Figure]
    inertias: Array
    """The mass matrices at the pose, and at others all over the travel."""

    @property
    def state_limit(self) -> Array:
        """For the positions, then the velocities."""
        return values(self.stray + self.speed)


def plan_travel(
    joints: list[Joint],
    request: Request,
    present: dict[str, float],
    notes: list[str],
) -> Travel:
    """Take the pose that was asked for, or the `present` one, or else one at rest.

    Raises SettingsError for a pose that is out of bounds.
    """
    # A position that is clipped to the travel needs no distance to stop in.
    margin = 0.0 if request.interface == "position" else STOP_MARGIN
    lower, upper = map(list, zip(*(_bounds(joint, margin) for joint in joints), strict=True))
    low, high = values(lower), values(upper)
    inset = _inset(low, high)
    if request.interface != "effort":
        inset = np.minimum(inset, SERVO_ROOM)
    pose = _first_pose(joints, request, present, (low, high), inset, notes)
    speed = [
        Figure(joint.velocity, URDF)
        if joint.velocity <= TOP_SPEED
        else Figure(TOP_SPEED if math.isfinite(joint.velocity) else SPEED)
        for joint in joints
    ]
    return Travel(pose, lower, upper, speed)


def plan_workspace(
    robot: Robot,
    mechanics: Mechanics,
    joints: list[Joint],
    motors: int,
    request: Request,
    present: dict[str, float],
    notes: list[str],
) -> Workspace:
    """Plan the travel, and then a pose in it that the motors can hold.

    Raises SettingsError, for a pose that is out of bounds or that the motors cannot hold.
    """
    travel = plan_travel(joints, request, present, notes)
    pose = travel.pose
    low = values(travel.lower)
    high = values(travel.upper)
    inset = _inset(low, high)
    first = values(pose)
    ends = np.maximum(low + 2 * inset, first - np.pi), np.minimum(high - 2 * inset, first + np.pi)
    drawn = np.random.default_rng(0).uniform(*ends, (POSES, len(joints)))
    inertias, weights = map(np.array, zip(*map(mechanics.at, drawn), strict=True))
    _check_inertias(joints, np.array([mechanics.at(first)[0], *inertias]))
    usual = np.maximum(inertias.diagonal(0, 1, 2).max(axis=0) * ACCELERATION * 4 * inset, 1e-9)
    needed = 2 * np.abs(weights).max(axis=0) + 2 * mechanics.friction + usual
    effort = _efforts(robot, joints[:motors], needed, request, notes)
    if request.pose is None and not present:
        held = np.array([mechanics.at(first)[1], *weights])[:, :motors]
        loads = np.abs(held / values(effort)).max(axis=1)
        if loads[0] > LOAD and loads.argmin():
            pose = [Figure(round(float(q), 2)) for q in drawn[loads.argmin() - 1]]
            notes.append(
                "The motors could hardly hold the rest pose, so a pose that needs less effort is "
                "used."
            )
    if motors < len(joints):
        pose = _balanced(mechanics, joints, motors, pose, (low, high))
    inertia, weight = mechanics.at(values(pose))
    _check_load(joints, weight, effort)
    room = np.minimum(values(pose) - low, high - values(pose))
    stray = [Figure(_floored(min(STRAY, each_room))) for each_room in room]
    inertias = np.array([inertia, *inertias])
    return Workspace(pose, travel.lower, travel.upper, travel.speed, stray, effort, inertias)


def _inset(low: Array, high: Array) -> Array:
    """A pose of our own choice keeps half the usual room to each side."""
    return np.minimum(STRAY, (high - low) / 4) / 2


def _bounds(joint: Joint, share: float) -> tuple[Figure, Figure]:
    travel = joint.upper - joint.lower
    if math.isinf(travel):
        source = "it turns without end" if joint.kind == "continuous" else "the URDF has none"
        return Figure(-math.inf, source), Figure(math.inf, source)
    if not share:
        return Figure(joint.lower, URDF), Figure(joint.upper, URDF)
    margin = min(share * travel, STRAY / 10)
    digits = max(3 - int(math.log10(travel)), 3)
    ends = ((joint.lower, margin), (joint.upper, -margin))
    low, high = (
        Figure(round(end + by, digits), f"inside the URDF's {end:.5g}") for end, by in ends
    )
    return low, high


def _first_pose(
    joints: list[Joint],
    request: Request,
    present: dict[str, float],
    bounds: tuple[Array, Array],
    inset: Array,
    notes: list[str],
) -> list[Figure]:
    names = [joint.name for joint in joints]
    if request.pose is not None:
        pose = each("--pose", request.pose, names)
        for name, (q, _), low, high in zip(names, pose, *bounds, strict=True):
            if not low < q < high:
                raise SettingsError(
                    f"--pose: {q:g} for {name} leaves it no room to move. Give a position between "
                    f"{low:g} and {high:g}, in radians or metres."
                )
        return pose
    if not present:
        return [
            Figure(joint.rest, URDF) if joint.rest == joint.initial else Figure(rounded(joint.rest))
            for joint in joints
        ]
    pose = []
    for name, low, high, room in zip(names, *bounds, inset, strict=True):
        here = present[name]
        there = float(np.clip(here, low + room, high - room))
        pose.append(Figure(round(there, 4) + 0.0, MEASURED if there == here else GUESS))
        if there != here:
            notes.append(
                f"{name} is at {here:.4g}, too near an end of its travel for the noise. Bring it "
                f"to its setpoint, {there:.4g}, before the start."
            )
    return pose


def _efforts(
    robot: Robot, joints: list[Joint], needed: Array, request: Request, notes: list[str]
) -> list[Figure]:
    names = [joint.name for joint in joints]
    if request.effort_limit is not None:
        return each("--effort-limit", request.effort_limit, names, 0)
    mass = sum(robot.links[name].given.mass for name in robot.carried_by(names))
    efforts, doubted = [], []
    for joint, need in zip(joints, needed, strict=False):
        ample = max(need, mass * GRAVITY * (1.0 if joint.slides else reach_of(robot)))
        if math.isinf(joint.effort):
            efforts.append(Figure(rounded(need, 2)))
        elif joint.effort > PLACEHOLDER * ample:
            efforts.append(Figure(rounded(ample, 2), f"{GUESS}, from the weight"))
            doubted.append(f"{joint.effort:g} for {joint.name}")
        else:
            efforts.append(Figure(joint.effort, URDF))
    if doubted:
        notes.append(
            f"On a robot that moves {mass:.3g} kg, the URDF's effort looks like a placeholder: "
            f"{', '.join(doubted)}. A limit guessed from the weight is used. Give the true "
            "--effort-limit."
        )
    return efforts


def _balanced(
    mechanics: Mechanics,
    joints: list[Joint],
    motors: int,
    pose: list[Figure],
    bounds: tuple[Array, Array],
) -> list[Figure]:
    """Move the passive joints to the nearest place where gravity leaves them be."""
    whole = values(pose)
    (low, high) = (side[motors:] for side in bounds)
    scale = mechanics.at(whole)[0].diagonal()[motors:]

    def falling(passive: Array) -> Array:
        return mechanics.at(np.r_[whole[:motors], passive])[1][motors:] / scale

    start = whole[motors:]
    if np.abs(falling(start)).max() < 1e-6:
        return pose
    # From where it falls fastest no way is downhill, so the search starts a little along the fall.
    nudged = np.clip(start - 1e-2 * np.sign(falling(start)), low, high)
    found = least_squares(falling, nudged, bounds=(low, high))
    if np.abs(found.fun).max() > 1e-3 or found.active_mask.any():
        name = joints[motors + int(np.abs(found.fun).argmax())].name
        raise BalanceError(
            f"{name} has no motor, and near this pose gravity pulls it to an end of its travel. "
            "Give a --pose in which it balances, or name it in --joints if it has a motor."
        )
    return pose[:motors] + [Figure(round(float(q), 5) + 0.0, "where it balances") for q in found.x]


def _check_inertias(joints: list[Joint], inertias: Array) -> None:
    sizes = np.sqrt(inertias.diagonal(0, 1, 2))
    with np.errstate(all="ignore"):
        shapes = np.nan_to_num(inertias / sizes[:, :, None] / sizes[:, None], posinf=0, neginf=0)
    least, motions = (each[:, ..., 0] for each in np.linalg.eigh(shapes))
    if least.min() < 1e-9:
        name = joints[int(np.abs(motions[least.argmin()]).argmax())].name
        raise SettingsError(
            f"{name} has almost no inertia. Check the masses, inertias and lengths beyond it, "
            "which must be in kilograms and metres."
        )


def _check_load(joints: list[Joint], weight: Array, effort: list[Figure]) -> None:
    for joint, load, (limit, _) in zip(joints, np.abs(weight), effort, strict=False):
        if load > 0.95 * limit:
            raise SettingsError(
                f"{joint.name} needs an effort of {load:.3g} to hold this pose, and its limit is "
                f"{limit:g}. Check that the URDF is in kilograms and metres; or give the true "
                "--effort-limit, a --pose that needs less effort, or --gravity-compensated."
            )


def _floored(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return rounded(math.floor(value / step + 1e-9) * step)
