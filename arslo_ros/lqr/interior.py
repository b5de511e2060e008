"""The relaxed dual by an interior-point method, for the optima that solve no Riccati equation.

It is Mehrotra's predictor and corrector with Nesterov–Todd scaling (Todd, Toh and Tütüncü, 1998).
Each constraint is a sum of terms ±FᵀPF, so Newton's equations in P are a sum of Kronecker products
and take one dense Cholesky factor. A general conic solver factors a much larger system.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.linalg import blas

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.lqr.balanced import Balanced
from arslo_ros.lqr.problem import Form, Relaxed, weighs_every_state

ROUNDS = 60
AIMED = 1e-8  # the duality gap and both residuals, each as a share
CHECKED = 1e-6  # what is accepted when rounding errors end the descent sooner
NOTHING = 1e-9  # of a typical value; with a singular Q, optimism can make the value zero
REACH = 0.98  # of the way to the edge of the cone


class _Constraint(NamedTuple):
    """constant + s·per_size + Σ sign·FᵀPF ⪰ 0, over the `terms` (sign, F)."""

    constant: Array
    per_size: Array
    terms: list[tuple[float, Array]]

    def linear(self, P: Array, size: float) -> Array:
        return size * self.per_size + sum(sign * F.T.dot(P).dot(F) for sign, F in self.terms)


class _Dual:
    """Maximise objective·y. y is P's upper triangle with its diagonal halved, then s if free."""

    def __init__(self, scaled: Balanced, form: Form, definite: bool) -> None:
        n = len(scaled.W)
        zero, identity = np.zeros((n, n)), np.eye(n)
        bellman = [(1.0, scaled.model), (-1.0, np.eye(n, len(scaled.C)))]
        self.constraints = [_Constraint(scaled.C, -scaled.U, bellman)]
        if definite:
            self.constraints.append(_Constraint(zero, zero, [(1.0, identity)]))
        self._free = form == "spectral"
        if self._free:
            inverse = np.diag(1 / scaled.W.diagonal())
            self.constraints.append(_Constraint(zero, inverse, [(-1.0, identity)]))
        self._n, self._upper = n, np.flatnonzero(np.triu(np.ones((n, n))))
        self._trace = 2 * scaled.W.take(self._upper)
        self.objective = np.r_[self._trace, 0.0] if self._free else self._trace

    def unpack(self, y: Array) -> tuple[Array, float]:
        """P and s."""
        half = np.zeros((self._n, self._n))
        half.put(self._upper, y[: len(self._upper)])
        return half + half.T, y[-1] if self._free else self._trace.dot(y)

    def linear(self, y: Array) -> list[Array]:
        """What y adds to each constraint."""
        P, size = self.unpack(y)
        return [constraint.linear(P, size) for constraint in self.constraints]

    def adjoint(self, multipliers: list[Array]) -> Array:
        """The gradient in y of the sum of each multiplier • its constraint."""
        in_P, in_size = self._gradients(multipliers)
        return np.r_[in_P, in_size] if self._free else in_P + in_size * self._trace

    def hessian(self, weights: list[Array]) -> Array:
        """The lower triangle of the map y ↦ adjoint(W linear(y) W), with each constraint's W."""
        pairs = list(zip(self.constraints, weights, strict=True))
        factors = [
            (a * b, F.dot(W).dot(G.T)) for c, W in pairs for a, F in c.terms for b, G in c.terms
        ]
        plain = np.stack([M for _, M in factors], axis=2)
        signed = plain * [2 * sign for sign, _ in factors]
        n, count, first = self._n, len(self._upper), 0
        mirrored = self._upper % n * n + self._upper // n
        upper = np.zeros((len(self.objective),) * 2)
        for i in range(n):  # the rows of P's entries (i, j ≥ i), without the n⁴ whole product
            rows = plain[i:].reshape(-1, len(factors)).dot(signed[i].T).reshape(n - i, -1)
            block = rows.take(self._upper[first:], axis=1) + rows.take(mirrored[first:], axis=1)
            upper[first : first + n - i, first:count] = block
            first += n - i
        mixed, own = self._gradients([W.dot(c.per_size).dot(W) for c, W in pairs])
        if self._free:
            upper[:, -1] = np.r_[mixed, own]
            return upper.T
        mixed += own / 2 * self._trace
        return blas.dsyr2(1.0, self._trace, mixed, a=upper.T, lower=True, overwrite_a=True)

    def _gradients(self, multipliers: list[Array]) -> tuple[Array, float]:
        """The same gradient in P's upper triangle and in s, each with the other held."""
        pairs = list(zip(self.constraints, multipliers, strict=True))
        M = np.sum([sign * F.dot(X).dot(F.T) for c, X in pairs for sign, F in c.terms], axis=0)
        return (M + M.T).take(self._upper), float(sum(np.vdot(c.per_size, X) for c, X in pairs))


