"""How far the loop u = K x is from instability, at each input in turn with the others closed.

Where `n` is given, the state is that of `lqr.history` for a plant of `n` states. The loop is then
cut between controller and plant: a gain remembers what it commanded, not what reached the plant.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from arslo_ros.arrays import Array
from arslo_ros.lqr.history import history_of

__all__ = ["Margins", "disk_margin", "margins", "sensitivities"]

SEARCH_GRID = 80
REPORT_GRID = 600
SLOWEST = 1e-4  # radians a step


class Margins(NamedTuple):
    """The least over the inputs. All are 0 for an unstable loop, and inf where nothing limits."""

    disk: float
    gain_db: float  # the smaller of the rise and the fall that the loop can take
    phase_deg: float
    delay: float  # steps


def disk_margin(A: Array, B: Array, K: Array, n: int | None = None) -> float:
    """Return α = 1/‖S − ½‖∞ for x⁺ = A x + B u, or 0 if the loop is unstable.

    The loop survives any factor (1 + δ/2)/(1 − δ/2) with |δ| < α at one input (Seiler, Packard
    and Gahinet, "An Introduction to Disk Margins", 2020).
    """
    found = sensitivities(A, B, K, SEARCH_GRID, n)
    return 0.0 if found is None else float(1 / np.abs(found[1] - 0.5).max())


def margins(A: Array, B: Array, K: Array, n: int | None = None) -> Margins:
    """Return the disk margin, and the classical gain, phase and delay margins."""
    found = sensitivities(A, B, K, REPORT_GRID, n)
    if found is None:
        return Margins(0.0, 0.0, 0.0, 0.0)
    frequencies, S = found
    # S is real at both ends. With a pole at 1 it is 0 there, and rounding would pass for L = −1.
    S[[0, -1]] = S[[0, -1]].real
    gain = phase = delay = math.inf
    for loop in (1 / np.where(S == 0, 1e-300, S) - 1).T:
        real = _crossings(loop.imag, loop.real)
        real = np.r_[real, loop.real[[0, -1]]]
        gain = min([gain, *np.abs(20 * np.log10(-real[real < 0]))])
        size = np.log(np.abs(loop) + 1e-300)
        lags = np.angle(-_crossings(size, loop))
        phase = min([phase, *np.degrees(np.abs(lags))])
        delay = min([delay, *(lags % math.tau / _crossings(size, frequencies))])
    return Margins(float(1 / np.abs(S - 0.5).max()), float(gain), float(phase), float(delay))


def sensitivities(
    A: Array, B: Array, K: Array, points: int, n: int | None = None
) -> tuple[Array, Array] | None:
    """Return frequencies, and at each the diagonal of S = (I + K (zI − A − BK)⁻¹ B) (I − M).

    M is what `K` makes of its own past commands.
    """
    balanced, (scale, _) = scipy.linalg.matrix_balance(A + B @ K, permute=False, separate=True)
    T, basis = scipy.linalg.schur(balanced, output="complex")
    poles = T.diagonal()
    if np.abs(poles).max() >= 1:
        return None
    # A lightly damped pole makes a peak narrower than any grid.
    sharp = poles[(np.abs(poles) > 0.8) & (poles.imag > 1e-9)]
    beside = np.angle(sharp) + np.outer([-1, -0.5, 0, 0.5, 1], 1 - np.abs(sharp))
    grid = np.r_[0, np.geomspace(SLOWEST, 0.3, points), np.linspace(0.3, math.pi, points // 2)]
    frequencies = np.unique(np.clip(np.r_[grid, beside.ravel()], 0, math.pi))
    z = np.exp(1j * frequencies)
    m = B.shape[1]
    inlet, outlet = basis.conj().T @ (B / scale[:, None]), (K * scale) @ basis
    # Back substitution, for all frequencies at once.
    response = np.empty((len(T), len(z) * m), dtype=complex)
    for row in reversed(range(len(T))):
        drive = (T[row, row + 1 :] @ response[row + 1 :]).reshape(-1, m) + inlet[row]
        response[row] = (drive / (z - poles[row])[:, None]).ravel()
    if n is None or not (history := history_of(K, n)):
        return frequencies, 1 + np.einsum("is,sfi->fi", outlet, response.reshape(len(T), -1, m))
    S = np.eye(m)[:, None] + (outlet @ response).reshape(m, -1, m)
    on_commands = K[:, n:].reshape(m, history, m + n)[:, :, :m]
    memory = z[:, None] ** -np.arange(1, history + 1) @ on_commands
    return frequencies, np.einsum("ifj,jfi->fi", S, np.eye(m)[:, None] - memory)


def _crossings(level: Array, values: Array) -> Array:
    """Return `values` where `level` changes sign, by linear interpolation."""
    before = np.flatnonzero(level[:-1] * level[1:] < 0)
    share = level[before] / (level[before] - level[before + 1])
    return values[before] + share * (values[before + 1] - values[before])
