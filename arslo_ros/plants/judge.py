"""Judges gains and runs against the true plant, which the controller never sees.

J and J* allow for delay and for sensor noise, under which J* is the LQG optimum. The regret allows
for delay alone. All leave out limits and lost messages.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import block_diag, solve_discrete_are

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.law.building import integral_gain_of
from arslo_ros.lqr.history import history_of, pad_columns, shift_rows, with_history
from arslo_ros.lqr.riccati import average_cost, optimal_gain
from arslo_ros.plants.arms.today import todays_law
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Judge", "initial_law", "run", "run_under_initial_gain", "step_costs"]


class Judge:
    """The linearised plant at the setpoint, as it is now, with its delay and its sensor noise.

    Costs are of the true state's distance from the setpoint, and the command's from the true
    trim. Raises SolveError when the plant cannot be held or stabilised there, or when no such
    model describes it, as with dry friction or a moving reference.
    """

    def __init__(self, simulation: Simulation, settings: LearnerSettings) -> None:
        if not simulation.options.is_ideal:
            raise SolveError("no linear model gives this plant's optimum")
        self._settings = settings
        self._setpoint = np.array(settings.setpoint)
        self._Q = np.array(settings.state_cost)
        self._R = np.array(settings.input_cost)
        self._delay = simulation.options.delay
        self._V = np.diag(simulation.sensor_noise**2)
        self.model = simulation.plant.linearise(self._setpoint)
        A, B = with_history(self.model.A, self.model.B, self._delay, self._delay)
        self.optimal_gain, self._P = optimal_gain(A, B, _padded(self._Q, len(A)), self._R)
        self._Psi = self._R + B.T @ self._P @ B
        self.optimal_cost = self._least_cost(self.model.W)

    def cost_ratio(self, gain: Array) -> float:
        """Return J(K)/J* for u = K x, with or without history; inf if K is unstable."""
        # A plant with no noise at all is judged by its recovery from a unit push on each state.
        W = self.model.W if self.optimal_cost > 0 else np.eye(len(self._Q))
        cost = self._gain_cost(np.asarray(gain), W)
        least = self._least_cost(W)
        if least <= 0:  # the weights leave free all that the plant can do
            return np.inf if cost > 0 else 1.0
        return cost / least

    def step_costs(self, states: Array, commands: Array) -> Array:
        """Return the cost of each step of a run, given as a row a step."""
        return step_costs(self._settings, self.model.trim, states, commands)

    def step_regrets(self, states: Array, commands: Array) -> Array:
        """Return (u − K*x)ᵀ Ψ* (u − K*x) for each step, where Ψ* = R + BᵀP*B."""
        x, u = states - self._setpoint, commands - self.model.trim
        past = np.vstack((np.zeros((self._delay, x.shape[1] + u.shape[1])), np.hstack((u, x))))
        lags = [past[self._delay - lag :][: len(x)] for lag in range(1, self._delay + 1)]
        return _quadratic(u - np.hstack([x, *lags]) @ self.optimal_gain.T, self._Psi)

    def _least_cost(self, W: Array) -> float:
        """The LQG cost: that of the LQR, plus the price of the Kalman filter's error."""
        n = len(W)
        cost = np.vdot(self._P[:n, :n], W)
        if self._V.any():
            predicted = solve_discrete_are(self.model.A.T, np.eye(n), W, self._V)
            filtered = predicted - predicted @ np.linalg.pinv(predicted + self._V) @ predicted
            K = self.optimal_gain[:, :n]
            cost += np.vdot(K.T @ self._Psi @ K, filtered)
        return float(cost)

    def _gain_cost(self, K: Array, W: Array) -> float:
        """The state is doubled: the true history, and the sensor noise that was added to it."""
        n, m = self.model.B.shape
        history = max(history_of(K, n), self._delay)
        A, B = with_history(self.model.A, self.model.B, history, self._delay)
        size = len(A)
        return average_cost(
            block_diag(A, shift_rows(n, m, history)[0]),
            np.vstack((B, np.zeros_like(B))),
            _padded(self._Q, 2 * size),
            self._R,
            np.tile(pad_columns(K, size), 2),
            block_diag(_padded(W, size), _padded(self._V, size)),
        )


def step_costs(settings: LearnerSettings, trim: Array, states: Array, commands: Array) -> Array:
    """Return xᵀQx + uᵀRu for each step, with x from the setpoint and u from `trim`."""
    Q, R = np.array(settings.state_cost), np.array(settings.input_cost)
    return _quadratic(states - settings.setpoint, Q) + _quadratic(commands - trim, R)


def initial_law(simulation: Simulation, settings: LearnerSettings) -> Callable[[Array], Array]:
    """Return the controller that the user had: K0 and its integral, its trim and its range.

    Where K0 has history, the law remembers the past errors and commands, from rest.
    """
    if settings.is_arm:
        return todays_law(simulation, settings)
    K0, trim = np.array(settings.initial_gain), np.array(settings.trim)
    setpoint = np.array(settings.setpoint)
    motion = simulation.motion
    (low, high) = settings.command_range()
    n = settings.n
    past, integral = np.zeros(K0.shape[1] - n), np.zeros(settings.m)
    integral_gain = integral_gain_of(settings)

    def law(reading: Array) -> Array:
        error = reading - setpoint
        if motion.moves:
            error -= motion.offset(simulation.steps)
        window = np.concatenate((error, past)) if len(past) else error
        wanted = trim + K0.dot(window) + integral
        command = np.minimum(np.maximum(wanted, low), high)
        if integral_gain is not None:
            integral[:] += np.where(command == wanted, integral_gain.dot(error), 0.0)
        if len(past):
            past[:] = np.concatenate((command - trim, window))[: len(past)]
        return command

    return law


def run_under_initial_gain(
    simulation: Simulation, settings: LearnerSettings, steps: int
) -> tuple[Array, Array]:
    """Return the true states and the commands of K0 alone, on the same disturbances."""
    twin = simulation.again()
    return run(twin, initial_law(twin, settings), steps)


def run(simulation: Simulation, law: Callable[[Array], Array], steps: int) -> tuple[Array, Array]:
    """Close the loop with `law`, and return the true states and the commands, a row a step.

    Where a measurement is lost, the last command is held.
    """
    states = np.empty((steps, len(simulation.plant.state)))
    commands = np.empty((steps, simulation.plant.inputs))
    command = simulation.command
    for step in range(steps):
        if (reading := simulation.measure()) is not None:
            command = law(reading)
        states[step], commands[step] = simulation.plant.state, command
        simulation.advance(command)
    return states, commands


def _padded(M: Array, size: int) -> Array:
    return np.pad(M, (0, size - len(M)))


def _quadratic(rows: Array, M: Array) -> Array:
    return np.einsum("ti,ij,tj->t", rows, M, rows)
