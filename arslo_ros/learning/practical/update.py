"""One update of the practical tuning: frozen statistics in; a policy, or a refusal, out."""

import contextlib
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.identification.change import ChangeDetector
from arslo_ros.identification.model import Structure, fit
from arslo_ros.identification.selection import Identified, chance_of_no_effect, identify, negligible
from arslo_ros.learning.practical.candidates import Candidate, shorter_steps
from arslo_ros.learning.practical.certificate import Ensemble, passes_small_gain
from arslo_ros.learning.practical.design import Design
from arslo_ros.learning.practical.exploration import exploration_factor
from arslo_ros.learning.practical.headroom import Limits, size_excitation, strain
from arslo_ros.learning.randomness import POSTERIOR, stream
from arslo_ros.learning.tuning import Outcome, Situation
from arslo_ros.lqr.history import history_of, pad_columns
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Notes", "least_count", "update"]

FINALISTS = 2
CLOSE = 0.1  # a gain this near the estimate's optimal cost counts as the whole step
STAKE = 0.25  # of the cost still to be saved: what warm-up spends on noise once it has left K0
TRUSTED_SHARE = 0.02  # of the draws: a gain in use that stabilises fewer is refuted
EFFECT_CHANCE = 3e-3  # the inputs' effect must be this unlikely a fluke before K0 is left
NO_EFFECT_CHANCE = 0.02
PATIENCE = 40  # times n + m: transitions before a lack of effect or of fit is worth a warning


@dataclass
class Notes:
    """What an update finds beside the gain."""

    certified: bool = False  # the whole step passed, which ends warm-up
    dwell: int = 0
    exploration: Array | None = None
    excitation: Array | None = None
    detector: ChangeDetector | None = None
    warnings: tuple[str, ...] = ()


def least_count(n: int, m: int) -> int:
    """Return the transitions that a first update needs."""
    return 2 * n + m + 3  # n + m regressors and a constant, and n + 2 degrees of freedom for W


@np.errstate(all="ignore")  # wild draws and candidates overflow, and are refused for it
def update(settings: LearnerSettings, situation: Situation, warming: bool) -> Outcome:
    """Estimate the plant, solve the relaxed SDP, and take as much of the step as is certified."""
    statistics = situation.statistics
    if statistics.count < least_count(settings.n, settings.m):
        return Outcome("too few transitions to judge a gain", notes=Notes())
    found = identify(statistics, settings.history)
    if found.model.freedom < settings.n + 2:
        return Outcome("too few transitions for a model with this much history", notes=Notes())
    return _Update(settings, situation, warming, found).run()


