"""A user's own plant as a problem of the regret experiments: from a plant file, or from matrices.

Regret is measured against the optimal gain, so the plant must be linear, with exact measurements.
A delay is kept. A MuJoCo model is linearised at its setpoint. Of a file's `controller`, only the
costs, K0 and `excitation` count.
"""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from arslo_ros.benchmark.problems import OwnPlant, PosedPlant
from arslo_ros.errors import ArsloError, SettingsError, SolveError
from arslo_ros.lqr.riccati import spectral_radius
from arslo_ros.plants.catalog import LINEAR_PLANTS, detuned_gain
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.options import PlantOptions, plant_options
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.document import plain_key
from arslo_ros.settings.files import read_mapping
from arslo_ros.settings.shapes import as_cost, as_matrix, as_numbers

__all__ = ["is_plant_file", "problem_from", "resolved_plant"]

DETUNING = 30.0  # as for `arslo sim`
# With any of these, no gain on the measured state is optimal.
NOT_LINEAR = (
    *("sensor_noise", "sensor_bias", "encoder", "drop", "gust", "friction", "lag"),
    *("hidden", "hidden_states", "move", "change_at", "interface"),
)


def resolved_plant(name: str) -> str:
    """Return a shipped plant's name as it is, and a plant file's with its problem.

    Raises an ArsloError for a file that gives no linear problem.
    """
    if name in LINEAR_PLANTS or not _is_file(name):
        return name
    _require_linear(name, plant_options(name))
    simulation = Simulation(name)
    settings = controller_settings(simulation)
    try:
        model = simulation.plant.linearise(np.array(settings.setpoint))
        K0 = as_matrix("initial_gain", settings.initial_gain, settings.m, settings.n, "no history")
        Q, R, excitation = map(
            np.array, (settings.state_cost, settings.input_cost, settings.excitation)
        )
        delay = simulation.options.delay
        problem = _checked(PosedPlant(model.A, model.B, Q, R, model.W, K0, excitation, delay=delay))
    except ArsloError as error:
        raise SettingsError(f"{name}: {error}") from None
    if simulation.options.model not in (None, *LINEAR_PLANTS):
        print(f"{name}: the model is linearised at its setpoint.", file=sys.stderr)
    return OwnPlant.of(name, problem)


def is_plant_file(name: str) -> bool:
    """Say whether a YAML file describes a plant, and not a controller. Raises SettingsError."""
    return _is_file(name) and bool({"a", "model"} & set(map(plain_key, read_mapping(Path(name)))))


def problem_from(plant: Any, *, Q: Any, R: Any, K0: Any, W: Any) -> PosedPlant:
    """Return the problem of (A, B), or of a discrete-time system with those attributes.

    The others may be None: Q, R and W are then the identity, and K0 is a timid LQR gain.
    Raises SettingsError.
    """
    if hasattr(plant, "A") and hasattr(plant, "B"):
        if not getattr(plant, "dt", True):
            raise SettingsError("plant: it is not in discrete time; give plant.sample(period)")
        plant = plant.A, plant.B
    if not (isinstance(plant, tuple | list) and len(plant) == 2):
        raise SettingsError("plant: give (A, B), a StateSpace, a plant's name or a plant file")
    n = max(len(np.atleast_2d(as_numbers("A", plant[0]))), 1)
    m = max(as_numbers("B", plant[1]).size // n, 1)
    A = as_matrix("A", plant[0], n, n, "one row and one column per state")
    B = as_matrix("B", plant[1], n, m, "one row per state, one column per input")
    Q = as_cost("Q", 1.0 if Q is None else Q, n, "state")
    R = as_cost("R", 1.0 if R is None else R, m, "input")
    W = as_cost("W", 1.0 if W is None else W, n, "state")
    try:
        gain = detuned_gain(A, B, Q, R, DETUNING) if K0 is None else K0
        K0 = as_matrix("K0", gain, m, n, "one row per input, one column per state")
        return _checked(PosedPlant(A, B, Q, R, W, K0, np.ones(m)))
    except SolveError as error:
        raise SettingsError(f"plant: {error}") from None


def _is_file(name: str) -> bool:
    try:
        return Path(name).expanduser().is_file()
    except (OSError, RuntimeError, ValueError):  # too long for a path, or no such user
        return False


def _require_linear(name: str, options: PlantOptions) -> None:
    for key in NOT_LINEAR:
        value = getattr(options, key)
        if value is not None and (key == "change_at" or np.array(value, dtype=bool).any()):
            raise SettingsError(
                f"{name}: {key}: regret needs a linear plant with exact measurements. Leave the "
                "key out, or run the plant with `arslo sim`"
            )
    if options.is_gazebo:
        raise SettingsError(f"{name}: regret needs a linear plant, and a Gazebo world is none")


def _checked(problem: PosedPlant) -> PosedPlant:
    if not problem.W.any():
        raise SettingsError("disturbance: with none, the state stays at 0 and there is no regret")
    if (radius := spectral_radius(problem.first_loop())) >= 1:
        is_negated = spectral_radius(replace(problem, K0=-problem.K0).first_loop()) < 1
        cure = "negate it, since the law is u = K x" if is_negated else "give one that does"
        raise SettingsError(
            f"K0 (initial_gain) does not stabilise the plant: a pole is at {radius:.4g}; {cure}"
        )
    problem.optimum()
    return problem
