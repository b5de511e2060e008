"""One joint under gravity, with the faults and the people that a real one meets."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from support.closed_loop import ClosedLoop

PERIOD, SUBSTEPS, POSE = 0.02, 10, 0.4
SETTINGS = {
    "period": PERIOD,
    "setpoint": [POSE, 0.0],
    "trim": 3.0,
    "excitation": 0.5,
    "input_limit": 15.0,
    "state_limit": [0.6, 4.0],
}


@dataclass
class Joint(ClosedLoop):
    """0.1 q̈ = u − 3 cos q − 0.1 q̇ + a small load. `x` is what the sensor gives."""

    Q: ClassVar = np.diag([100.0, 1.0])
    R: ClassVar = np.array([[0.05]])
    K0: ClassVar = ((-8.0, -1.5),)

    noise: tuple = (0.0, 0.0)
    friction: float = 0.0
    count: float = 0.0  # of the encoder, whose differences then give the velocity
    gusts: float = 0.05
    strength: float = 1.0
    latency: float = 0.0
    push: float = 0.0
    braked: bool = False
    frozen: bool = False

    def start(self, seed=0, **options):
        controller = super().start(seed, **SETTINGS | options)
        self.q, self.speed, self.sent, self.path = POSE, 0.0, 0.0, []
        self.x = np.array([POSE, 0.0])
        return controller

    def advance(self, u):
        dt, load = PERIOD / SUBSTEPS, self.push + self.gusts * self.rng.standard_normal()
        for k in range(SUBSTEPS):
            torque = self.strength * (self.sent if k * dt < self.latency else u[0]) + load
            speed = self.speed + dt * (torque - 3 * math.cos(self.q) - 0.1 * self.speed) / 0.1
            speed = math.copysign(max(abs(speed) - dt * self.friction / 0.1, 0.0), speed)
            self.speed = 0.0 if self.braked else speed
            self.q += dt * self.speed
        self.sent = u[0]
        self.path.append((self.q, self.speed))
        if not self.frozen:
            self.sense()

    def sense(self):
        if self.count:
            read = round(self.q / self.count) * self.count
            self.x = np.array([read, (read - self.x[0]) / PERIOD])
        else:
            self.x = np.array([self.q, self.speed]) + self.noise * self.rng.standard_normal(2)

    def faults(self):
        return [(e.details["fault"], e.details["signal"]) for e in self.of_kind("screened")]


def swing(steps, size=0.2):
    """Return the setpoints of smooth swings of 4 s, from rest at the pose."""
    rate = math.tau / 4
    angle = rate * PERIOD * np.arange(steps)
    return np.c_[POSE + size * (1 - np.cos(angle)), size * rate * np.sin(angle)]
