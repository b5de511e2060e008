"""The slow half of the theory tuning: pure functions from the data to an outcome."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from typing_extensions import Self

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.identification.statistics import Statistics
from arslo_ros.law.policy import feedback_only
from arslo_ros.learning.tuning import Situation, SolveOutcome
from arslo_ros.lqr.problem import Form
from arslo_ros.lqr.relaxed import Relaxed, solve_relaxed
from arslo_ros.lqr.riccati import optimal_gain, spectral_radius
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.theory.confidence import Ellipsoid, Prior, warmup_prior
from arslo_ros.theory.constants import Constants, Problem, cost_floor, kappa_of, tune
from arslo_ros.theory.factors import Factors


class WarmupResult(NamedTuple):
    """What warm-up hands over. All the constants follow from it."""

    estimate: Array  # Θ₀, as [A B]
    kappa: float  # κ₁
    state_norm: float  # ‖x₁‖


class Update(NamedTuple):
    """What exploration needs of the last update."""

    start: WarmupResult
    kappa: float  # κ_t
    shape: Array  # times its transpose, KKᵀ + ‖P‖/α₀ I

    def to_json(self) -> list[Any]:
        """Return what a checkpoint keeps."""
        estimate, first_kappa, state_norm = self.start
        return [estimate.tolist(), first_kappa, state_norm, self.kappa, self.shape.tolist()]

    @classmethod
    def from_json(cls, saved: list[Any], n: int, m: int) -> "Update":
        """Take back what `to_json` returned. Raises TypeError or ValueError otherwise."""
        estimate, first_kappa, state_norm, kappa, shape = saved
        estimate = np.array(estimate, dtype=float).reshape(n, n + m)
        start = WarmupResult(estimate, float(first_kappa), float(state_norm))
        return cls(start, float(kappa), np.array(shape, dtype=float).reshape(m, m))


@dataclass(frozen=True, eq=False)
class PaperSettings:
    """The settings, in the paper's terms."""

    settings: LearnerSettings
    problem: Problem
    rho_bar: float | None  # None is ARSLO
    Q: Array
    R: Array
    alpha0: float
    factors: Factors = field(default_factory=Factors)  # only the scaled tuning has any

    @classmethod
    def of(cls, settings: LearnerSettings) -> Self:
        """Read the settings. Raises SettingsError when σ or ϑ is missing."""
        known = settings.model_dump(include={"noise_std", "theta_bound", "delta"})
        b_bound = settings.b_bound or known["theta_bound"]
        problem = Problem(n=settings.n, m=settings.m, b_bound=b_bound, **known)
        Q, R = np.array(settings.state_cost), np.array(settings.input_cost)
        return cls(settings, problem, rho_bar_of(settings), Q, R, cost_floor(Q, R))

    @property
    def optimism(self) -> float:
        """The whole factor on μ."""
        return self.settings.optimism * math.exp(self.factors.mu)

    def warmup_noise(self) -> Array:
        """A root of 2σ²κ₀² I. By def:stronstab, κ₀ is no less than 1 and ‖K0‖."""
        least = max(1.0, float(np.linalg.norm(self.settings.initial_gain, 2)))
        kappa0 = self.settings.kappa0 or least
        return math.sqrt(2) * self.problem.noise_std * kappa0 * np.eye(self.problem.m)

    def expected_kappa(self) -> float:
        """κ of `initial_estimate`, if there is one. Else the least that κ* can be, as P* ⪰ Q."""
        if self.settings.initial_estimate is None:
            return kappa_of(self.Q, self.alpha0)
        A, B = np.hsplit(np.array(self.settings.initial_estimate), [self.problem.n])
        try:
            return kappa_of(optimal_gain(A, B, self.Q, self.R)[1], self.alpha0)
        except SolveError as error:
            raise type(error)(f"initial_estimate (Θ₀): {error}") from None

    def constants(self, kappa: float, state_norm: float = 0.0) -> Constants:
        """The constants for this κ₁ and ‖x₁‖."""
        scale = self.settings.a_scale
        papers = tune(self.problem, kappa, self.rho_bar, first_state_norm=state_norm, a_scale=scale)
        return self.factors.on(papers)

    def prior(self, start: WarmupResult) -> Prior:
        """The first confidence set, from which all later ones grow."""
        constants = self.constants(start.kappa, start.state_norm)
        if not 0 < constants.ridge < math.inf:
            raise SolveError(f"λ = e^{constants.log_ridge:.0f} is out of a float's range")
        return Prior(self.problem, start.estimate, constants.epsilon, constants.ridge)

    def relax(self, ellipsoid: Ellipsoid, form: Form) -> Relaxed:
        """Solve one of the relaxed SDPs of this ellipsoid."""
        A, B = np.hsplit(ellipsoid.centre, [self.problem.n])
        U = self.optimism * ellipsoid.optimism(self.problem.theta_bound)
        C = block_diag(self.Q, self.R)
        return solve_relaxed(A, B, C, U, form=form, solver=self.settings.solver)