class _Update:
    def __init__(
        self, settings: LearnerSettings, situation: Situation, warming: bool, found: Identified
    ) -> None:
        self.settings, self.situation, self.warming = settings, situation, warming
        self.model, self.white = found.model, found.white
        laws = [situation.policy, situation.spare or situation.policy]
        history = max(self.model.structure.history, *(history_of(p.K, settings.n) for p in laws))
        Q, R = np.array(settings.state_cost), np.array(settings.input_cost)
        self.design = Design.of(self.model, Q, R, history)
        self.present = self._padded(situation.policy.K)
        self.on_K0 = np.array_equal(situation.policy.K, settings.initial_gain)
        self.limits = Limits.of(settings)
        self.patient = situation.statistics.count < PATIENCE * (settings.n + settings.m)
        self.notes = Notes()
        self.gap: float | None = None  # the cost a step that better knowledge could still save

    def run(self) -> Outcome:
        outcome = self._objection() or self._decide()
        with contextlib.suppress(SolveError):  # on an unstable estimate, the noise stays as it is
            self._plan_noise(outcome)
        if self.notes.certified or not self.warming or not self.patient:
            self.notes.detector = self._detector()
        details = {
            "samples": self.situation.statistics.count,
            "history": self.model.structure.history,
        }
        return replace(outcome, notes=self.notes, details=details)

    def _objection(self) -> Outcome | None:
        """Refuse when the model is no ground for any gain."""
        settings, model = self.settings, self.model
        if not self.white:
            reason = "the model does not fit: its residuals are not white, so no gain is certified"
            if not self.patient:
                self._warn(f"{reason}; check for delay or noise, and raise history")
            return Outcome(reason)
        for index in range(settings.m):
            if not self.patient and chance_of_no_effect(model, [index]) > NO_EFFECT_CHANCE:
                self._warn(f"{settings.input_name(index)}: this input has no measurable effect")
        chance = chance_of_no_effect(model, range(settings.m))
        lost = chance > NO_EFFECT_CHANCE and not self.patient
        if lost or (chance > EFFECT_CHANCE and self.on_K0):
            return Outcome("no input has a measurable effect yet", refuted=lost)
        return None

    def _decide(self) -> Outcome:
        settings = self.settings
        rho_bar = 8.0 if settings.algorithm == "arslo" else settings.rho_bar
        try:
            target = self.design.optimistic_gain(
                rho_bar=rho_bar, delta=settings.delta, solver=settings.solver
            )
            self.design.cost(target)  # it must stabilise the estimate
        except SolveError as error:
            return Outcome(f"the estimate has no optimal gain: {error}")
        rng = stream(settings.seed, POSTERIOR, self.situation.step)
        ensemble = Ensemble(self.model, self.present, rng)
        if ensemble.share >= TRUSTED_SHARE:
            return self._advance(ensemble, target)
        return self._rescue(ensemble, target)

    def _advance(self, ensemble: Ensemble, target: Array) -> Outcome:
        """Take the gain of least mean cost among the first few that do no harm."""
        design, present = self.design, self.present
        whole = Candidate("the whole step", target)
        self.notes.certified = self._passes(ensemble, target)
        if self.notes.certified and self._fits_limits(target):
            half = Candidate("50% of the whole step", (present + target) / 2)
            finalists, tried = [whole], [half]
        elif self.notes.certified or self.settings.partial_steps or not self.warming:
            finalists, tried = [Candidate("", present)], shorter_steps(design, present, target)
        else:
            return Outcome("the whole step fails the certificate, and partial_steps is off")
        usable = (c for c in tried if self._passes(ensemble, c.K) and self._fits_limits(c.K))
        finalists += islice(usable, FINALISTS)
        costs = ensemble.mean_costs([c.K for c in finalists], design.Q, design.R, target)
        best = design.cost(target)
        chosen = finalists[int(np.argmin(np.round(np.divide(costs, best), 6)))]  # a tie: the first
        self.gap = min(costs) - best
        if chosen.K is present:
            return Outcome("no better gain passes the certificate and stays inside the limits")
        self.notes.certified |= design.cost(chosen.K) < (1 + CLOSE) * best
        return self._accept(chosen.K, f"{chosen.name} passes the certificate")

    def _rescue(self, ensemble: Ensemble, target: Array) -> Outcome:
        """The data refute the gain in use. Any other goes back to K0; K0 itself stays, unless
        the plant has changed since it last held it and another gain stands by itself."""
        spare = self.situation.spare
        reason = f"the gain in use stabilises {ensemble.share:.0%} of the plants that fit the data"
        if not (self.on_K0 and spare):
            return Outcome(reason, refuted=True)
        for name, K in ("the new one", target), ("the one learned before", self._padded(spare.K)):
            if self._is_robust(K) and ensemble.stabilises_all(K):
                return self._accept(K, f"{reason}, and {name} all of them")
        return Outcome(reason)

    def _plan_noise(self, outcome: Outcome) -> None:
        K = self._padded(outcome.policy.K) if outcome.policy else self.present
        loudest = np.array(self.settings.excitation)
        if self.limits.any():
            loudest = self.notes.excitation = size_excitation(self.design, K, loudest, self.limits)
        if self.notes.certified or not self.warming:
            self.notes.exploration = exploration_factor(self.design, K, 0.0, loudest)
        elif self.gap is not None and (outcome.policy or not self.on_K0):
            self.notes.exploration = exploration_factor(self.design, K, STAKE * self.gap, loudest)

    def _detector(self) -> ChangeDetector | None:
        """Watch a little more than the model holds: a new load shows first in the constant, and
        a new gain can bring out a lag that sensor noise had hidden."""
        chosen, statistics = self.model.structure, self.situation.statistics
        more = bool(chosen.history)
        watched = fit(
            statistics, Structure(chosen.past_inputs + more, chosen.past_states + more, True)
        )
        return ChangeDetector(watched, negligible(statistics)) if watched.freedom > 0 else None

    def _passes(self, ensemble: Ensemble, K: Array) -> bool:
        return self._is_robust(K) and ensemble.does_no_harm(K)

    def _is_robust(self, K: Array) -> bool:
        asked = self.settings.certificate == "robust"
        return not asked or passes_small_gain(self.model, K, self.settings.delta)

    def _fits_limits(self, K: Array) -> bool:
        if not self.limits.any():
            return True
        situation = self.situation
        start = situation.recent[: len(self.design.A)]
        new, old = (
            strain(self.design, policy, start, situation.reference, self.limits)
            for policy in (self.design.policy(K), situation.policy)
        )
        return new <= max(old, 1.0)

    def _accept(self, K: Array, reason: str) -> Outcome:
        self.notes.dwell = self.design.dwell(self.present, K)
        return Outcome(reason, self.design.policy(K))

    def _padded(self, K: Array) -> Array:
        return pad_columns(K, len(self.design.A))

    def _warn(self, warning: str) -> None:
        self.notes.warnings += (warning,)
