"""Factors on a and p̄ with which the theory tuning reaches its √t regime in a run that can be made.

Let I_t be the summed covariance of the noise, and Ψ = R + BᵀPB. The noise has cost tr(Ψ I_t), and
optimism takes about the share q = μ tr P/(Ψ (λ + I_t)) out of the cost of a change of gain: as q
nears 1, the gain runs away. Both μ and, once t is past c̄, I_t grow as √(r t), so q settles:

    1/q = λ/(M √t) + (1 − atan(τ)/τ)/q∞,   τ = √(t/c̄),   M = 2ϑ √(r ‖V‖/t) tr P/Ψ

p̄ alone sets q∞, and regret is then about m μ tr P/q∞. Before c̄ only λ, which grows with c̄, holds
q down. So p̄ is scaled for a given q∞, and a for the least c̄ that keeps q under a given peak.

With q∞ = 1/4, regret is about 4 m μ tr P (1 − atan(τ)/τ). As μ grows like √(t log t), √t shows from
about 1000 c̄ on, and before c̄ regret grows faster than t.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import brentq

from arslo_ros.benchmark.problems import PosedPlant, named_problem
from arslo_ros.learning.theory.solves import PaperSettings
from arslo_ros.lqr.riccati import lyapunov, optimal_gain
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.theory import constants
from arslo_ros.theory.confidence import Prior

LAST_SHARE = 0.25  # q∞
# Past this, optimism shrinks P, the noise dies with κ, and later gains are refused or run away.
PEAK_SHARE = 0.5
START_STREAM = (1 << 22,)
GENTLE = "gentle"


def problem_of(name: str) -> PosedPlant:
    """Return a named problem, or x⁺ = 0.1 (x + u) + w with R = 20, whose M and c̄ are small."""
    if name != GENTLE:
        return named_problem(name)
    one = np.ones((1, 1))
    return PosedPlant(0.1 * one, 0.1 * one, one, 20 * one, one, 0 * one, one[0])


def factors(problem: PosedPlant, rho_bar: float | None) -> dict[str, float]:
    """Return `a_scale` and `p_scale`, to two digits, for a plant with unit noise."""
    A = problem.A
    B = problem.B
    Q = problem.Q
    R = problem.R
    n, m = B.shape
    K, P = optimal_gain(A, B, Q, R)
    alpha0 = constants.cost_floor(Q, R)
    kappa = constants.kappa_of(P, alpha0)
    known = constants.Problem(n=n, m=m, **_known(problem))
    papers = constants.tune(known, kappa, rho_bar)
    per_mu = P.trace() / np.linalg.eigvalsh(R + B.T @ P @ B)[0]

    # I_t over μ, in its weakest direction, with the paper's own p̄.
    shape = np.linalg.eigvalsh(K @ K.T)[0] + np.linalg.norm(P, 2) / alpha0
    bought = papers.exploration(1, kappa, 1.0, 1.0) * (1 + papers.c_bar) * shape / known.theta_bound

    # The peak comes at a small τ, where 1/q = b/τ + τ²/(3 q∞) with b = λ/(M √c̄).
    b = math.sqrt(4 * LAST_SHARE / (9 * PEAK_SHARE**3))
    ridge_share = papers.ridge / papers.c_bar
    joint = np.vstack((np.eye(n), K))
    rate = np.linalg.norm(joint @ lyapunov((A + B @ K).T, problem.W) @ joint.T, 2)  # ‖V‖/t
    prior = Prior(known, np.hstack((A, B)), papers.epsilon, papers.ridge)
    radius = prior.radius(n * math.log1p(rate / ridge_share))
    M = 2 * known.theta_bound * math.sqrt(radius * rate) * per_mu
    # Where M is small, the r in μ = r + 2ϑ√(r‖V‖) counts too, and asks for λ ≥ r.
    log_c_bar = math.log(max((b * M / ridge_share) ** 2, radius / ridge_share))

    def excess(log_scale: float) -> float:
        scaled = constants.tune(known, kappa, rho_bar, a_scale=math.exp(log_scale))
        return scaled.log_c_bar - log_c_bar

    a_scale = math.exp(brentq(excess, -papers.log_a, 0.0))
    p_scale = per_mu / LAST_SHARE / bought
    return {"a_scale": float(f"{a_scale:.2g}"), "p_scale": float(f"{p_scale:.2g}")}


def told_options(problem: PosedPlant, options: dict[str, Any]) -> dict[str, Any]:
    """Return the true σ and bounds, and a Θ₀ that is ε/2 off in a random direction."""
    truth = np.hstack((problem.A, problem.B))
    told = _known(problem) | {"initial_estimate": truth}
    design = PaperSettings.of(LearnerSettings.parse(options | told))
    epsilon = design.constants(design.expected_kappa()).epsilon
    rng = np.random.default_rng(np.random.SeedSequence(options["seed"], spawn_key=START_STREAM))
    error = rng.standard_normal(truth.shape)
    return told | {"initial_estimate": truth + epsilon / 2 * error / np.linalg.norm(error)}


def _known(problem: PosedPlant) -> dict[str, Any]:
    theta_bound = np.linalg.norm(np.hstack((problem.A, problem.B)), 2)
    return {"noise_std": 1.0, "theta_bound": theta_bound, "b_bound": np.linalg.norm(problem.B, 2)}
