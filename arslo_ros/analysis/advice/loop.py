"""The loop that a gain closes, as an engineer looks at it: margins, bandwidth, step response."""

import math
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model
from arslo_ros.lqr.history import history_of, pad_columns
from arslo_ros.lqr.margins import REPORT_GRID, margins, sensitivities
from arslo_ros.lqr.riccati import spectral_radius

__all__ = [
    "LoopFigures",
    "bears_delay",
    "closed_loop",
    "cut_loop",
    "figures_of",
    "frequency_response",
]


class LoopFigures(NamedTuple):
    """The least over the inputs, on the estimate. A margin is inf where nothing limits it."""

    disk: float
    gain_db: float
    phase_deg: float
    delay_seconds: float
    bandwidth_hz: float  # above it the loop follows less than 1/√2; 0 if it never follows more


def closed_loop(model: Model, K: Array) -> Array:
    """Return A + B K, on as long a history as either needs."""
    A, B, _ = model.matrices(max(model.structure.history, history_of(K, model.n)))
    return A + B @ pad_columns(K, len(A))


def cut_loop(model: Model, K: Array) -> tuple[Array, Array, Array]:
    """Return A, B and K of the loop cut at the plant's input.

    A gain with history remembers what it commanded, not what reached the plant. So the state is
    ξ, followed by the past inputs that the plant really had.
    """
    n, m = model.n, model.m
    history = max(model.structure.history, history_of(K, n))
    A, B, _ = model.matrices(history)
    K, size = pad_columns(K, len(A)), len(A)
    slots = (n + (n + m) * np.arange(history)[:, None] + np.arange(m)).ravel()
    cut_A = np.pad(A, (0, len(slots)))
    cut_A[:n, size:], cut_A[:n, slots] = A[:n, slots], 0.0
    cut_A[size:, size:] = np.eye(len(slots), k=-m)
    cut_A[n:size, :size] += B[n:] @ K
    cut_B = np.vstack([B[:n], np.zeros((size - n, m)), np.eye(len(slots), m)])
    return cut_A, cut_B, pad_columns(K, len(cut_A))


def bears_delay(model: Model, K: Array) -> bool:
    """Say whether the loop stays stable when every command comes one period later."""
    A, B, K = cut_loop(model, K)
    return spectral_radius(np.block([[A, B], [K, np.zeros((model.m, model.m))]])) < 1


def frequency_response(model: Model, K: Array) -> tuple[Array, Array] | None:
    """Return radians a step, and the loop gain L at each input; None if the loop is unstable."""
    found = sensitivities(*cut_loop(model, K), REPORT_GRID)
    if found is None:
        return None
    return found[0][1:], 1 / np.where(found[1] == 0, 1e-300, found[1])[1:] - 1


def figures_of(model: Model, K: Array, period: float) -> LoopFigures:
    """Measure the loop. All figures are 0 for an unstable one."""
    disk, gain, phase, delay = margins(*cut_loop(model, K))
    reach = 0.0
    if response := frequency_response(model, K):
        frequencies, L = response
        follows = np.abs(L) >= np.abs(1 + L) / math.sqrt(2)
        reach = float((frequencies[:, None] * follows).max(axis=0).min())
    return LoopFigures(disk, gain, phase, delay * period, reach / math.tau / period)
