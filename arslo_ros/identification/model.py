"""The least-squares model of the plant, and its posterior."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack, solve_triangular

from arslo_ros.arrays import Array
from arslo_ros.identification.statistics import Statistics
from arslo_ros.lqr.history import shift_rows

__all__ = ["RIDGE", "Model", "Structure", "fit", "triangular", "with_ridge"]

# Both are relative to a column's norm, so units do not matter. Their ratio keeps a direction that
# a noise-free plant never visits from swamping the posterior.
RIDGE = 1e-7
NOISE_FLOOR = 1e-10


@dataclass(frozen=True)
class SimplestPlantRules:
    """The constants of the simplest plant."""

    significant: float = 3.5  # standard errors


RULES = SimplestPlantRules()


@dataclass(frozen=True)
class Structure:
    """What explains the next state, beside x and u."""

    past_inputs: int = 0
    past_states: int = 0
    offset: bool = False

    @property
    def history(self) -> int:
        """The number of past steps that the state must carry."""
        return max(self.past_inputs, self.past_states)

    def columns(self, n: int, m: int) -> Array:
        """Return the regressors as columns of a factor: x, u, the constant, past x, past u."""
        first = 2 * n + m + 1 + (n + m) * np.arange(self.history)[:, None]
        return np.concatenate(
            (
                np.arange(n + m + 1 if self.offset else n + m),
                (first[: self.past_states] + m + np.arange(n)).ravel(),
                (first[: self.past_inputs] + np.arange(m)).ravel(),
            )
        )


@dataclass(frozen=True, eq=False)
class Model:
    """x⁺ = Θᵀz + w, where z holds the `columns` of a factor.

    Given W, the posterior of Θ is matrix normal with covariances V⁻¹ and W; V = rootᵀ root.
    """

    structure: Structure
    n: int
    m: int
    columns: Array
    theta: Array
    root: Array
    scatter: Array  # Σ w wᵀ of the residuals
    count: int

    @property
    def freedom(self) -> int:
        """The residuals' degrees of freedom."""
        return self.count - len(self.columns)

    @property
    def W(self) -> Array:
        """The covariance of the noise."""
        return self.scatter / max(self.freedom, 1)

    @cached_property
    def spread(self) -> Array:
        """The matrix S with S Sᵀ = V⁻¹."""
        return lapack.dtrtri(self.root)[0]

    def rows_of_input(self, index: int) -> Array:
        """Return the rows of Θ through which an input acts, now or later."""
        first = 2 * self.n + self.m + 1 + index
        past = first + (self.n + self.m) * np.arange(self.structure.past_inputs)
        return np.flatnonzero(np.isin(self.columns, np.r_[self.n + index, past]))

    def selector(self, history: int) -> Array:
        """Return the matrix that picks z from [ξ, u, 1], for ξ = [x, u₋₁, x₋₁, ...]."""
        n, m = self.n, self.m
        size = n + history * (n + m)
        place = np.r_[:n, size : size + m + 1, np.zeros(n, int), n:size]
        return np.eye(size + m + 1)[place[self.columns]]

    def matrices(self, history: int | None = None) -> tuple[Array, Array, Array]:
        """Return A, B and the offset of the state with `history`, the model's own by default."""
        history = self.structure.history if history is None else history
        A, B = shift_rows(self.n, self.m, history)
        offset = np.zeros(len(A))
        rows = self.theta.T @ self.selector(history)
        A[: self.n], B[: self.n], offset[: self.n] = (
            rows[:, : len(A)],
            rows[:, len(A) : -1],
            rows[:, -1],
        )
        return A, B, offset

    @cached_property
    def simplest(self) -> Array:
        """The change of Θᵀ to the simplest plant that fits the data.

        In that plant each entry of A − I, or of the past values' matrices, that the data cannot
        tell from zero is zero. Row by row, the least significant goes first and the rest are refit.
        """
        n = self.n
        rows = np.arange(self.n)
        start = self.theta.T - (self.columns == rows[:, None])
        excess = start.copy()
        covariance = self.W.diagonal()[:, None, None] * (self.spread @ self.spread.T)
        is_input = (self.columns >= n) & (self.columns <= n + self.m)
        kept = np.tile(~is_input, (n, 1))
        for _ in range(kept[0].sum()):
            variances = np.maximum(np.einsum("kii->ki", covariance), 1e-300)
            scores = np.where(kept, excess**2 / variances, np.inf)
            weakest = scores.argmin(axis=1)
            drop = scores[rows, weakest] < RULES.significant**2
            if not drop.any():
                break
            column = covariance[rows, weakest]
            pull = column * (drop / variances[rows, weakest])[:, None]
            excess -= pull * excess[rows, weakest, None]
            covariance -= pull[:, :, None] * column[:, None, :]
            kept[rows, weakest] &= ~drop
        return excess - start

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Return `count` errors of Θᵀ from the matrix-t posterior. Needs `freedom` ≥ n."""
        n = self.n
        # Bartlett's decomposition of the Wishart distribution of W⁻¹.
        bartlett = np.tril(rng.standard_normal((count, n, n)), -1)
        bartlett[:, range(n), range(n)] = np.sqrt(
            rng.chisquare(self.freedom - np.arange(n), (count, n))
        )
        normal = rng.standard_normal((count * n, len(self.columns))) @ self.spread.T
        mixed = np.linalg.solve(bartlett.transpose(0, 2, 1), normal.reshape(count, n, -1))
        return np.linalg.cholesky(self.scatter) @ mixed


def fit(statistics: Statistics, structure: Structure, blur: Array | None = None) -> Model:
    """Fit one structure by least squares, with a vanishing ridge.

    A signal that has never varied is no regressor, so its coefficients are zero. With `blur`, the
    fit is the one that white sensor noise of those deviations would have given on average.
    """
    n, m = statistics.n, statistics.m
    factor, count = statistics.plain, statistics.count
    if structure.history:
        factor, count = statistics.lagged, statistics.lagged_count
    columns = structure.columns(n, m)
    columns = columns[_have_varied(factor, n + m)[columns]]
    Z, X = factor[:, columns], factor[:, n + m + 1 : 2 * n + m + 1]
    size = len(columns)
    if blur is not None:
        past = np.tile(np.r_[np.zeros(m), blur], statistics.lags)
        noise = np.r_[np.r_[blur, np.zeros(m + 1), blur, past][columns], blur] * np.sqrt(count)
        Z, X = np.hsplit(np.vstack((np.c_[Z, X], np.diag(noise))), [size])
    joint = triangular(with_ridge(Z, X))
    root = joint[:size, :size]
    theta = solve_triangular(root, joint[:size, size:]) if size else np.zeros((0, n))
    residuals = X - Z @ theta
    scatter = residuals.T @ residuals
    scatter += np.diag(NOISE_FLOOR**2 * (X * X).sum(axis=0) + 1e-9 * scatter.diagonal() + 1e-200)
    return Model(structure, n, m, columns, theta, root, scatter, count)


def _have_varied(factor: Array, constant: int) -> Array:
    """Say which columns are more than a multiple of the `constant` one, which itself counts.

    A joint that sticks at an error of 10⁻¹⁷ would otherwise explain the offset, by a huge gain.
    """
    one = factor[:, constant]
    spread = np.linalg.norm(factor - np.outer(one, one @ factor / (one @ one or 1.0)), axis=0)
    varied = spread > RIDGE * np.linalg.norm(factor, axis=0)
    varied[constant] = one.any()
    return varied


def with_ridge(Z: Array, X: Array) -> Array:
    """Return [Z X] above the rows that penalise the coefficients of Z."""
    stacked = np.zeros((len(Z) + Z.shape[1], Z.shape[1] + X.shape[1]))
    stacked[: len(Z)] = np.hstack((Z, X))
    np.fill_diagonal(stacked[len(Z) :], RIDGE * np.linalg.norm(Z, axis=0) + 1e-150)
    return stacked


def triangular(M: Array) -> Array:
    """Return the square triangular factor of a tall matrix, with no negative pivot."""
    factor = np.triu(lapack.dgeqrf(M)[0][: M.shape[1]])
    # Rounding can decide LAPACK's signs, and with them which plants a seed draws.
    return factor * np.copysign(1.0, factor.diagonal())[:, None]
