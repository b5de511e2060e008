"""What a rehearsal assumes of an arm, where no plant file or flag says otherwise.

A URDF tells little of the drives, so the true arm gets rotors, friction, encoders, a delay and a
payload that suit its size, and masses that differ from the URDF's. The owner's controller is taken
to work: on an effort interface, none of these alone may push it far towards `state_limit`.
The job keeps within the configured bounds, and leaves room under the command's limits.
"""

from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.plants.arms.job import Job, usual_speed, within
from arslo_ros.plants.arms.sizes import DriveSizes
from arslo_ros.plants.options import PlantOptions
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.settings.shapes import as_vector, filled

__all__ = ["assumed_options", "check_waypoints", "stuck_joints"]

FRICTION = 0.03  # of a drive's rated effort; as much again is viscous, at 1 rad/s
ROTOR = 0.008  # s²: a geared rotor's inertia, over its drive's rated effort
DRAG = 0.15  # of the dry friction: the slow random forces of cables and gears
ENCODER = 2 * np.pi / 2**17  # rad
LINEAR_ENCODER = 1e-5  # m
MASS_ERROR = 0.1
PAYLOAD = 0.1  # of the moving mass
PAYLOAD_EFFORT = 0.2  # of a drive's rated effort, at most
LAG = {"position": 0.02, "velocity": 0.005, "effort": 0.0}  # seconds
HEADROOM = 0.6  # the share of a limit that a random move uses
BORNE = 0.1  # of state_limit: the error that each assumption may cost an effort arm's K0
STUCK = 0.8  # of state_limit, at which the controller falls back
DAMPING_RATIO = 0.4  # the least that a rotor leaves that K0
UNSTATED_LIMIT = 0.5  # rad, where there is no state_limit
_PACE = ("speed", "acceleration", "jerk")
_UNLIMITED = 1e9  # an option must be finite
_CHECKED_EVERY = 0.02  # seconds
_ROUNDING = 1e-9


def assumed_options(
    options: PlantOptions, sizes: DriveSizes, settings: LearnerSettings
) -> dict[str, Any]:
    """Return the options that `options` leaves open. `settings` are in the plant's order."""
    found = _drives(sizes) | _pace(sizes, settings)
    if options.interface == "effort":
        for key, most in _borne(options, sizes, settings, found["speed"]).items():
            found[key] = np.minimum(found[key], most)
    # What the URDF does say stands.
    for key, field in (("friction", "friction"), ("viscous_friction", "damping")):
        found[key] = np.where(sizes.listed(field) > 0, sizes.listed(field), found[key])
    friction = found["friction"] if options.friction is None else options.friction
    found |= {
        "gust": DRAG * as_vector("friction", friction, settings.m, "joint"),
        "disturbance": 0.0,
        "delay": 1,
        "lag": LAG[str(options.interface)],
        "move": True,
    }
    if options.waypoints is None:
        home = np.array(settings.setpoint)[: settings.m]
        found["job_min"], found["job_max"] = within(sizes, home, *_bounds(sizes, settings))
    else:  # they have a pace of their own
        found |= dict(zip(_PACE, _command_limits(settings), strict=True))
    return {
        key: np.minimum(value, _UNLIMITED).tolist()
        if isinstance(value, np.ndarray | np.generic)
        else value
        for key, value in found.items()
        if key not in options.model_fields_set
    }


def check_waypoints(job: Job, sizes: DriveSizes, settings: LearnerSettings) -> None:
    """Raise SettingsError if the user's own job leaves the bounds."""
    lowest, highest = _bounds(sizes, settings)
    q = job.at(np.arange(0, job.lap, _CHECKED_EVERY))[0]
    for row, index in np.argwhere((q < lowest - _ROUNDING) | (q > highest + _ROUNDING))[:1]:
        furthest = q[:, index].max() if q[row, index] > highest[index] else q[:, index].min()
        raise SettingsError(
            f"the job takes {sizes.joints[index].name} to {furthest:.4g}, outside its bounds of "
            f"{lowest[index]:.4g} to {highest[index]:.4g}. Give positions in rad or m, within the "
            "URDF's limits, state_min and state_max."
        )


