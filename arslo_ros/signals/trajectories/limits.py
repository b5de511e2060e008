"""How fast a reference may move each joint, from what the configuration says.

There are two levels. A trajectory within the *ceiling* is followed as it is given. Whatever the
controller shapes itself, such as an approach or a halt, keeps to the *gentle* limits.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.settings.model import Settings
from arslo_ros.settings.rules.arm import driven_states
from arslo_ros.settings.shapes import filled
from arslo_ros.signals.trajectories.curve import Curve
from arslo_ros.signals.trajectories.waypoints import FollowedJoint, Joints

__all__ = ["Ceiling", "Gentle"]


@dataclass(frozen=True)
class MotionLimitRules:
    """The constants of the limits."""

    effort_speed: float = 0.7  # of a bound on the velocity, which a PD loop overshoots
    servo_speed: float = 0.9  # of that bound, on a position or velocity interface
    by_position: float = 25.0  # position limits a second², the ceiling where none is declared
    by_velocity: float = 4.0  # or velocity limits a second, if that is more
    gentle: float = 10.0  # position limits a second²: a loop of 1 Hz lags by a quarter of one
    leaning: float = 0.5  # the same for a machine that must lean to accelerate
    share: float = 0.5  # of a ceiling, so that the rest is left for the feedback
    braking_share: float = 0.8  # of a declared acceleration, for a halt
    dragging: float = 0.8  # of `state_limit`, within which a halt keeps a joint that lags
    ramp: float = 0.1  # seconds in which an acceleration builds up
    braking: float = 0.25  # seconds that a halt takes, where no limit is known
    window: float = 0.1  # seconds over which an acceleration is judged
    speed_excess: float = 1.05  # of the ceiling: a spline overshoots a planner's top speed
    mean_excess: float = 1.1  # of the ceiling, over that window
    brief_excess: float = 2.5  # a spline rings by this much where a planner's acceleration steps


RULES = MotionLimitRules()
_TINY = 1e-6  # rad or m
_ROUNDING = 1.001


class Gentle(NamedTuple):
    """Finite limits, with a column for each joint."""

    speed: Array  # two rows: the lowest velocity and the highest
    acceleration: Array
    jerk: Array


@dataclass(frozen=True, eq=False)
class Ceiling:
    """Each array has a column for each state, or after `of`, for each joint. It may be infinite."""

    speed: Array  # two rows: the lowest velocity and the highest
    acceleration: Array
    jerk: Array
    is_declared: Array  # the acceleration
    scale: Array  # the position's `state_limit`
    leans: bool

    @classmethod
    def from_settings(cls, settings: Settings) -> "Ceiling":
        """Return the ceiling of each state that is a joint's position."""
        n = settings.n
        joints = Joints(settings.state).by_name().values()
        limit = filled(settings.state_limit, n, np.inf)
        commanded, acceleration, jerk = _of_commands(settings)
        positions = [joint.position for joint in joints]
        given = filled(settings.trajectory_acceleration_limit, len(positions), np.inf)
        acceleration[positions] = np.minimum(acceleration[positions], given)

        bounded, speed_limit = np.full((2, n), np.inf), np.full(n, np.inf)
        bounds = np.array(settings.state_range())
        for position, velocity in joints:
            if velocity is not None:
                bounded[:, position] = _sizes(bounds[:, velocity])
                speed_limit[position] = limit[velocity]
        bounded = np.where(np.isinf(bounded) & np.isinf(commanded), speed_limit, bounded)
        share = RULES.effort_speed if settings.interface == "effort" else RULES.servo_speed
        speed = np.minimum(share * bounded, commanded) * [[-1.0], [1.0]]

        guesses = np.array([RULES.by_position * limit, RULES.by_velocity * speed_limit])
        guess = np.where(np.isinf(guesses), guesses.min(axis=0), guesses).max(axis=0)
        is_declared = np.isfinite(acceleration)
        acceleration = np.where(is_declared, acceleration, guess)
        return cls(speed, acceleration, jerk, is_declared, limit, settings.leans)

    def of(self, joints: list[FollowedJoint]) -> "Ceiling":
        """Return the ceiling of these joints."""
        columns = [joint.position for joint in joints]
        arrays = {name: value for name, value in vars(self).items() if name != "leans"}
        return replace(self, **{name: value[..., columns] for name, value in arrays.items()})

    def gentle(self, motion: Array, distance: Array | float = 0.0) -> Gentle:
        """Return the limits for a move by `distance` that sets off with this motion."""
        speed, distance = np.abs(motion[1]), np.abs(distance)
        stand_in = np.maximum(np.maximum(distance, speed / (RULES.gentle * RULES.braking)), _TINY)
        scale = np.where(np.isfinite(self.scale), self.scale, stand_in)
        guess = scale * (RULES.leaning if self.leans else RULES.gentle)
        shared = RULES.share * self.acceleration
        acceleration = np.where(self.is_declared, shared, np.minimum(guess, shared))
        present = np.minimum(np.abs(motion[2]), self.acceleration)
        jerk = np.minimum(np.maximum(acceleration, present) / RULES.ramp, RULES.share * self.jerk)
        ample = 2 * (speed + np.sqrt(acceleration * scale) + np.sqrt(acceleration * distance))
        speeds = np.where(np.isfinite(self.speed), self.speed, np.sign(self.speed) * ample)
        return Gentle(speeds, acceleration, jerk)

    def braking(self, motion: Array, planned: Array) -> Gentle:
        """Return the limits of a halt, which is at least as firm as the `planned` acceleration."""
        gentle = self.gentle(motion)
        declared = RULES.braking_share * self.acceleration
        acceleration = np.where(self.is_declared, declared, gentle.acceleration)
        acceleration = np.maximum(acceleration, np.minimum(planned, self.acceleration))
        jerk = np.maximum(gentle.jerk, np.minimum(acceleration / RULES.ramp, self.jerk))
        return Gentle(gentle.speed, acceleration, jerk)

    def letting_go(self, motion: Array, lag: Array) -> Gentle:
        """Return the limits of a halt that must not draw further away from joints that lag.

        They may exceed the ceiling, since these joints do not make the motion that is braked.
        """
        usual = self.braking(motion, np.abs(motion[2]))
        speed = np.abs(motion[1])
        room = np.maximum(RULES.dragging * self.scale - lag, (1 - RULES.dragging) / 2 * self.scale)
        acceleration = np.maximum(usual.acceleration, speed**2 / room)
        jerk = np.maximum(usual.jerk, 2 * acceleration * speed / room)
        return Gentle(usual.speed, acceleration, jerk)

    def allows(self, curve: Curve, period: float, entry: Array, sequel: Array) -> bool:
        """Say whether a curve can be followed, between these velocities before and after it."""
        if not (curve.largest_step(entry, sequel) <= self.acceleration * period).all():
            return False
        if not (curve.extremes(1) / self.speed <= RULES.speed_excess).all():
            return False
        excess = (curve.peak_acceleration / self.acceleration).max()
        if excess <= _ROUNDING:
            return True
        window = RULES.window
        if excess > RULES.brief_excess or curve.duration < 2 * window:
            return False
        inner = curve.starts[:-1] + np.diff(curve.starts) * np.array([[0.0], [0.25], [0.5], [0.75]])
        times = np.concatenate([inner.ravel(), curve.starts - window, curve.starts + window])
        times = np.clip(times, window, curve.duration - window)
        bend = curve.at(times - window) - 2 * curve.at(times) + curve.at(times + window)
        return bool((np.abs(bend) <= RULES.mean_excess * self.acceleration * window**2).all())


def _of_commands(settings: Settings) -> tuple[Array, Array, Array]:
    """Return the speeds, acceleration and jerk to which the commands' limits hold each state."""
    speed = np.full((2, settings.n), np.inf)
    derivatives = np.full((2, settings.n), np.inf)
    if settings.interface != "effort":
        driven = driven_states(vars(settings), settings.n, settings.m)
        keys = settings.input_rate_limit, settings.input_acceleration_limit
        limits = [filled(key, settings.m, np.inf) for key in (*keys, settings.input_jerk_limit)]
        if settings.interface == "position":
            speed[:, driven], derivatives[:, driven] = limits[0], limits[1:]
        else:
            speed[:, driven] = _sizes(np.array(settings.command_range()))
            derivatives[:, driven] = limits[:2]
    return speed, derivatives[0], derivatives[1]


def _sizes(bounds: Array) -> Array:
    """Return the speed that two bounds allow each way. Slowing cannot mend a forbidden way."""
    sizes = np.array([-bounds[0], bounds[1]])
    return np.where(sizes > 0, sizes, np.inf)