class _Cone:
    """One constraint's multiplier X and slack S, in the basis R that makes both diag(d)."""

    def __init__(self, X: Array, S: Array, wanted: Array) -> None:
        self.X, self.S, self.miss = X, S, wanted - S
        root = np.linalg.cholesky(X)
        _, self.d, turn = np.linalg.svd(np.linalg.cholesky(S).T.dot(root))
        self.R = root.dot(turn.T) / np.sqrt(self.d)
        self._aim = np.zeros_like(X)  # for diag(d) plus the changes of both X and S

    def pull(self) -> Array:
        """The multiplier after a whole step in which y stood still."""
        return self.R.dot(self._aim - self.R.T.dot(self.miss).dot(self.R)).dot(self.R.T)

    def follow(self, change: Array) -> tuple[float, float]:
        """Take the direction for this change of the constraint. Return how far X and S can go."""
        self._change = self.miss + change
        self._dS = self.R.T.dot(self._change).dot(self.R)
        self._dX = self._aim - np.diag(self.d) - self._dS
        scale = np.sqrt(np.outer(self.d, self.d))
        worst = np.linalg.eigvalsh(np.stack((self._dX, self._dS)) / scale)[:, 0]
        return tuple(REACH / np.maximum(REACH, -worst))

    def gap(self, primal: float, dual: float) -> float:
        """X•S after steps of these lengths."""
        here = np.diag(self.d)
        return float(np.vdot(here + primal * self._dX, here + dual * self._dS))

    def correct(self, centre: float) -> None:
        """Aim at XS = centre·I, allowing for the product of the predicted changes."""
        product = self._dX.dot(self._dS)
        self._aim = np.diag(centre / self.d) - (product + product.T) / np.add.outer(self.d, self.d)

    def moved(self, primal: float, dual: float) -> tuple[Array, Array]:
        """X and S after steps of these lengths."""
        dX = self.R.dot(self._dX).dot(self.R.T)
        return self.X + primal * (dX + dX.T) / 2, self.S + dual * self._change


def solve(A: Array, B: Array, C: Array, U: Array, form: Form) -> Relaxed:
    """The optimum, checked by its duality gap and residuals, or SolveError."""
    scaled = Balanced(A, B, C, U)
    dual = _Dual(scaled, form, weighs_every_state(C, len(A)))
    least, best = CHECKED, None
    # Rounding errors end the path at last, and overflow does if the dual is unbounded.
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        for y, cones in _path(dual):
            error = _error(dual, y, cones)
            if error < least:
                least, best = error, (cones[0].X, dual.unpack(y)[0])
            if error < AIMED:
                break
    if best is None:
        raise SolveError("the interior-point method did not close the duality gap")
    return scaled.answer(*best, "fast")


def _path(dual: _Dual) -> Iterator[tuple[Array, list[_Cone]]]:
    """Points ever nearer the optimum, from a start that need not be feasible."""
    constants = [constraint.constant for constraint in dual.constraints]
    y = np.zeros_like(dual.objective)
    noise, cost = dual.objective.max(), constants[0].max()
    cones = [_Cone(noise * np.eye(len(M)), cost * np.eye(len(M)), M) for M in constants]
    for _ in range(ROUNDS):
        hessian = dual.hessian([cone.R.dot(cone.R.T) for cone in cones])
        factor = scipy.linalg.cho_factor(hessian, lower=True, overwrite_a=True, check_finite=False)
        _, lengths = _direction(dual, factor, cones)
        now = sum(cone.gap(0, 0) for cone in cones)
        predicted = sum(cone.gap(*lengths) for cone in cones)
        for cone in cones:
            cone.correct((predicted / now) ** 3 * now / sum(map(len, constants)))
        change, lengths = _direction(dual, factor, cones)
        y = y + lengths[1] * change
        parts = zip(cones, constants, dual.linear(y), strict=True)
        cones = [_Cone(*cone.moved(*lengths), M + added) for cone, M, added in parts]
        yield y, cones


def _direction(dual: _Dual, factor: tuple[Array, bool], cones: list[_Cone]) -> tuple[Array, Array]:
    """Newton's change of y, and the lengths of step that the multipliers and the slacks allow."""
    right = dual.objective + dual.adjoint([cone.pull() for cone in cones])
    change = scipy.linalg.cho_solve(factor, right, check_finite=False)
    lengths = [cone.follow(M) for cone, M in zip(cones, dual.linear(change), strict=True)]
    return change, np.min(lengths, axis=0)


def _error(dual: _Dual, y: Array, cones: list[_Cone]) -> float:
    """The largest of the duality gap and the residuals of both problems, each as a share."""
    C, value, norm = dual.constraints[0].constant, dual.objective.dot(y), np.linalg.norm
    scale = abs(value) + NOTHING * dual.objective.max() * C.max()
    errors = (
        abs(np.vdot(C, cones[0].X) - value) / scale,
        sum(cone.d.dot(cone.d) for cone in cones) / scale,
        norm(dual.objective + dual.adjoint([cone.X for cone in cones])) / norm(dual.objective),
        max(norm(cone.miss) for cone in cones) / norm(C),
    )
    return float(np.max(errors))
