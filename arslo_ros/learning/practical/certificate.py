"""Judge a gain on the plants that the data cannot tell from the true one.

The posterior is matrix-t. Past 16 entries of state and history there are fewer draws, down to 24.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy.special import chdtri

from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model
from arslo_ros.lqr.history import history_of, pad_columns
from arslo_ros.lqr.riccati import spectral_radius

__all__ = ["Ensemble", "passes_small_gain"]

SQUARINGS = 30


@dataclass(frozen=True)
class CertificateRules:
    """The constants of the certificate."""

    draws: int = 500
    fewest_draws: int = 24
    full_size: int = 16  # states; past it there are fewer draws, so that the time stays the same
    costed: int = 64  # draws that the mean cost is taken over
    time_constants: int = 3  # in the horizon of the mean cost
    stretch: float = 1.5  # of the far draws' errors; without them 5 runs in 1,100 were destabilised
    longest_memory: int = 2000  # samples; a slower pole is not told from 1


RULES = CertificateRules()


class Ensemble:
    """Plants drawn from the posterior, and how the `present` gain does on them.

    Half of the draws are centred on the simplest plant that fits. Machines have integrators, on
    which least squares errs by more than its posterior allows, but always away from that plant.

    Every gain here has the columns of `present`, which sets the history.
    """

    def __init__(self, model: Model, present: Array, rng: np.random.Generator) -> None:
        history = history_of(present, model.n)
        self._n = model.n
        self._W = model.W
        self._present = present
        self._A, self._B, _ = model.matrices(history)
        count = int(
            np.clip(
                RULES.draws * (RULES.full_size / len(self._A)) ** 2.5,
                RULES.fewest_draws,
                RULES.draws,
            )
        )
        drawn = model.draw(count // 2, rng)
        errors = np.stack((drawn, model.simplest - drawn), axis=1).reshape(-1, *drawn.shape[1:])
        errors = errors @ model.selector(history)[:, :-1]
        errors[0] = 0.0  # the estimate itself
        self._errors = errors
        self._has_history = bool(model.structure.history)
        # Friction and drifting loads leave poles near 1 that no gain moves, and no data can place.
        self._unresolved = (
            2 / min(model.count, RULES.longest_memory) if model.structure.past_states else 0.0
        )
        self._loops = self._closed(present, errors)
        self._stable = _stable(self._loops / (1 + self._unresolved))
        self._witnesses = np.zeros(0, dtype=int)  # draws that refused a gain before

    def does_no_harm(self, K: Array) -> bool:
        """Say whether `K` stabilises the estimate and every plant that the present gain does,
        and raises the spectral radius of no other.

        The last clause matters because machines have poles at 1, which puts the true plant at the
        edge of those that a weak gain stabilises.
        """
        # A draw that refused one gain mostly refuses the next too, which saves trying the rest.
        errors, radii = self._jury
        for draws in (self._witnesses, np.arange(len(errors))):
            loops = self._closed(K, errors[draws]) / radii[draws, None, None]
            harmed = draws[~_stable(loops)]
            if len(harmed):
                self._witnesses = np.union1d(self._witnesses, harmed)
                return False
        return True

    def mean_costs(self, gains: list[Array], Q: Array, R: Array, optimal: Array) -> list[float]:
        """Return each gain's mean cost on plants that the present gain stabilises.

        The horizon is a few time constants of the `optimal` gain, so that no draw on the edge of
        stability decides alone.
        """
        costed = min(RULES.costed, len(self._errors) // 3)
        errors = self._errors[np.argsort(~self._stable, kind="stable")[:costed]]
        margin = max(1 - spectral_radius(self._A + self._B @ optimal), 1e-4)
        costs = []
        for K in gains:
            power = self._closed(K, errors)
            P = np.broadcast_to(Q + K.T @ R @ K, power.shape)
            with np.errstate(all="ignore"):
                for _ in range(max(math.ceil(math.log2(RULES.time_constants / margin)), 5)):
                    P = P + power.transpose(0, 2, 1) @ P @ power
                    power = power @ power
                cost = float(np.vdot(P[:, : self._n, : self._n].mean(axis=0), self._W))
            costs.append(cost if math.isfinite(cost) else math.inf)
        return costs

    @cached_property
    def _jury(self) -> tuple[Array, Array]:
        """The draws that may refuse a gain, and what the spectral radius of each must stay under.

        A search ends at the edge of what passes, and some hundred draws place that edge only to 1%.
        So far draws stand in for the tail. Not with history, where the model errs more by its form.
        """
        radii = np.ones(len(self._errors))
        radii[~self._stable] = np.abs(np.linalg.eigvals(self._loops[~self._stable])).max(axis=1)
        radii += self._unresolved
        radii[0] = 1.0
        if self._has_history:
            return self._errors, radii
        far = RULES.stretch * np.concatenate((self._errors[2::2], -self._errors[2::2]))
        far = far[_stable(self._closed(self._present, far))]
        return np.concatenate((self._errors, far)), np.append(radii, np.ones(len(far)))

    def _closed(self, K: Array, errors: Array) -> Array:
        size = len(self._A)
        loops = np.repeat((self._A + self._B @ K)[None], len(errors), axis=0)
        loops[:, : self._n] += errors[:, :, :size] + errors[:, :, size:] @ K
        return loops


def _stable(loops: Array) -> Array:
    """Say which matrices are stable: those with a power of norm under 1.

    Repeated squaring of the undecided ones is several times faster than their eigenvalues.
    """
    stable = np.zeros(len(loops), dtype=bool)
    undecided = np.arange(len(loops))
    for _ in range(SQUARINGS // 2):
        sizes = np.einsum("kij,kij->k", loops, loops)
        # A trace is a sum of eigenvalues, so it shows divergence whatever the units are.
        diverged = ~((np.abs(np.einsum("kii->k", loops)) < loops.shape[1]) & (sizes < 1e70))
        stable[undecided[sizes < 1]] = True
        going = ~diverged & (sizes >= 1)
        if not going.any():
            break
        undecided, loops = undecided[going], loops[going]
        loops = loops @ loops
        loops = loops @ loops
    return stable


def passes_small_gain(model: Model, K: Array, delta: float) -> bool:
    """Say whether `K` stabilises every plant with ‖W^-½ (Θ − Θ̂)ᵀ V^½‖ under its 1 − δ bound.

    By the small-gain theorem that is an H∞ norm under 1, and by the bounded real lemma it holds
    when it does at one frequency and the symplectic pencil has no eigenvalue on the unit circle.
    """
    history = history_of(K, model.n)
    A, B, _ = model.matrices(history)
    L = A + B @ K
    size = len(A)
    if spectral_radius(L) >= 1:
        return False
    radius = math.sqrt(len(model.columns)) + math.sqrt(model.n) + math.sqrt(2 * math.log(2 / delta))
    widest_W = model.scatter / chdtri(model.freedom, 1 - delta / 2)
    inlet = pad_columns(radius * np.linalg.cholesky(widest_W).T, size).T
    outlet = model.spread.T @ model.selector(history)[:, :-1] @ np.vstack((np.eye(size), K))
    if np.linalg.norm(outlet @ np.linalg.solve(np.eye(size) - L, inlet), 2) >= 1:
        return False
    balance = math.sqrt((np.linalg.norm(outlet) + 1e-150) / np.linalg.norm(inlet))
    inlet, outlet = inlet * balance, outlet / balance
    zero = np.zeros((size, size))
    one = np.eye(size)
    top, bottom = scipy.linalg.eigvals(
        np.block([[L, zero], [-outlet.T @ outlet, one]]),
        np.block([[one, -inlet @ inlet.T], [zero, L.T]]),
        homogeneous_eigvals=True,
    )
    return not np.isclose(np.abs(top), np.abs(bottom), rtol=1e-7, atol=0).any()