def try_to_end_warmup(design: PaperSettings, situation: Situation) -> SolveOutcome:
    """The stopping rule of alg:warmUp: begin once the ball is as small as its own κ₁ asks."""
    ball = ellipsoid_of(warmup_prior(design.problem), situation.statistics).ball()
    kappa = kappa_of(design.relax(ball, "spectral").P, design.alpha0)
    reached = ball.ball_radius()
    asked = design.constants(kappa, _state_norm(situation)).epsilon
    if reached > asked:
        reason = f"the model is known to within {reached:.3g}, and warm-up needs ε = {asked:.3g}"
        return SolveOutcome(reason, details={"ball_radius": reached, "epsilon": asked})
    return begin(design, ball.centre, kappa, situation)


def begin(
    design: PaperSettings, estimate: Array, kappa: float, situation: Situation
) -> SolveOutcome:
    """The step t = 1 of Alg:ACOLC and Alg:ACOLC+, which starts from Θ₀ with no data."""
    start = WarmupResult(estimate, kappa, _state_norm(situation))
    return update(design, start, Statistics.empty(design.problem.n, design.problem.m))


def update(design: PaperSettings, start: WarmupResult, statistics: Statistics) -> SolveOutcome:
    """An update of Alg:ACOLC and Alg:ACOLC+: K from the primal, and P from the paper's dual."""
    ellipsoid = ellipsoid_of(design.prior(start), statistics)
    K = design.relax(ellipsoid, "trace").K
    P = design.relax(ellipsoid, "spectral").P
    A, B = np.hsplit(ellipsoid.centre, [design.problem.n])
    if spectral_radius(A + B @ K) >= 1:  # the theorems rule this out, unless a or p̄ is scaled
        return SolveOutcome("the optimistic gain does not stabilise the estimate: μ is too large")
    shape = K @ K.T + np.linalg.norm(P, 2) / design.alpha0 * np.eye(len(K))
    details = {
        "P": P.tolist(),
        "estimate": ellipsoid.centre.tolist(),
        "V": ellipsoid.V.tolist(),
        "radius": ellipsoid.radius,
        "mu": design.optimism * ellipsoid.mu(design.problem.theta_bound),
    }
    return SolveOutcome(
        "the relaxed SDP's gain" if statistics.count else "the relaxed SDP's gain, from Θ₀",
        feedback_only(K, design.problem.n),
        forget=not statistics.count,
        details=details,
        notes=Update(start, kappa_of(P, design.alpha0), np.linalg.cholesky(shape)),
    )


def rho_bar_of(settings: LearnerSettings) -> float | None:
    """Return ρ̄, or None for ARSLO."""
    return None if settings.algorithm == "arslo" else settings.rho_bar


def ellipsoid_of(prior: Prior, statistics: Statistics) -> Ellipsoid:
    """Return the confidence ellipsoid of these data."""
    return prior.ellipsoid(statistics.gram(), statistics.cross().T)


def _state_norm(situation: Situation) -> float:
    return float(np.linalg.norm(situation.errors[: situation.statistics.n]))
