"""The user's limits, and what the estimated plant says of staying inside them."""

import warnings
from dataclasses import dataclass

import numpy as np
from typing_extensions import Self

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.riccati import lyapunov
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Limits", "size_excitation", "strain"]

STATE_DEVIATIONS = 6.0  # standard deviations that must fit inside a state limit
INPUT_DEVIATIONS = 3.0  # fewer for an input, where a rare clip does no harm
LEAST_ADDED_VARIANCE = 0.25  # of the disturbance's own, so that a cramped plant still learns
TRANSIENT_STEPS = 100


class RULES:
    input_deviations = 3.0


TRANSIENT_ROOM = 0.6  # of a limit


@dataclass(frozen=True, eq=False)
class Limits:
    """Bounds on the state's error, the command, and its change in one step; inf where none."""

    state: Array
    command: Array
    change: Array

    @classmethod
    def of(cls, settings: LearnerSettings) -> Self:
        """Return the limits of these settings."""

        def bounds(given: list[float | None] | None, size: int) -> Array:
            return np.array([bound or np.inf for bound in given or [None] * size])

        low, high = settings.command_range()
        nearer = np.minimum(high - settings.trim, settings.trim - low)
        # A trim at the end of its range is a guess that has not been made.
        least = np.where(np.isfinite(high - low), (high - low) / 4, settings.excitation)
        return cls(
            bounds(settings.state_limit, settings.n),
            np.maximum(nearer, least),
            bounds(settings.input_rate_limit, settings.m) * settings.period,
        )

    def any(self) -> bool:
        """Say whether anything is limited."""
        return bool(np.isfinite(np.r_[self.state, self.command, self.change]).any())


def size_excitation(
    design: Design, K: Array, wanted: Array, limits: Limits, pole: float = 0.0
) -> Array:
    """Return the deviations, at most `wanted`, that keep the predicted spread inside the limits.

    Variances are linear in the squared deviations, so this is a second-order cone program.
    Half of the noise is low-passed with `pole`. Raises SolveError unless `K` stabilises.
    """
    own, added = _variances(design, K, limits)
    added[: design.model.n] /= 1 - pole  # its power at the low frequencies, which move a state most
    load = added * wanted**2 / np.maximum(1 - own, LEAST_ADDED_VARIANCE * own)[:, None]
    if load.sum(axis=1).max() <= 1:
        return wanted
    import cvxpy  # takes a second to load

    alone = 1 / np.sqrt(np.maximum(load.max(axis=0), 1.0))  # each input's share with no other's
    share = cvxpy.Variable(len(wanted), nonneg=True)
    cones = [
        cvxpy.norm(cvxpy.multiply(np.sqrt(row) * alone, share)) <= 1 for row in load if row.any()
    ]
    # The harmonic mean starves no input, and has an exact cone form.
    problem = cvxpy.Problem(cvxpy.Minimize(cvxpy.sum(cvxpy.inv_pos(share))), [*cones, share <= 1])
    try:
        with warnings.catch_warnings():  # a rough answer serves, and is clipped below
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cvxpy.ECOS)
    except cvxpy.SolverError as error:
        raise SolveError(f"ECOS could not size the excitation: {error}") from error
    if share.value is None:
        raise SolveError(f"ECOS could not size the excitation: {problem.status}")
    return wanted * alone * np.clip(share.value, 0.0, 1.0)


def strain(design: Design, K: Array, start: Array, limits: Limits) -> Array:
    """Return how much of each allowance `K` takes, where 1 or less is well inside the limit.

    The entries are the worst spread of [x, u, u⁺ − u] at rest, and each state's transient from
    `start`.
    """
    n = design.model.n
    try:
        spread = np.sqrt(_variances(design, K, limits)[0].max())
    except SolveError:
        return np.r_[np.inf, np.ones(n)]
    L, path = design.A + design.B @ K, [start]
    for _ in range(TRANSIENT_STEPS):
        path.append(L @ path[-1])
    errors = np.abs(np.array(path)[:, :n])
    return np.r_[spread, errors.max(axis=0) / np.maximum(TRANSIENT_ROOM * limits.state, errors[0])]


def _variances(design: Design, K: Array, limits: Limits) -> tuple[Array, Array]:
    """Return the variances of [x, u, u⁺ − u] over their allowances.

    The first result is the disturbance's part, and each column of the second is the part of a
    unit noise on one input.
    """
    (m, size), n = K.shape, design.model.n
    B, L = design.B, design.A + design.B @ K
    sources = [design.W, *(np.outer(column, column) for column in B.T)]
    spreads = np.array(np.hsplit(lyapunov(L.T, np.hstack(sources)), m + 1))
    outputs = np.vstack((np.eye(n, size), K, K @ (L - np.eye(size))))
    variances = np.einsum("ij,kjl,il->ik", outputs, spreads, outputs)
    variances[n : n + m, 1:] += np.eye(m)
    variances[n + m :, 0] += (K @ design.W @ K.T).diagonal()
    variances[n + m :, 1:] += (K @ B - np.eye(m)) ** 2 + np.eye(m)
    allowance = np.r_[
        limits.state / STATE_DEVIATIONS,
        limits.command / INPUT_DEVIATIONS,
        limits.change / INPUT_DEVIATIONS,
    ]
    variances = np.maximum(variances, 0.0) / allowance[:, None] ** 2
    return variances[:, 0], variances[:, 1:]
