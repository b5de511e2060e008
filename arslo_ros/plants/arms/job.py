"""An arm's job: a rest, then legs with a pause after each, in which the payload changes hands.

With no `waypoints`, each leg is a move to a new random pose. Otherwise the legs are the user's own,
over and over, with a move wherever one does not begin at the end of the last.
"""

import math

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.plants.arms import legs
from arslo_ros.plants.arms.legs import Leg
from arslo_ros.plants.arms.sizes import DriveSizes
from arslo_ros.plants.motion import SineReference
from arslo_ros.plants.options import PlantOptions
from arslo_ros.plants.protocol import Plant
from arslo_ros.settings.shapes import as_numbers, as_vector

__all__ = ["PAUSE", "Job", "usual_speed", "within"]

REST = 3.0  # seconds before the first leg
PAUSE = 0.6  # seconds between two legs
HANDOVER = 0.2  # seconds in which the payload is taken or given, in the middle of a pause
RANGE = 1.1  # rad to each side of the start; for a slide, that share of a third of the arm's reach
SPEED = 1.2  # rad/s at most, and likewise for a slide
MARGIN = 0.1  # of a joint's travel, or of its range if that is less, kept from each bound
_STILL = 0.005  # rad/s or m/s, under which a recorded arm is pausing
_SAME = 1e-6  # rad or m
_LIMITS = ("speed", "acceleration", "jerk")
_BLOCK = 500
# The coefficients of a quintic on [0, 1], from its value and two derivatives at both ends.
_HERMITE = np.linalg.inv(
    [
        [math.perm(k, order) * x ** max(k - order, 0) for k in range(6)]
        for x in (0, 1)
        for order in range(3)
    ]
)


class Job(SineReference):
    """It has no end: legs are added as later steps are asked for.

    Attributes:
        slowing: The factor by which the user's waypoints were slowed, to keep the limits.
        lap: The seconds of one pass through those waypoints, with the rest before; else 0.
    """

    def __init__(
        self, options: PlantOptions, plant: Plant, sizes: DriveSizes, random: np.random.Generator
    ) -> None:
        super().__init__(options, plant)
        self.start = round(REST / plant.period) if options.move_at is None else options.move_at
        self.home = plant.state[: len(plant.joints)].copy()
        self.slowing = 1.0
        self.lap = 0.0
        self._legs: list[Leg] = []  # with times from the start of the run
        self._times = np.zeros(1)
        self._knots = np.array([[self.home, 0 * self.home, 0 * self.home]])
        self._handovers: list[float] = []
        self._loads = -1, np.empty(0)
        self._free_at = max(self.start, 1) * plant.period
        self._limits = np.array([self._limit(options, key) for key in _LIMITS])
        self._usual = self._limits.copy()
        if options.speed is None or options.waypoints is not None:
            self._usual[0] = np.minimum(self._limits[0], usual_speed(sizes))
        self._random, self._box = random, self._workspace(options, sizes)
        self._own = [] if options.waypoints is None else self._own_legs(options.waypoints)
        self._coming: list[Leg] = []

    def leg(self, index: int) -> Leg:
        """Return a leg by its number, with its times from the start of the run."""
        while len(self._legs) <= index:
            self._add_leg()
        return self._legs[index]

    def at(self, times: Array) -> Array:
        """Return the positions, velocities and accelerations: three tables with a row a time."""
        if not self.moves or not len(times):
            return np.repeat(self._knots[0][:, None], len(times), axis=1)
        times = np.maximum(times, 0.0)
        while self._times[-1] <= times.max():
            self._add_leg()
        piece = np.searchsorted(self._times, times, side="right") - 1
        span = self._times[piece + 1] - self._times[piece]
        scales = (span[:, None] ** np.arange(3))[:, :, None]
        ends = np.hstack((self._knots[piece] * scales, self._knots[piece + 1] * scales))
        ends[:, [0, 3]] -= self._knots[piece, :1]  # so that a rest is exact
        terms = _HERMITE @ ends
        powers = ((times - self._times[piece]) / span)[:, None] ** np.arange(6)
        tables = []
        for order in range(3):
            tables.append(np.einsum("tk,tkj->tj", powers[:, : 6 - order], terms) / scales[:, order])
            terms = terms[:, 1:] * np.arange(1, 6 - order)[:, None]
        tables[0] += self._knots[piece, 0]
        return np.array(tables)

    def offsets(self, steps: Array) -> Array:
        """Return a row for each of `steps`: the positions from the start, then the velocities."""
        q, v, _ = self.at(steps * self._period)
        return np.hstack((q - self.home, v))

    def loads(self, steps: Array) -> Array:
        """Return the share of the payload that is held at each of `steps`."""
        times = steps * self._period
        if not self.moves or not len(times):
            return np.zeros(len(times))
        while self._times[-1] <= times.max():
            self._add_leg()
        moments = np.add.outer(self._handovers, [-HANDOVER / 2, HANDOVER / 2]).ravel()
        return np.interp(times, moments, np.resize([0.0, 1.0, 1.0, 0.0], len(moments)))

    def load(self, step: int) -> float:
        """Return that share at one step."""
        block, row = divmod(step, _BLOCK)
        if block != self._loads[0]:
            self._loads = block, self.loads(block * _BLOCK + np.arange(_BLOCK))
        return float(self._loads[1][row])

    def _add_leg(self) -> None:
        self._coming = self._coming or self._plan(self._knots[-1, 0])
        leg = self._coming.pop(0)
        leg = leg._replace(times=leg.times + self._free_at)
        self._legs.append(leg)
        self._times = np.r_[self._times, leg.times]
        self._knots = np.vstack((self._knots, leg.knots))
        self._handovers += [*_pauses_within(leg), leg.times[-1] + PAUSE / 2]
        self._free_at = leg.times[-1] + PAUSE

    def _limit(self, options: PlantOptions, key: str) -> Array:
        if (given := getattr(options, key)) is None:
            return np.full(len(self.home), np.inf)
        return as_vector(key, given, len(self.home), "joint")

    def _workspace(self, options: PlantOptions, sizes: DriveSizes) -> tuple[Array, Array]:
        usual = within(sizes, self.home, sizes.listed("lower"), sizes.listed("upper"))
        low, high = (
            default if given is None else as_vector(key, given, len(self.home), "joint")
            for key, given, default in zip(
                ("job_min", "job_max"), (options.job_min, options.job_max), usual, strict=True
            )
        )
        if (low > high).any():
            raise SettingsError("job_min: must not be above job_max")
        return low, high

    def _plan(self, pose: Array) -> list[Leg]:
        if self._own:
            return self._joined(self._own, pose)
        return [legs.point_to_point(pose, self._random.uniform(*self._box), self._usual)]

    def _own_legs(self, waypoints: object) -> list[Leg]:
        rows = _table(waypoints, len(self.home))
        parts = np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) <= 0) + 1)
        own = [
            legs.through(part[:, 0], part[:, 1:])
            if len(part) > 1
            else legs.point_to_point(part[0, 1:], part[0, 1:], self._usual)
            for part in parts
        ]
        self.slowing = max(legs.slowing(leg, self._limits) for leg in own)
        own = [legs.slowed(leg, self.slowing) for leg in own]
        once = self._joined(own, self.home)
        self.lap = self._free_at + sum(leg.times[-1] + PAUSE for leg in once)
        return own

    def _joined(self, own: list[Leg], pose: Array) -> list[Leg]:
        joined = []
        for leg in own:
            is_apart = np.abs(leg.knots[0, 0] - pose).max() > _SAME
            if is_apart:
                joined.append(legs.point_to_point(pose, leg.knots[0, 0], self._usual))
            if leg.knots[:, 1].any() or not is_apart:  # a lone point needs only the move to it
                joined.append(leg)
            pose = leg.knots[-1, 0]
        return joined


