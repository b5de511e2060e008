"""A linear plant under a controller, written apart from the package's own simulator."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov

from arslo_ros import Arslo
from arslo_ros.plants.catalog import linear_plant

CARTPOLE_LIMITS = {"input_limit": 20.0, "state_limit": [2.0, 0.4, 5.0, 5.0]}


@dataclass
class Rig:
    A: np.ndarray
    B: np.ndarray
    Q: np.ndarray
    R: np.ndarray
    W: np.ndarray
    K0: np.ndarray
    offset: float | np.ndarray = 0.0
    events: list = field(default_factory=list)

    @classmethod
    def named(cls, name, **changes):
        plant = linear_plant(name)
        return replace(cls(plant.A, plant.B, plant.Q, plant.R, plant.W, plant.K0), **changes)

    def start(self, seed=0, **options):
        self.x, self.rng = np.zeros(len(self.A)), np.random.default_rng(seed)
        self.events = []
        self.controller = Arslo(
            self.K0, self.Q, self.R, seed=seed, on_event=self.events.append, **options
        )
        return self.controller

    def advance(self, u):
        noise = np.sqrt(self.W.diagonal()) * self.rng.standard_normal(len(self.x))
        self.x = self.A @ self.x + self.B @ u + self.offset + noise

    def run(self, steps, until=None):
        """Return the states and commands of `steps` steps, or up to the phase `until`."""
        states, commands = [], []
        for _ in range(steps):
            states.append(self.x)
            commands.append(self.controller.step(self.x))
            self.advance(commands[-1])
            if self.controller.phase == until:
                break
        assert until is None or self.controller.phase == until, self.events[-3:]
        return np.array(states), np.array(commands)

    def optimal_gain(self):
        P = solve_discrete_are(self.A, self.B, self.Q, self.R)
        return -np.linalg.solve(self.R + self.B.T @ P @ self.B, self.B.T @ P @ self.A)

    def cost(self, K):
        L = self.A + self.B @ K
        if np.abs(np.linalg.eigvals(L)).max() >= 1:
            return np.inf
        return np.trace(solve_discrete_lyapunov(L.T, self.Q + K.T @ self.R @ K) @ self.W)

    def cost_ratio(self):
        return self.cost(self.controller.gain) / self.cost(self.optimal_gain())

    def of_kind(self, kind):
        return [event for event in self.events if event.kind == kind]

    def phases(self):
        return [event.details["phase"] for event in self.of_kind("phase")]


def transitions(x, u, lags=0):
    """Return the rows [x⁺, u, x, u₋₁, x₋₁, ...] of a run whose past is known."""
    steps = range(lags, len(x) - 1)
    return np.array(
        [
            np.concatenate([x[t + 1], *(np.r_[u[t - k], x[t - k]] for k in range(lags + 1))])
            for t in steps
        ]
    )
