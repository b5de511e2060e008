"""A joint at a job: 0.5 q̈ = u − 0.5 q̇ − 0.3 sign q̇, with an encoder and a late drive."""

import math
from collections import deque
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np
from support.closed_loop import ClosedLoop

LIMIT = np.array([0.4, 4.0])
SETTINGS = {"excitation": 1.5, "input_limit": 30.0, "state_limit": LIMIT}
STROKE = 1.5  # seconds


@dataclass
class JobJoint(ClosedLoop):
    """`x` is the encoder's reading and its difference. `path` keeps the true states."""

    Q: ClassVar = np.diag([1e4, 10.0])
    R: ClassVar = np.array([[0.05]])
    K0: ClassVar = ((-30.0, -4.0),)

    period: float = 0.01
    inertia: float = 0.5
    count: float = 1e-4
    delay: int = 1
    stop: float = math.inf  # a hard one

    def start(self, seed=0, **options):
        self.q, self.speed, self.path = 0.0, 0.0, []
        self._sent = deque([0.0] * 8, maxlen=8)
        return super().start(seed, period=self.period, **SETTINGS | options)

    def advance(self, u):
        self._sent.appendleft(float(u[0]))
        substeps = math.ceil(self.period / 0.0025)
        dt = self.period / substeps
        for _ in range(substeps):
            speed = self.speed + dt * (self._sent[self.delay] - 0.5 * self.speed) / self.inertia
            self.speed = math.copysign(max(abs(speed) - dt * 0.3 / self.inertia, 0.0), speed)
            self.q += dt * self.speed
            if self.q > self.stop:
                self.q, self.speed = self.stop, 0.0
        read = round(self.q / self.count) * self.count
        self.x = np.array([read, (read - self.x[0]) / self.period])
        self.path.append((self.q, self.speed))

    def wait(self, seconds):
        return self.run(round(seconds / self.period))

    def stroke(self, start, end, seconds=STROKE):
        """Return the position, velocity and acceleration of a move of least jerk."""
        s = np.arange(1, round(seconds / self.period) + 1) * self.period / seconds
        shape = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6]) * (end - start) + start
        return np.transpose([shape.deriv(order)(s) / seconds**order for order in range(3)])

    def job(self, laps=1, reach=1.0):
        """Return the setpoints of moves out and back."""
        lap = np.r_[self.stroke(0, reach), self.stroke(reach, 0)]
        return np.tile(lap[:, :2], (laps, 1))

    def alarms(self):
        """Return the events that lay something to a gain, or to someone else."""
        kinds = ("screened", "rolled_back", "changed", "warning")
        found = (event for event in self.events if event.kind in kinds)
        return [
            e for e in found if "cut short" not in e.reason and "similar motion" not in e.reason
        ]

    def stiffness(self):
        K = np.c_[0.0, self.controller.gain].reshape(-1, 3).sum(axis=0)
        return -K[1] / (1 - K[0])


@cache
def _learned(laps, fields):
    joint = JobJoint(**dict(fields))
    joint.start()
    joint.wait(40)
    joint.follow(joint.job(laps))
    joint.finish_trial()
    assert joint.controller.phase == "learning"
    joint.events.clear()
    joint.path.clear()
    return joint


def learned(laps=20, **fields):
    """Return a joint that has learned at rest, and then on `laps` of its job."""
    return deepcopy(_learned(laps, tuple(fields.items())))
