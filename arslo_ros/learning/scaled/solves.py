"""The slow half of the scaled tuning: it finds the factors, and calls the theory tuning's solves.

The factors on λ, c̄ and β are fixed when warm-up ends. Those on μ and p̄ follow the estimate, so each
update finds them anew.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.identification.statistics import Statistics
from arslo_ros.law.policy import feedback_only
from arslo_ros.learning.scaled.frame import UnitFrame
from arslo_ros.learning.theory import solves
from arslo_ros.learning.theory.solves import PaperSettings, Update, WarmupResult, ellipsoid_of
from arslo_ros.learning.tuning import Situation, SolveOutcome
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.theory.confidence import Ellipsoid, warmup_prior
from arslo_ros.theory.constants import kappa_of, tune
from arslo_ros.theory.factors import Factors, Needs, log_ratio

__all__ = ["Standing", "begin_from_estimate", "try_to_end_warmup", "update"]

# The factors that each value of `unscaled` leaves at 1.
UNSCALED = {
    "none": (),
    "a": ("radius", "ridge", "c_bar"),
    "beta": ("beta",),
    "mu": ("mu",),
    "p": ("p_bar",),
    "all": tuple(vars(Factors())),
}


@dataclass(frozen=True)
class ScaledSolveRules:
    """The constants of warm-up's end."""

    # Residuals beyond the n that give Ŵ its rank. With fewer, luck makes Ŵ small and ends warm-up.
    freedom: int = 8


RULES = ScaledSolveRules()


class Standing(NamedTuple):
    """Where an update leaves the algorithm. `update` is in the units of `frame`."""

    frame: UnitFrame
    factors: Factors
    update: Update


def try_to_end_warmup(settings: LearnerSettings, situation: Situation) -> SolveOutcome:
    """The stopping rule of alg:warmUp. The notes of a refusal are a root of the next noise."""
    given = UnitFrame.given(settings)
    count = situation.statistics.count
    try:
        frame = given or UnitFrame.estimated(settings, situation.statistics)
        design = frame.design(settings, Factors())
        data = ellipsoid_of(warmup_prior(design.problem), frame.convert(situation.statistics))
        needs = _needs(design, frame, data)
    except (SolveError, np.linalg.LinAlgError) as error:
        return SolveOutcome(f"the data give no model yet: {error}")
    ball = data.ball()
    state_norm = _state_norm(frame, situation)
    kappa = kappa_of(_cautious(design, needs, ball).relax(ball, "spectral").P, design.alpha0)
    start = WarmupResult(ball.centre, kappa, state_norm)
    # r₁ = λε² stands for r^w. So warm-up ends when λmin(V̄) has reached λ.
    radius = math.log(2 * data.centre.size * design.problem.noise_std**2 / data.radius)
    factors = _with(_first_factors(design, needs, start, needs.ridge()), settings, radius=radius)
    reached = ball.ball_radius() * math.exp(factors.radius / 2)
    asked = replace(design, factors=factors).constants(kappa, state_norm).epsilon
    reason = f"the model is known to within {reached:.3g}, and warm-up needs ε = {asked:.3g}"
    if not given and count < 2 * settings.n + settings.m + RULES.freedom:
        reason = "too few transitions to estimate the process noise"
    elif reached <= asked:
        # Θ₀ counts for all that warm-up has shown. A quiet plant would leave λ next to nothing.
        ridge = needs.ridge() * (asked / reached) ** 2
        factors = _with(_first_factors(design, needs, start, ridge), settings, radius=radius)
        return _begin(settings, frame, factors, start)
    details = {"ball_radius": reached, "epsilon": asked}
    return SolveOutcome(reason, details=details, notes=_warmup_noise(design, frame, needs, data))


def begin_from_estimate(
    settings: LearnerSettings, frame: UnitFrame, situation: Situation
) -> SolveOutcome:
    """The step t = 1, with `initial_estimate` in place of warm-up."""
    design = frame.design(settings, Factors())
    estimate = np.array(settings.initial_estimate)
    start = WarmupResult(estimate, design.expected_kappa(), _state_norm(frame, situation))
    needs = Needs(estimate, frame.W, design.Q, design.R, design.rho_bar)
    return _begin(settings, frame, _first_factors(design, needs, start, needs.ridge()), start)


