"""The relaxed SDPs as the paper writes them, in cvxpy for Clarabel: reference and fallback.

The noise is W = I. Any other σ² scales Σ and the value, and leaves K and P as they are.
"""

import warnings

import cvxpy as cp
import numpy as np
import scipy.linalg

from arslo_ros.arrays import Array
from arslo_ros.errors import InfeasibleError, SolveError
from arslo_ros.lqr.problem import Form, Relaxed, weighs_every_state

__all__ = ["solve", "solve_dual", "solve_primal"]

VANISHED = 1e-6  # a variance within Clarabel's error of zero, beside the noise's 1


def solve(A: Array, B: Array, C: Array, U: Array, form: Form) -> Relaxed:
    """The primal where it applies, since it gives the more exact gain; otherwise the dual."""
    if form == "trace" and weighs_every_state(C, len(A)):
        return solve_primal(A, B, C, U)
    return solve_dual(A, B, C, U, form)


def solve_primal(A: Array, B: Array, C: Array, U: Array) -> Relaxed:
    """Minimise C•Σ over Σ ⪰ 0 with Σxx ⪰ ΘᵀΣΘ + I − (Σ•U) I (eq:RelaxedSDP).

    K is ΣuxΣxx⁻¹ (eq:obtPol), and P is the constraint's multiplier.
    """
    n, m = B.shape
    model, unit = np.hstack((A, B)), np.abs(C).max()
    Sigma = cp.Variable((n + m, n + m), PSD=True)
    excess = Sigma[:n, :n] - model @ Sigma @ model.T - (1 - cp.trace(U @ Sigma)) * np.eye(n)
    balance = excess >> 0
    _run(cp.Problem(cp.Minimize(cp.trace(C / unit @ Sigma)), [balance]))
    P = unit * np.asarray(balance.dual_value)
    return Relaxed(_gain(np.asarray(Sigma.value), n), (P + P.T) / 2, "clarabel")


def solve_dual(A: Array, B: Array, C: Array, U: Array, form: Form) -> Relaxed:
    """Maximise tr P over P ⪰ 0 with C − diag(P, 0) + ΘPΘᵀ ⪰ sU.

    With s = ‖P‖ ("spectral") this is eq:RedSDP_DUALP; with s = tr P ("trace") it is the true dual
    of the primal. K comes from the constraint's multiplier Σ.
    """
    n, m = B.shape
    model, states, unit = np.hstack((A, B)), np.eye(n, n + m), np.abs(C).max()
    P, size = cp.Variable((n, n), symmetric=True), cp.Variable()
    bellman = C / unit - states.T @ P @ states + model.T @ P @ model >> size * U
    constraints = [bellman, size == cp.trace(P) if form == "trace" else size * np.eye(n) >> P]
    if weighs_every_state(C, n):
        constraints.append(P >> 0)
    _run(cp.Problem(cp.Maximize(cp.trace(P)), constraints))
    K = _gain(np.asarray(bellman.dual_value), n)
    return Relaxed(K, unit * np.asarray(P.value), "clarabel")


def _run(problem: cp.Problem) -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # it repeats the status read below
            problem.solve(solver=cp.CLARABEL)
    except cp.SolverError as error:
        raise SolveError("Clarabel failed on the relaxed SDP for P and Σ") from error
    if problem.status in cp.settings.INF_OR_UNB:  # an unbounded dual is an infeasible primal
        raise InfeasibleError(
            "the relaxed SDP is infeasible: no covariance Σ meets its constraint, "
            "because the inputs do not reach an unstable mode of the estimate (A, B)"
        )
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolveError(f"Clarabel left the relaxed SDP for P and Σ at '{problem.status}'")


def _gain(Sigma: Array, n: int) -> Array:
    """ΣuxΣxx⁻¹. Heavy optimism cancels all the noise, and K is zero where Σxx then vanishes."""
    return Sigma[n:, :n] @ scipy.linalg.pinvh(Sigma[:n, :n], atol=VANISHED, rtol=0)
