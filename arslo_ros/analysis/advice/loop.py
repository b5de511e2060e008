"""The loop that a gain closes, as an engineer looks at it: margins, bandwidth, step response.

The loop is cut at the plant's input, and the gain goes on remembering what it commanded.
"""

import math
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.joints import JointIndices
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model
from arslo_ros.lqr.history import history_of, over_lags, pad_columns
from arslo_ros.lqr.margins import REPORT_GRID, margins, sensitivities

__all__ = [
    "LoopFigures",
    "closed_loop",
    "figures_of",
    "frequency_response",
    "pulls_back",
    "steady_gain",
]


class LoopFigures(NamedTuple):
    """The least over the inputs, on the estimate. A margin is inf where nothing limits it."""

    disk: float
    gain_db: float
    phase_deg: float
    delay_seconds: float
    bandwidth_hz: float  # above it the loop follows less than 1/√2 of its peak, or of 1 if less


def closed_loop(model: Model, K: Array) -> Array:
    """Return A + B K, on as long a history as either needs."""
    A, B, K = _matrices(model, K)
    return A + B @ K


def frequency_response(model: Model, K: Array) -> tuple[Array, Array] | None:
    """Return radians a step, and the loop gain L at each input; None if the loop is unstable."""
    found = sensitivities(*_matrices(model, K), REPORT_GRID, model.n)
    if found is None:
        return None
    return found[0][1:], 1 / np.where(found[1] == 0, 1e-300, found[1])[1:] - 1


def figures_of(model: Model, K: Array, period: float) -> LoopFigures:
    """Measure the loop. All figures are 0 for an unstable one."""
    disk, gain, phase, delay = margins(*_matrices(model, K), model.n)
    reach = 0.0
    if response := frequency_response(model, K):
        frequencies, L = response
        # Without an integrator the loop may follow little even of a constant.
        T = np.abs(L / (1 + L))
        follows = np.minimum(T.max(axis=0), 1) / math.sqrt(2) < T
        reach = float((frequencies[:, None] * follows).max(axis=0).min())
    return LoopFigures(disk, gain, phase, delay * period, reach / math.tau / period)


def steady_gain(K: Array, n: int) -> Array:
    """Return the plain gain that gives the same command for a constant state."""
    on_states, on_inputs = over_lags(K, n)
    return np.linalg.lstsq(np.eye(len(K)) - on_inputs, on_states, rcond=None)[0]


def pulls_back(model: Model, K: Array, joints: list[JointIndices]) -> bool:
    """Whether a steady error of these joints gives commands that accelerate them back.

    Friction and slow loads pass for springs in a model, so stability on it does not show this.
    """
    positions, velocities = np.array(joints).T
    pushes = np.array([model.theta[model.rows_of_input(j)].sum(axis=0) for j in range(model.m)])
    stiffness = -pushes[:, velocities].T @ steady_gain(K, model.n)[:, positions]
    return bool((np.linalg.eigvals(stiffness).real > 0).all())


def _matrices(model: Model, K: Array) -> tuple[Array, Array, Array]:
    A, B, _ = model.matrices(max(model.structure.history, history_of(K, model.n)))
    return A, B, pad_columns(K, len(A))
