"""A linear plant, from the catalog or from the user's own A and B."""

from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError, SolveError
from arslo_ros.plants.catalog import NOMINAL_PERIOD, linear_plant
from arslo_ros.plants.options import PlantOptions
from arslo_ros.plants.protocol import Linearisation
from arslo_ros.settings.normalise import MAX_INPUTS, MAX_STATES
from arslo_ros.settings.shapes import as_matrix, as_numbers, as_vector

__all__ = ["LinearPlant"]


class LinearPlant:
    """x⁺ = A x + B u + w, with independent normal disturbances."""

    def __init__(self, options: PlantOptions, random: np.random.Generator) -> None:
        if options.load or options.motors:
            key = "load" if options.load else "motors"
            raise SettingsError(f"{key}: only a MuJoCo plant, such as arm, has this option")
        self._random = random
        self._suggested: dict[str, Any] = {"state_cost": 1.0, "input_cost": 1.0}
        disturbance: Any = 1.0
        if options.model is None:
            self._A, self._B = _user_matrices(options)
            period = NOMINAL_PERIOD
        else:
            system = linear_plant(options.model)
            self._A, self._B, period = system.A, system.B, system.period
            disturbance = np.sqrt(np.diag(system.W))
            self._suggested = {
                "state_cost": system.Q.tolist(),
                "input_cost": system.R.tolist(),
                "initial_gain": system.K0.tolist(),
            }
        n, self.inputs = self._B.shape
        self.period = options.period or period
        if options.disturbance is not None:
            disturbance = options.disturbance
        self._deviation = as_vector("disturbance", disturbance, n, "state")
        self.state = as_vector("start", 0 if options.start is None else options.start, n, "state")
        self.joints = tuple(options.joints)
        if self.joints and not n == 2 * len(self.joints) == 2 * len(set(self.joints)):
            raise SettingsError(f"joints: give one name for every two of the {n} states, once each")

    def advance(self, command: Array) -> None:
        """Hold `command` for one period."""
        w = self._deviation * self._random.standard_normal(len(self.state))
        self.state = self._A.dot(self.state) + self._B.dot(command) + w

    def change(self, motor_strength: float, load: float) -> None:
        """Multiply B by `motor_strength`. A linear plant has no mass to add a load to."""
        self._B = motor_strength * self._B

    def linearise(self, state: Array) -> Linearisation:
        """Return the plant itself, with the command that holds `state`."""
        drift = state - self._A @ state
        trim = np.linalg.lstsq(self._B, drift, rcond=None)[0]
        if not np.allclose(self._B @ trim, drift):
            raise SolveError("no command holds the plant at the setpoint")
        return Linearisation(self._A, self._B, np.diag(self._deviation**2), trim)

    def suggested_settings(self) -> dict[str, Any]:
        """Return the catalog's costs and K0, or unit costs for the user's own plant."""
        return dict(self._suggested)


def _user_matrices(options: PlantOptions) -> tuple[Array, Array]:
    A, B = as_numbers("A", options.A), as_numbers("B", options.B)
    n = max(1, len(A) if A.ndim == 2 else round(A.size**0.5))
    m = max(1, B.size // n)
    if n > MAX_STATES or m > MAX_INPUTS:
        raise SettingsError(f"A, B: past the limit of {MAX_STATES} states and {MAX_INPUTS} inputs")
    return (
        as_matrix("A", A, n, n, "a row and a column a state"),
        as_matrix("B", B, n, m, "a row a state, a column an input"),
    )