def stuck_joints(options: PlantOptions, settings: LearnerSettings) -> list[int]:
    """Return the joints of an effort arm whose dry friction K0 cannot overcome in time."""
    if options.interface != "effort" or options.friction is None or settings.initial_ki:
        return []
    kp, _, stray = _todays_gains(settings)
    friction = as_vector("friction", options.friction, settings.m, "joint")
    return np.flatnonzero(friction > STUCK * kp * stray).tolist()


def _todays_gains(settings: LearnerSettings) -> tuple[Array, Array, Array]:
    """Return each joint's kp and kd, and how far it may stray."""
    m = settings.m
    K0 = np.abs(settings.initial_gain)[np.argsort(settings.positions)]
    stray = np.minimum(filled(settings.state_limit, 2 * m, np.inf)[:m], UNSTATED_LIMIT)
    return np.maximum(K0[:, :m].diagonal(), 1e-9), K0[:, m : 2 * m].diagonal(), stray


def _drives(sizes: DriveSizes) -> dict[str, Any]:
    strongest = _most(PAYLOAD_EFFORT * sizes.rated, sizes.lever)
    return {
        "friction": FRICTION * sizes.rated,
        "viscous_friction": FRICTION * sizes.rated,
        "armature": ROTOR * sizes.rated,
        "encoder": np.where(sizes.listed("slides"), LINEAR_ENCODER, ENCODER),
        "mass_error": MASS_ERROR,
        "payload": min(PAYLOAD * sizes.mass, strongest),
    }


def _pace(sizes: DriveSizes, settings: LearnerSettings) -> dict[str, Any]:
    limits = HEADROOM * _command_limits(settings)
    limits[0] = np.minimum(limits[0], usual_speed(sizes))
    return dict(zip(_PACE, limits, strict=True))


def _command_limits(settings: LearnerSettings) -> Array:
    """Return the speed, acceleration and jerk that the configuration allows each joint."""
    m = settings.m
    keys = settings.input_rate_limit, settings.input_acceleration_limit, settings.input_jerk_limit
    given = [filled(limit, m, np.inf) for limit in keys]
    limits = np.full((3, m), np.inf)
    if settings.interface == "position":
        limits[:, settings.positions] = given
    if settings.interface == "velocity":
        limits[:, settings.positions] = [np.abs(settings.command_range()).min(axis=0), *given[:2]]
    limits[0] = np.minimum(limits[0], np.abs(settings.state_range()).min(axis=0)[m:])
    return limits


def _bounds(sizes: DriveSizes, settings: LearnerSettings) -> tuple[Array, Array]:
    lowest, highest = (bound[: settings.m] for bound in settings.state_range())
    lowest = np.maximum(lowest, sizes.listed("lower"))
    highest = np.minimum(highest, sizes.listed("upper"))
    if settings.interface == "position":
        low, high = (bound[np.argsort(settings.positions)] for bound in settings.command_range())
        return np.maximum(lowest, low), np.minimum(highest, high)
    return lowest, highest


def _borne(
    options: PlantOptions, sizes: DriveSizes, settings: LearnerSettings, speed: Array
) -> dict[str, Any]:
    """Return the most of each assumption that an effort arm's K0 bears."""
    m = settings.m
    kp, kd, stray = _todays_gains(settings)
    effort = BORNE * kp * stray
    rotors = np.clip(kd**2 / (4 * DAMPING_RATIO**2 * kp) - sizes.inertia, 0, ROTOR * sizes.rated)
    if options.friction is not None:  # the gears that have this friction have a rotor too
        geared = as_vector("friction", options.friction, m, "joint") * ROTOR / FRICTION
        rotors = np.maximum(rotors, np.minimum(geared, ROTOR * sizes.rated))
    inertia = sizes.inertia + rotors
    if options.armature is not None:
        inertia = sizes.inertia + as_vector("armature", options.armature, m, "joint")
    return {
        "friction": effort,
        "viscous_friction": effort / speed,
        "armature": rotors,
        "acceleration": 2 * effort / inertia,
        "payload": _most(2 * effort, sizes.lever),
        "mass_error": _most(2 * effort, sizes.weight),
    }


def _most(borne: Array, each: Array) -> float:
    """Return how much all joints bear of a load that needs `each` of them for a unit."""
    return float(np.min(borne[each > 0] / each[each > 0], initial=np.inf))
