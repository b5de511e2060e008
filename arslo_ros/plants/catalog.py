"""The shipped linear plants: x⁺ = A x + B u + w, each with its costs and a poor gain K0.

K0 is the LQR gain for 1000 R, but for 100 R on `uav`, and 0 on `scalar`.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.linalg import expm

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.lqr.riccati import optimal_gain

__all__ = ["LINEAR_PLANTS", "LinearSystem", "detuned_gain", "linear_plant"]

DATA = Path(__file__).parent / "data"
# For plants that are given in discrete time with no period of their own.
NOMINAL_PERIOD = 0.02
DETUNING = 1000.0

_LITERATURE = json.loads((DATA / "literature.json").read_text(encoding="utf-8"))
LINEAR_PLANTS = ("cartpole", "scalar", *_LITERATURE)


@dataclass(frozen=True)
class LinearSystem:
    """A plant x⁺ = A x + B u + w with cov(w) = W, cost xᵀQx + uᵀRu, and a stabilising u = K0 x."""

    A: Array
    B: Array
    Q: Array
    R: Array
    W: Array
    K0: Array
    period: float
    source: str


def detuned_gain(A: Array, B: Array, Q: Array, R: Array, detuning: float = DETUNING) -> Array:
    """Return a gain that is stable but timid (u = K x): the LQR gain for `detuning` · R."""
    return optimal_gain(A, B, Q, detuning * R)[0]


def linear_plant(name: str) -> LinearSystem:
    """Return the plant of `LINEAR_PLANTS` with this name, or raise SettingsError."""
    if name == "cartpole":
        return _cartpole()
    if name == "scalar":
        return _scalar()
    if name in _LITERATURE:
        return _from_literature(**_LITERATURE[name])
    raise SettingsError(f"no linear plant is called {name!r}; choose {', '.join(LINEAR_PLANTS)}")


def _cartpole() -> LinearSystem:
    period = 0.02
    rates = np.zeros((5, 5))  # of [x, θ, ẋ, θ̇, u], with u held over the period
    rates[:2, 2:4] = np.eye(2)
    rates[2:4] = [[0.0, -0.98, 0.0, 0.0, 1.0], [0.0, 21.6, 0.0, 0.0, -2.0]]
    A, B = np.hsplit(expm(rates * period)[:4], [4])
    Q = np.diag([10.0, 10.0, 1.0, 1.0])
    R = np.array([[0.1]])
    W = np.diag(np.square([1e-4, 1e-4, 5e-3, 1e-2]))
    source = "a 1 kg cart with a 0.1 kg bob on a 0.5 m pole, linearised upright"
    return LinearSystem(A, B, Q, R, W, detuned_gain(A, B, Q, R), period, source)


def _scalar() -> LinearSystem:
    A, B, Q, R, W, K0 = (np.array([[value]]) for value in (0.5, 1.0, 1.0, 1.0, 1.0, 0.0))
    return LinearSystem(A, B, Q, R, W, K0, NOMINAL_PERIOD, "x⁺ = 0.5 x + u + w")


def _from_literature(
    *, source: str, period: float = NOMINAL_PERIOD, detuning: float = DETUNING, **matrices: list
) -> LinearSystem:
    A, B = np.array(matrices["A"]), np.array(matrices["B"])
    Q, R = np.diag(matrices["Q"]), np.diag(matrices["R"])
    K0 = detuned_gain(A, B, Q, R, detuning)
    return LinearSystem(A, B, Q, R, np.eye(len(A)), K0, period, source)
