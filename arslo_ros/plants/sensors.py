"""What the sensors make of a state: bias, noise, and encoders that give no velocity."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.plants.options import PlantOptions
from arslo_ros.plants.protocol import Plant
from arslo_ros.settings.shapes import as_vector

__all__ = ["Sensors"]


class Sensors:
    """Reads the state once a period. On a plant without joints, `encoder` rounds the states."""

    def __init__(self, options: PlantOptions, plant: Plant, random: np.random.Generator) -> None:
        n, joints = len(plant.state), len(plant.joints)
        self.noise = as_vector("sensor_noise", options.sensor_noise, n, "state")
        self._bias = as_vector("sensor_bias", options.sensor_bias, n, "state")
        self._random = random
        ticks = as_vector("encoder", options.encoder, joints or n, "joint" if joints else "state")
        self._rounded = np.flatnonzero(ticks)
        self._ticks = ticks[self._rounded]
        self._differenced = self._rounded + joints if joints and options.differenced else None
        self._kept = options.velocity_smoothing
        self._per_second = (1 - self._kept) / plant.period
        self._position: Array | None = None
        self._velocity = np.zeros(len(self._rounded))

    def read(self, state: Array) -> Array:
        """Return the reading of `state`, one period after the last."""
        reading = state + (self._bias + self.noise * self._random.standard_normal(len(state)))
        if len(self._rounded):
            position = np.rint(reading[self._rounded] / self._ticks) * self._ticks
            reading[self._rounded] = position
            if self._differenced is not None:
                reading[self._differenced] = self._difference(position)
        return reading

    def _difference(self, position: Array) -> Array:
        if self._position is not None:
            moved = position - self._position
            self._velocity = self._kept * self._velocity + self._per_second * moved
        self._position = position
        return self._velocity
