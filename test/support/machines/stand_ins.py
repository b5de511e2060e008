"""Small nonlinear robots for the example configurations. Each `move` lasts one period."""

import numpy as np


class Arm:
    """Two links with their mass at the ends, hanging in a plane; angles are from straight down."""

    MASSES, LENGTHS, FRICTION, ROTOR = (1.0, 0.45), (0.35, 0.3), 0.1, 0.02

    def __init__(self, seed=0):
        self.x = np.array([0.4, 0.8, 0.0, 0.0])
        self._random = np.random.default_rng(seed)

    def move(self, torque):
        (m1, m2), (l1, l2) = self.MASSES, self.LENGTHS
        torque = np.asarray(torque) + 0.2 * self._random.standard_normal(2)
        q, v = self.x[:2].copy(), self.x[2:].copy()
        for _ in range(4):
            outer, c, s = m2 * l2**2, m2 * l1 * l2 * np.cos(q[1]), m2 * l1 * l2 * np.sin(q[1])
            inertia = np.array([[(m1 + m2) * l1**2 + outer + 2 * c, outer + c], [outer + c, outer]])
            coriolis = s * np.array([-v[1] * (2 * v[0] + v[1]), v[0] ** 2])
            lower = m2 * l2 * np.sin(q.sum())
            gravity = 9.81 * np.array([(m1 + m2) * l1 * np.sin(q[0]) + lower, lower])
            net = torque - coriolis - gravity - self.FRICTION * v
            v += 0.005 * np.linalg.solve(inertia + self.ROTOR * np.eye(2), net)
            q += 0.005 * v
        self.x = np.concatenate([q, v])


class Drive:
    """A unicycle on a slope, whose speeds follow their commands more slowly than guessed."""

    def __init__(self, seed=0):
        self.x = np.zeros(4)  # position, yaw, speed, yaw rate
        self._random = np.random.default_rng(seed)

    def move(self, speeds):
        shove = np.array([0.004, 0.0]) + np.array([0.004, 0.015]) * self._random.standard_normal(2)
        new = self.x[2:] + np.array([0.08, 0.12]) * (speeds - self.x[2:]) + shove
        speed, rate = (self.x[2:] + new) / 2
        pose = self.x[:2] + 0.04 * np.array([speed * np.cos(self.x[1]), rate])
        self.x = np.concatenate([pose, new])
