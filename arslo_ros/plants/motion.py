"""The moving reference: a sine for each joint, as an offset from the setpoint.

Joint i, from 0, is asked for swing · sin(2π (1 + 0.13 i) t / cycle) · (1 − exp(−(t / cycle)²)), and
for the matching velocity.
"""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.plants.options import PlantOptions
from arslo_ros.plants.protocol import Plant
from arslo_ros.settings.shapes import as_vector

__all__ = ["SineReference", "holding_commands"]

SPREAD = 0.13  # each joint is faster than the one before by this share, so that none move as one
HOLDING_STRIDE = 10  # steps between two solves for the holding command
_BLOCK = 500


class SineReference:
    """swing · sin(ωt) · (1 − exp(−(t/cycle)²)) from step `start` on; all zero without `move`."""

    def __init__(self, options: PlantOptions, plant: Plant) -> None:
        self.moves = options.move
        self.start = options.steps // 5 if options.move_at is None else options.move_at
        self.cycle_steps = options.cycle / plant.period
        self._period = plant.period
        self._cycle = options.cycle
        self._has_joints = bool(plant.joints)
        size, per = (len(plant.joints), "joint") if plant.joints else (len(plant.state), "state")
        swing = as_vector("swing", 0 if options.swing is None else options.swing, size, per)
        self._swing = swing if self.moves else np.zeros(size)
        self._rates = 2 * np.pi / options.cycle * (1 + SPREAD * np.arange(size))
        self._block = -1
        self._rows = np.empty(0)

    def offsets(self, steps: Array) -> Array:
        """Return a row for each of `steps`. Joints have their velocities too."""
        t = np.maximum(steps - float(self.start), 0)[:, None] * self._period
        faded = np.exp(-((t / self._cycle) ** 2))
        wave = np.sin(self._rates * t)
        position = self._swing * wave * (1 - faded)
        if not self._has_joints:
            return position
        rate = self._rates * np.cos(self._rates * t) * (1 - faded)
        rate += wave * faded * 2 * t / self._cycle**2
        return np.hstack((position, self._swing * rate))

    def offset(self, step: int) -> Array:
        """Return the offset at one step."""
        block, row = divmod(step, _BLOCK)
        if block != self._block:
            self._block, self._rows = block, self.offsets(block * _BLOCK + np.arange(_BLOCK))
        return self._rows[row]


def holding_commands(plant: Plant, motion: SineReference, setpoint: Array, steps: Array) -> Array:
    """Return, for each of `steps`, the command that would hold the reference's pose at rest."""
    solved = np.zeros_like(steps)
    if motion.moves:
        solved = np.maximum(steps - steps % HOLDING_STRIDE, motion.start)
    knots, rows = np.unique(solved, return_inverse=True)
    poses = setpoint + motion.offsets(knots)
    if plant.joints:
        poses[:, len(plant.joints) :] = 0
    return np.array([plant.holding(pose) for pose in poses])[rows]
