"""A small machine under a controller: a mass with dry friction, an encoder and a late motor."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from support.closed_loop import ClosedLoop

PERIOD, SUBSTEPS = 0.01, 4
LAP = 200  # steps
SETTINGS = {"period": PERIOD, "excitation": 2.0, "input_limit": 60.0, "state_limit": [0.3, 3.0]}


@dataclass
class Slide(ClosedLoop):
    """Its state `x` is what the sensor gives: an encoder's count, and the difference of two."""

    Q: ClassVar = np.diag([1e4, 1.0])
    R: ClassVar = np.array([[1e-3]])

    K0: np.ndarray | tuple = ((-40.0, -8.0),)
    mass: float = 2.0
    friction: float = 0.5
    load: float = 0.0
    lag: float = 0.015  # of the motor, in seconds
    count: float = 1e-5
    gusts: float = 0.2

    def start(self, seed=0, **options):
        self.position = self.speed = self.force = 0.0
        return super().start(seed, **SETTINGS | options)

    def advance(self, u):
        dt, push = PERIOD / SUBSTEPS, self.load + self.gusts * self.rng.standard_normal()
        for _ in range(SUBSTEPS):
            self.force += (float(u[0]) - self.force) * -math.expm1(-dt / self.lag)
            speed = self.speed + dt * (self.force + push) / self.mass
            self.speed = math.copysign(max(abs(speed) - dt * self.friction / self.mass, 0), speed)
            self.position += dt * self.speed
        read = round(self.position / self.count) * self.count
        self.x = np.array([read, (read - self.x[0]) / PERIOD])


def lap(count=1, size=0.2):
    """Return the setpoints of smooth swings out and back, from rest at 0."""
    angle, rate = math.tau * np.arange(count * LAP) / LAP, math.tau / (LAP * PERIOD)
    return size * np.c_[1 - np.cos(angle), rate * np.sin(angle)]