def usual_speed(sizes: DriveSizes) -> Array:
    """Return each joint's speed at everyday work: at most half of the URDF's limit."""
    return np.minimum(SPEED * _units(sizes), sizes.listed("velocity") / 2)


def within(sizes: DriveSizes, home: Array, lowest: Array, highest: Array) -> tuple[Array, Array]:
    """Return the box of poses about `home` that keeps a margin from these bounds."""
    reach = RANGE * _units(sizes)
    margin = MARGIN * np.minimum(highest - lowest, 2 * reach)
    low, high = (np.clip(home + way, lowest + margin, highest - margin) for way in (-reach, reach))
    return low, high


def _units(sizes: DriveSizes) -> Array:
    """What stands for one radian at each joint."""
    return np.where(sizes.listed("slides"), sizes.chain.reach / 3, 1.0)


def _pauses_within(leg: Leg) -> list[float]:
    """Return the middle of each pause between two motions of a recorded leg."""
    moving = leg.times[np.abs(leg.knots[:, 1]).max(axis=1) > _STILL]
    is_pause = np.diff(moving) > 1.5 * HANDOVER
    return ((moving[:-1] + moving[1:]) / 2)[is_pause].tolist()


def _table(waypoints: object, joints: int) -> Array:
    if isinstance(waypoints, str):
        try:
            waypoints = np.load(waypoints)
        except (OSError, ValueError, EOFError):
            raise SettingsError(
                f"waypoints: {waypoints} is not a .npy file of numbers; give a CSV file or a bag "
                "to `arslo sim --job`"
            ) from None
    rows = as_numbers("waypoints", waypoints)
    if rows.ndim != 2 or rows.shape[1] != joints + 1 or not len(rows):
        raise SettingsError(f"waypoints: give rows of a time and {joints} positions")
    return rows
