"""Slow random forces: wind, a dragging cable, a hand on the machine."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.plants.options import PlantOptions
from arslo_ros.plants.protocol import Plant
from arslo_ros.settings.shapes import as_vector

__all__ = ["gusts"]

_BLOCK = 256  # draws at a time


def gusts(
    options: PlantOptions, plant: Plant, random: np.random.Generator
) -> Iterator[Array | None]:
    """Return each period's forces, an Ornstein-Uhlenbeck process from calm; None with no gusts."""
    per = "joint" if plant.pushes == len(plant.joints) else "state"
    deviation = as_vector("gust", options.gust, plant.pushes, per)
    if not deviation.any():
        return itertools.repeat(None)
    return _low_passed(deviation, math.exp(-plant.period / options.gust_time), random)


def _low_passed(deviation: Array, decay: float, random: np.random.Generator) -> Iterator[Array]:
    force, fresh = np.zeros(len(deviation)), deviation * math.sqrt(1 - decay**2)
    while True:
        for news in fresh * random.standard_normal((_BLOCK, len(deviation))):
            force = decay * force + news
            yield force
