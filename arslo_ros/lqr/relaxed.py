"""The optimistic gain: one door to the relaxed SDPs and their solvers.

Once U•Σ ≥ 1 the optimism cancels all the noise, and ΣuxΣxx⁻¹ does not exist or does not stabilise
the estimate. `fast.solve` then raises SaturatedError, and `solve_relaxed` goes on:

- In the trace form, if some feasible P has the limit as its trace, it answers with that P and the
  Riccati gain at the limit, whose slowest pole may be all but 1. Neither is unique.
- Otherwise Clarabel answers, with K = ΣuxΣxx⁺, or proves that the problem is infeasible. That is
  rare, but it can take minutes beyond 30 states.
"""

from contextlib import suppress

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError, SolveError
from arslo_ros.lqr import fast
from arslo_ros.lqr.problem import Form, Relaxed
from arslo_ros.lqr.riccati import require_finite

__all__ = ["Relaxed", "require_solver", "solve_relaxed"]


def solve_relaxed(
    A: Array,
    B: Array,
    C: Array,
    U: Array,
    *,
    form: Form = "trace",
    solver: str = "fast",
    start: Array | None = None,
) -> Relaxed:
    """Solve the relaxed SDP of the estimate (A, B) for the gain K (u = K x) and the dual P.

    C = diag(Q, R) is the cost, where Q may be semidefinite, and U = μV⁻¹ is the optimism; both
    are (n+m) × (n+m). The "trace" form is the primal eq:RelaxedSDP with its true dual, and the
    "spectral" form is the paper's dual eq:RedSDP_DUALP. The relaxed value is σ² tr P.

    The "fast" solver is policy iteration, from the gain `start` if that stabilises the estimate.
    It checks its answer, and turns to "clarabel" if the check fails. Under heavy optimism the
    optimal K and P are not unique, and K need not stabilise even the estimate.

    Raises InfeasibleError or SolveError when there is no solution, SettingsError for bad options.
    """
    require_solver(solver)
    if form not in ("trace", "spectral"):
        raise SettingsError(f"form: {form!r} is unknown; use 'trace' or 'spectral'")
    _require_shapes(A, B, C, U, start)
    require_finite(A=A, B=B, C=C, U=U)
    if solver == "fast":
        with suppress(SolveError):
            return fast.solve(A, B, C, U, form, start, saturate=True)
    from arslo_ros.lqr import conic  # cvxpy takes a second to load

    return conic.solve(A, B, C, U, form)


def require_solver(solver: str) -> None:
    """Raise SettingsError unless `solver` names one that can solve an SDP."""
    if solver not in ("fast", "clarabel"):
        ecos = str(solver).lower() == "ecos"
        cause = "ECOS has no semidefinite cone" if ecos else f"{solver!r} is unknown"
        raise SettingsError(f"solver: {cause}; use 'fast' or 'clarabel' for the relaxed SDP")


def _require_shapes(A: Array, B: Array, C: Array, U: Array, start: Array | None) -> None:
    if B.ndim != 2:
        raise SettingsError(f"B has shape {B.shape}; it must be an n × m matrix")
    n, m = B.shape
    joint = (n + m, n + m)
    wanted = ("A", A, (n, n)), ("C", C, joint), ("U", U, joint), ("start", start, (m, n))
    for name, matrix, shape in wanted:
        if matrix is not None and matrix.shape != shape:
            raise SettingsError(f"{name} has shape {matrix.shape}; with this B it must be {shape}")
