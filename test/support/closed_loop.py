"""A plant under a controller, written apart from the package's own simulator."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov

from arslo_ros import Arslo
from arslo_ros.lqr.history import history_of, with_history
from arslo_ros.plants.catalog import linear_plant

CARTPOLE_LIMITS = {"input_limit": 20.0, "state_limit": [2.0, 0.4, 5.0, 5.0]}
CART_LIMITS = {"input_limit": 20.0, "state_limit": [2.0, 5.0]}


class ClosedLoop:
    """Runs a plant that has `K0`, `Q`, `R`, and an `advance` that moves its state `x`."""

    def start(self, seed=0, **options):
        self.x, self.rng = np.zeros(len(self.Q)), np.random.default_rng(seed)
        self.events = []
        self.controller = Arslo(self.K0, self.Q, self.R, seed=seed, on_event=self._note, **options)
        return self.controller

    def _note(self, event):
        self.events.append(event)  # a deep copy would share a bound `list.append`

    def run(self, steps, until=None):
        """Return the states and commands of `steps` steps, or up to `until`.

        That is a phase, or the kind of a new event; it must come.
        """
        states, commands, reached = [], [], until is None
        for _ in range(steps):
            seen = len(self.events)
            states.append(self.x)
            commands.append(self.controller.step(self.x))
            self.advance(commands[-1])
            if until in (self.controller.phase, *(event.kind for event in self.events[seen:])):
                reached = True
                break
        assert reached, (until, self.events[-3:])
        return np.array(states), np.array(commands)

    def follow(self, setpoints):
        """Set a setpoint before each step, and return the errors and the commands."""
        errors, commands = [], []
        for setpoint in setpoints:
            self.controller.setpoint = setpoint
            errors.append(self.x - setpoint)
            commands.append(self.controller.step(self.x))
            self.advance(commands[-1])
        return np.array(errors), np.array(commands)

    def finish_trial(self):
        """Run until the gain in use is a proven one."""
        while self.controller.status()["on_trial"]:
            self.run(1)

    def plays(self, K, steps=20):
        """Say whether the next commands are u = K x, with no noise."""
        x, u = self.run(steps)
        return np.allclose(u, x @ np.transpose(K))

    def of_kind(self, kind):
        return [event for event in self.events if event.kind == kind]

    def phases(self):
        return [event.details["phase"] for event in self.of_kind("phase")]


@dataclass
class Rig(ClosedLoop):
    """A linear plant."""

    A: np.ndarray
    B: np.ndarray
    Q: np.ndarray
    R: np.ndarray
    W: np.ndarray
    K0: np.ndarray
    offset: float | np.ndarray = 0.0
    delay: int = 0  # steps before a command acts

    @classmethod
    def named(cls, name, **changes):
        plant = linear_plant(name)
        return replace(cls(plant.A, plant.B, plant.Q, plant.R, plant.W, plant.K0), **changes)

    @classmethod
    def cart(cls, **changes):
        """Return a cart with drag and a weak K0, which is quick to learn."""
        A, B = np.array([[1.0, 0.1], [0.0, 0.9]]), np.array([[0.0], [0.1]])
        Q, R, W = np.diag([10.0, 1.0]), np.array([[0.1]]), 1e-4 * np.eye(2)
        return replace(cls(A, B, Q, R, W, np.array([[-1.0, -1.0]])), **changes)

    def start(self, seed=0, **options):
        self._sent = deque([np.zeros(len(self.R))] * 16, maxlen=16)
        return super().start(seed, **options)

    def advance(self, u):
        self._sent.appendleft(u)
        u = self._sent[self.delay]
        noise = np.sqrt(self.W.diagonal()) * self.rng.standard_normal(len(self.x))
        self.x = self.A @ self.x + self.B @ u + self.offset + noise

    def optimal_gain(self):
        P = solve_discrete_are(self.A, self.B, self.Q, self.R)
        return -np.linalg.solve(self.R + self.B.T @ P @ self.B, self.B.T @ P @ self.A)

    def cost(self, K):
        A, B = with_history(self.A, self.B, history_of(K, len(self.A)))
        Q, W = (np.pad(M, (0, len(A) - len(M))) for M in (self.Q, self.W))
        L = A + B @ K
        if np.abs(np.linalg.eigvals(L)).max() >= 1:
            return np.inf
        return np.trace(solve_discrete_lyapunov(L.T, Q + K.T @ self.R @ K) @ W)

    def cost_ratio(self):
        return self.cost(self.controller.gain) / self.cost(self.optimal_gain())


def transitions(x, u, lags=0):
    """Return the rows [x⁺, u, x, u₋₁, x₋₁, ...] of a run whose past is known."""
    steps = range(lags, len(x) - 1)
    return np.array(
        [
            np.concatenate([x[t + 1], *(np.r_[u[t - k], x[t - k]] for k in range(lags + 1))])
            for t in steps
        ]
    )
