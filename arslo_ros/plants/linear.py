"""A linear plant, from the catalog or from the user's own A and B."""

from typing import Any

import numpy as np
from scipy.linalg import expm

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError, SolveError
from arslo_ros.plants.catalog import NOMINAL_PERIOD, linear_plant
from arslo_ros.plants.options import PlantOptions
from arslo_ros.plants.protocol import Linearisation
from arslo_ros.settings.rules.normalise import MAX_INPUTS, MAX_STATES
from arslo_ros.settings.shapes import as_matrix, as_numbers, as_vector

__all__ = ["LinearPlant"]

_MUJOCO_KEYS = ("load", "motors", "friction", "lag", "hidden")


class LinearPlant:
    """x⁺ = A x + B u + w, with independent normal disturbances. Its last states may be hidden."""

    def __init__(self, options: PlantOptions, random: np.random.Generator) -> None:
        _refuse_mechanics(options)
        self._random = random
        self._continuous = options.continuous
        self._suggested: dict[str, Any] = {"state_cost": 1.0, "input_cost": 1.0}
        disturbance: Any = 1.0
        if options.model is None:
            A, B = _user_matrices(options)
            period = NOMINAL_PERIOD
        else:
            system = linear_plant(options.model)
            A = system.A
            B = system.B
            period = system.period
            disturbance = np.sqrt(np.diag(system.W))
            self._suggested = {
                "state_cost": system.Q.tolist(),
                "input_cost": system.R.tolist(),
                "initial_gain": system.K0.tolist(),
            }
        size, self.inputs = B.shape
        self.pushes = self.masses = size
        self.period = options.period or period
        n = self._n = size - options.hidden_states
        if n < 1:
            raise SettingsError(f"hidden_states: leave at least one of the {size} states measured")
        masses = as_vector("mass_scale", options.mass_scale, size, "state")[:, None]
        self._given = A / masses, B / masses
        self._discretise()
        if options.disturbance is not None:
            disturbance = options.disturbance
        self._deviation = as_vector("disturbance", disturbance, size, "state")
        self.state = as_vector("start", 0 if options.start is None else options.start, n, "state")
        self._origin = np.zeros(n)
        self._trim = np.zeros(self.inputs)
        if options.trim is not None:
            self._origin = self.state
            self._trim = as_vector("trim", options.trim, self.inputs, "input")
        start = self.state - self._origin
        settled = self._settled @ np.concatenate((start, self.holding(self.state) - self._trim))
        self._whole = np.concatenate((start, settled))
        self.joints = tuple(options.joints)
        if self.joints and not n == 2 * len(self.joints) == 2 * len(set(self.joints)):
            raise SettingsError(f"joints: give one name for every two of the {n} states, once each")

    def advance(self, command: Array, push: Array | None = None) -> None:
        """Apply `command` for one period. `push` adds to dx/dt, or in discrete time to x⁺."""
        w = self._deviation * self._random.standard_normal(self.pushes)
        self._whole = self._A.dot(self._whole) + self._B.dot(command - self._trim) + w
        if push is not None:
            self._whole += self._pushed.dot(push)
        self.state = self._origin + self._whole[: self._n]

    def change(self, motor_strength: float, load: float) -> None:
        """Multiply B by `motor_strength`. A linear plant has no mass to add a load to."""
        self._given = self._given[0], motor_strength * self._given[1]
        self._discretise()

    def holding(self, state: Array) -> Array:
        """Return the command that comes nearest to holding `state`."""
        A, B = self._rigid
        state = state - self._origin
        return self._trim + np.linalg.lstsq(B, state - A @ state, rcond=None)[0]

    def linearise(self, state: Array, trim: Array | None = None) -> Linearisation:
        """Return the plant, with hidden states taken as settled, and the command for `state`."""
        A, B = self._rigid
        if trim is None:
            trim = self.holding(state)
            away = state - self._origin
            if not np.allclose(B @ (trim - self._trim), away - A @ away):
                raise SolveError("no command holds the plant at the setpoint")
        return Linearisation(A, B, np.diag(self._deviation[: self._n] ** 2), trim)

    def suggested_settings(self) -> dict[str, Any]:
        """Return the catalog's costs and K0, or unit costs for the user's own plant."""
        return dict(self._suggested)

    def _discretise(self) -> None:
        (A, B) = self._given
        n = self._n
        self._A, self._B, self._pushed = self._over_a_period(A, B)
        drift = A if self._continuous else A - np.eye(len(A))
        try:  # the hidden states at rest, from the measured ones and the command
            self._settled = -np.linalg.solve(drift[n:, n:], np.hstack((drift[n:, :n], B[n:])))
        except np.linalg.LinAlgError:
            raise SettingsError("hidden_states: they never settle; measure integrators") from None
        reduced = np.hstack((A[:n, :n], B[:n])) + A[:n, n:] @ self._settled
        self._rigid = self._over_a_period(reduced[:, :n].copy(), reduced[:, n:].copy())[:2]

    def _over_a_period(self, A: Array, B: Array) -> tuple[Array, Array, Array]:
        """Return what the state, the command and a push add to the next state."""
        size = len(A)
        if not self._continuous:
            return A, B, np.eye(size)
        rates = np.eye(2 * size, k=size)
        rates[:size, :size] = A
        with np.errstate(all="ignore"):
            free, pushed = np.hsplit(expm(rates * self.period)[:size], 2)
        if not np.isfinite(free).all():
            raise SettingsError("A: the state overflows within one period; shorten period")
        return free, pushed @ B, pushed


def _refuse_mechanics(options: PlantOptions) -> None:
    given = [key for key in _MUJOCO_KEYS if np.any(np.array(getattr(options, key), bool))]
    if given or options.friction_scale != 1:
        key = given[0] if given else "friction_scale"
        raise SettingsError(f"{key}: only a MuJoCo plant, such as arm, has this option")
    if not options.continuous and (as_numbers("mass_scale", options.mass_scale) != 1).any():
        raise SettingsError("mass_scale: only a MuJoCo plant, or a continuous A, has this option")


def _user_matrices(options: PlantOptions) -> tuple[Array, Array]:
    A, B = as_numbers("A", options.A), as_numbers("B", options.B)
    n = max(1, len(A) if A.ndim == 2 else round(A.size**0.5))
    m = max(1, B.size // n)
    if n > MAX_STATES or m > MAX_INPUTS:
        raise SettingsError(
            f"A, B: larger than the limit of {MAX_STATES} states and {MAX_INPUTS} inputs"
        )
    return (
        as_matrix("A", A, n, n, "one row and one column per state"),
        as_matrix("B", B, n, m, "one row per state, one column per input"),
    )