def update(
    settings: LearnerSettings,
    frame: UnitFrame,
    factors: Factors,
    start: WarmupResult,
    statistics: Statistics,
) -> SolveOutcome:
    """An update of Alg:ACOLC and Alg:ACOLC+. Its notes are a `Standing`."""
    design = frame.design(settings, factors)
    data = frame.convert(statistics)
    ellipsoid = ellipsoid_of(design.prior(start), data)
    try:
        needs = _needs(design, frame, ellipsoid)
    except SolveError:
        return SolveOutcome("no gain stabilises the estimate")
    design = _cautious(design, needs, ellipsoid)
    outcome = solves.update(design, start, data)
    if outcome.policy is None:
        return outcome
    found: Update = outcome.notes
    constants = design.constants(start.kappa, start.state_norm)
    p_bar = needs.exploration_factor(constants, found.kappa, found.shape)
    standing = Standing(frame, _with(design.factors, settings, p_bar=p_bar), found)
    K, best = (frame.commands @ gain @ frame.T for gain in (outcome.policy.K, needs.K))
    details = _in_the_users_units(outcome.details, frame) | {
        "optimism": float(np.linalg.norm(K - best) / (np.linalg.norm(best) + 1e-300)),
        "log10_factors": standing.factors.decades(),
    }
    return replace(outcome, policy=feedback_only(K, settings.n), details=details, notes=standing)


def _begin(
    settings: LearnerSettings, frame: UnitFrame, factors: Factors, start: WarmupResult
) -> SolveOutcome:
    return update(settings, frame, factors, start, Statistics.empty(settings.n, settings.m))


def _needs(design: PaperSettings, frame: UnitFrame, ellipsoid: Ellipsoid) -> Needs:
    return Needs(ellipsoid.centre, frame.W, design.Q, design.R, design.rho_bar)


def _with(factors: Factors, settings: LearnerSettings, **found: float) -> Factors:
    """Return these factors with those that the rule has found, but for the `unscaled` ones."""
    kept = UNSCALED[settings.unscaled]
    return replace(factors, **{name: value for name, value in found.items() if name not in kept})


def _first_factors(
    design: PaperSettings, needs: Needs, start: WarmupResult, ridge: float
) -> Factors:
    """Return the factors that give λ = `ridge`. `a_scale` is no part of them, so it acts on top."""
    papers = tune(design.problem, start.kappa, design.rho_bar, first_state_norm=start.state_norm)
    factors = _with(
        Factors(),
        design.settings,
        ridge=log_ratio(ridge, papers.log_ridge),
        c_bar=log_ratio(needs.c_bar(ridge), papers.log_c_bar),
        beta=log_ratio(needs.beta(), papers.log_beta),
    )
    return replace(factors, beta=factors.beta + math.log(design.settings.beta_scale))


def _cautious(design: PaperSettings, needs: Needs, ellipsoid: Ellipsoid) -> PaperSettings:
    """Return the design with μ cut to what the paper's condition allows on this ellipsoid."""
    papers = math.log(ellipsoid.mu(design.problem.theta_bound))
    mu = min(log_ratio(needs.mu(ellipsoid.V), papers), 0.0)
    return replace(design, factors=_with(design.factors, design.settings, mu=mu))


def _warmup_noise(design: PaperSettings, frame: UnitFrame, needs: Needs, data: Ellipsoid) -> Array:
    """Return a root of the even noise that costs as much as the process noise, times κ₀²."""
    settings = design.settings
    if settings.unscaled == "all":
        return design.warmup_noise()
    weight = needs.input_weight(np.linalg.inv(data.V)).trace()
    return (settings.kappa0 or 1.0) / math.sqrt(weight) * frame.commands


def _in_the_users_units(details: dict, frame: UnitFrame) -> dict:
    """Convert the details of `solves.update`, so that μ‖P‖ zᵀV⁻¹z keeps its value."""
    P = np.array(details["P"])
    back = np.linalg.inv(frame.joint)
    own_P = frame.T.T @ P @ frame.T
    return details | {
        "P": own_P.tolist(),
        "estimate": frame.model_of(np.array(details["estimate"])).tolist(),
        "V": (back @ details["V"] @ back.T).tolist(),
        "mu": details["mu"] * float(np.linalg.norm(P, 2) / (np.linalg.norm(own_P, 2) + 1e-300)),
    }


def _state_norm(frame: UnitFrame, situation: Situation) -> float:
    return float(np.linalg.norm(frame.T @ situation.errors[: len(frame.T)]))
