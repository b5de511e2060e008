"""Slow random forces: wind, a dragging cable, a hand on the machine."""

import math

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.plants.options import PlantOptions
from arslo_ros.plants.protocol import Plant
from arslo_ros.settings.shapes import as_vector

__all__ = ["Gusts"]


class Gusts:
    """An Ornstein-Uhlenbeck process, from calm."""

    def __init__(self, options: PlantOptions, plant: Plant, random: np.random.Generator) -> None:
        per = "joint" if plant.pushes == len(plant.joints) else "state"
        deviation = as_vector("gust", options.gust, plant.pushes, per)
        self._random = random
        self._is_calm = not deviation.any()
        self._decay = math.exp(-plant.period / options.gust_time)
        self._fresh = deviation * math.sqrt(1 - self._decay**2)
        self._forces = np.zeros(plant.pushes)

    def blow(self) -> Array | None:
        """Return the next period's forces, or None with no gusts."""
        if self._is_calm:
            return None
        news = self._fresh * self._random.standard_normal(len(self._fresh))
        self._forces = self._decay * self._forces + news
        return self._forces
