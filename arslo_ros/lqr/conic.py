"""The relaxed SDPs as the paper writes them, in cvxpy for Clarabel: reference and fallback.

The noise is W = I. Any other σ² scales Σ and the value, and leaves K and P as they are.
"""

import warnings

import cvxpy as cp
import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import InfeasibleError, SolveError
from arslo_ros.lqr.balanced import Balanced
from arslo_ros.lqr.problem import Form, Relaxed, weighs_every_state

__all__ = ["solve", "solve_dual", "solve_primal"]


def solve(A: Array, B: Array, C: Array, U: Array, form: Form) -> Relaxed:
    """The primal where it applies, since it gives the more exact gain; otherwise the dual."""
    if form == "trace" and weighs_every_state(C, len(A)):
        return solve_primal(A, B, C, U)
    return solve_dual(A, B, C, U, form)


def solve_primal(A: Array, B: Array, C: Array, U: Array) -> Relaxed:
    """Minimise C•Σ over Σ ⪰ 0 with Σxx ⪰ ΘᵀΣΘ + W − (Σ•U) W (eq:RelaxedSDP).

    K is ΣuxΣxx⁻¹ (eq:obtPol), and P is the constraint's multiplier.
    """
    n = len(A)
    scaled = Balanced(A, B, C, U)
    Sigma = cp.Variable(C.shape, PSD=True)
    noise = (1 - cp.trace(scaled.U @ Sigma)) * scaled.W
    balance = Sigma[:n, :n] >> scaled.model @ Sigma @ scaled.model.T + noise
    _run(cp.Problem(cp.Minimize(cp.trace(scaled.C @ Sigma)), [balance]))
    return scaled.answer(np.asarray(Sigma.value), np.asarray(balance.dual_value))


def solve_dual(A: Array, B: Array, C: Array, U: Array, form: Form) -> Relaxed:
    """Maximise P•W over P ⪰ 0 with C − diag(P, 0) + ΘPΘᵀ ⪰ sU.

    With s = ‖P‖ ("spectral") this is eq:RedSDP_DUALP; with s = tr P ("trace") it is the true dual
    of the primal. K comes from the constraint's multiplier Σ.
    """
    n = len(A)
    scaled = Balanced(A, B, C, U)
    P = cp.Variable((n, n), symmetric=True)
    size = cp.Variable()
    states = np.eye(n, len(C))
    ahead = scaled.model.T @ P @ scaled.model
    bellman = scaled.C - states.T @ P @ states + ahead >> size * scaled.U
    root = np.sqrt(scaled.W)
    plain = root @ P @ root  # the caller's P, over a constant
    constraints = [
        bellman,
        size == cp.trace(plain) if form == "trace" else size * np.eye(n) >> plain,
    ]
    if weighs_every_state(C, n):
        constraints.append(P >> 0)
    _run(cp.Problem(cp.Maximize(cp.trace(plain)), constraints))
    return scaled.answer(np.asarray(bellman.dual_value), np.asarray(P.value))


def _run(problem: cp.Problem) -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # it repeats the status read below
            # With the default, 1e-8, its first factorisation breaks down at 48 states.
            problem.solve(solver=cp.CLARABEL, static_regularization_constant=1e-7)
    except cp.SolverError as error:
        raise SolveError("Clarabel failed on the relaxed SDP for P and Σ") from error
    if problem.status in cp.settings.INF_OR_UNB:  # an unbounded dual is an infeasible primal
        raise InfeasibleError(
            "the relaxed SDP is infeasible: no covariance Σ meets its constraint, "
            "because the inputs do not reach an unstable mode of the estimate (A, B)"
        )
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolveError(f"Clarabel left the relaxed SDP for P and Σ at '{problem.status}'")
