"""One update of the practical tuning: from a copy of the statistics to a policy, or a refusal.

No model takes away the gain that stabilises the machine: it can only propose a step. When the whole
step fails, the first two shorter ones that pass compete with the gain in use, by their mean cost
over the certificate's draws. A gain's predicted commands must fit inside their limits, or take no
more of them than the gain in use does.

Until a model can price the gain in use (with past states, until warm-up has left K0), the noise is
that of `excitation`. Then it costs a share of what is still to be saved each step.
"""

import contextlib
import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.identification.change import ChangeDetector, detector_for
from arslo_ros.identification.lasting_effect import with_lasting_effect
from arslo_ros.identification.reach import drifting_states, without_drift
from arslo_ros.identification.selection import Identified, identify
from arslo_ros.learning.clock import Clock
from arslo_ros.learning.practical import candidates, evidence
from arslo_ros.learning.practical.candidates import Candidate, Search
from arslo_ros.learning.practical.certificate import Ensemble, passes_small_gain
from arslo_ros.learning.practical.design import Design
from arslo_ros.learning.practical.exploration import exploration_factor
from arslo_ros.learning.practical.forward import arm_policy, tracking_policy
from arslo_ros.learning.practical.headroom import usage
from arslo_ros.learning.practical.step import StepBound
from arslo_ros.learning.randomness import POSTERIOR, stream
from arslo_ros.learning.tuning import Situation, SolveOutcome, Terms
from arslo_ros.lqr.history import history_of, over_lags, pad_columns
from arslo_ros.lqr.margins import margins
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Notes", "update"]


@dataclass(frozen=True)
class UpdateRules:
    """The constants of an update. "Linear" ones were chosen for regret on linear plants."""

    finalists: int = 2  # shorter steps that compete with the gain in use
    cut_short: float = 0.5  # of the reach: after a longer step the next update is due at once
    stake: float = 0.25  # of the cost still to be saved, that warm-up spends on noise (linear)
    trial_share: float = 1 / 8  # of the transitions so far
    shortest_trial: int = 3  # samples
    longest_trial: float = 2.5  # seconds
    fade_share: float = 1 / 3  # of a trial, in which a gain for a model with past states fades in


RULES = UpdateRules()


@dataclass
class Notes:
    """What an update finds beside the gain."""

    arrived: bool = False  # the whole step is taken, which ends warm-up once it is validated
    cut_short: bool = False  # the bound on a step kept the gain from going further
    waiting: bool = False  # for more data
    has_memory: bool = False  # the model has past states
    dwell: int = 0
    exploration: Array | None = None
    detector: ChangeDetector | None = None
    warnings: tuple[str, ...] = ()


@np.errstate(all="ignore")  # wild draws and candidates overflow, and are refused for it
def update(
    settings: LearnerSettings, situation: Situation, seeking: bool, reach: float, wariness: float
) -> SolveOutcome:
    """Estimate the plant, solve the relaxed SDP, and take as much of the step as is allowed."""
    statistics = situation.statistics
    waiting = Notes(waiting=True)
    if statistics.count < evidence.least_count(settings.n, settings.m):
        return SolveOutcome("too few transitions to judge a gain", notes=waiting)
    is_broken_up = settings.history == "auto" and evidence.is_broken_up(statistics, settings)
    found = identify(statistics, 0 if is_broken_up else settings.history, generous=True)
    if found.model.freedom < settings.n + 2:
        return SolveOutcome("too few transitions for a model with this much history", notes=waiting)
    if (
        found.model.structure.past_states
        and settings.interface == "effort"
        and evidence.has_effect(found.model)
    ):
        stiffness = over_lags(np.array(settings.initial_gain), settings.n)[0]
        found = replace(found, model=with_lasting_effect(found.model, stiffness))
    outcome = _Update(settings, situation, seeking, reach, wariness, found).run()
    is_stuck = not (outcome.policy or outcome.notes.waiting) and evidence.is_late(found.model)
    if is_stuck and (drifting := drifting_states(found.model)):
        found = replace(found, model=without_drift(found.model, drifting))
        outcome = _Update(settings, situation, seeking, reach, wariness, found).run()
        outcome.notes.warnings += evidence.warnings_of_drift(drifting, settings)
    if is_broken_up:
        outcome.notes.warnings += (evidence.BROKEN_UP,)
    return outcome


def _distance(K: Array, origin: Array) -> float:
    return float(np.linalg.norm(K - origin) / (np.linalg.norm(origin) + 1e-300))


class _Update:
    def __init__(
        self,
        settings: LearnerSettings,
        situation: Situation,
        seeking: bool,
        reach: float,
        wariness: float,
        found: Identified,
    ) -> None:
        self.settings = settings
        self.situation = situation
        self.seeking = seeking
        self.wariness = wariness
        self.model = found.model
        policy = situation.policy
        history = max(self.model.structure.history, history_of(policy.K, settings.n))
        Q, R = np.array(settings.state_cost), np.array(settings.input_cost)
        self.design = Design.of(self.model, Q, R, history)
        self.present = pad_columns(policy.K, len(self.design.A))
        self.on_K0 = np.array_equal(policy.K, settings.initial_gain)
        self.excitation = np.array(settings.excitation)
        self.bound = StepBound(situation.experience.recent, policy.K, self.excitation, reach)
        self.notes = Notes(
            waiting=evidence.is_too_soon(self.design, self.present, situation.errors, settings),
            has_memory=bool(self.model.structure.past_states),
        )
        if not self.notes.waiting:
            self.notes.warnings = evidence.warnings_of(found, settings)
        self.gap: float | None = None  # the cost a step that better knowledge could still save

    def run(self) -> SolveOutcome:
        outcome = self._decide()
        notes = self.notes
        statistics = self.situation.statistics
        with contextlib.suppress(SolveError):  # on an unstable estimate, the noise stays as it is
            self._plan_noise(outcome)
        is_settled = notes.arrived or not self.seeking or not evidence.is_early(self.model)
        if is_settled and not notes.waiting:
            notes.detector = detector_for(statistics, self.model.structure)
        details = {"samples": statistics.count, "history": self.model.structure.history}
        return replace(outcome, notes=notes, details=outcome.details | details)

    def _decide(self) -> SolveOutcome:
        settings = self.settings
        design = self.design
        early = evidence.is_early(self.model)
        if self.notes.waiting:
            return SolveOutcome("too few transitions to trust the model yet")
        if (self.on_K0 or not early) and not evidence.has_effect(self.model):
            return SolveOutcome("no input has a measurable effect yet")
        if self.on_K0 and evidence.is_too_vague(self.model, settings):
            return SolveOutcome("most inputs have no measurable effect yet")
        try:
            target = design.optimal_gain
            with contextlib.suppress(SolveError):  # the paper's condition leaves little to lose
                target = design.optimistic_gain(settings)
            design.cost(target)  # it must stabilise the estimate
        except SolveError as error:
            return SolveOutcome(f"the estimate has no optimal gain: {error}")
        rng = stream(settings.seed, POSTERIOR, self.situation.step)
        ensemble = Ensemble(self.model, self.present, rng)
        search = Search(design, self.present, target, self.bound, settings, self.wariness)
        return self._advance(ensemble, search)

    def _advance(self, ensemble: Ensemble, search: Search) -> SolveOutcome:
        """Take the gain of least mean cost among the first few that do no harm."""
        design = self.design
        present = self.present
        aim = search.aim
        notes = self.notes
        within = self.bound.usage(aim.K) <= 1
        must_pass = self.on_K0 and self.seeking and not self.settings.partial_steps
        certified = (within or must_pass) and self._passes(ensemble, aim.K)
        if must_pass and not certified:
            return SolveOutcome(
                "the model's optimal gain fails the certificate, and partial_steps is off"
            )
        notes.arrived = certified and within
        is_sound = partial(self._is_sound, ensemble)
        if notes.arrived and search.allows(aim.K) and self._fits_limits(aim.K):
            half = Candidate(f"a gain 50% of the way to {aim.name}", (present + aim.K) / 2)
            finalists = [aim, half] if search.allows(half.K) and is_sound(half.K) else [aim]
        else:
            kept = Candidate("the gain in use, with a new feed-forward,", present)
            finalists = [kept, *islice(search.shorter_steps(is_sound), RULES.finalists)]
        costs = ensemble.mean_costs([c.K for c in finalists], design.Q, design.R, aim.K)
        best = design.cost(aim.K)
        chosen = finalists[int(np.argmin(np.round(np.divide(costs, best), 6)))]  # a tie: the first
        self.gap = min(costs) - best
        can_keep = notes.has_memory and not self.settings.is_arm
        if chosen.K is present and not (can_keep and search.allows(present)):
            return SolveOutcome(
                "no better gain passes the certificate and keeps the disk margin and the limits"
            )
        notes.arrived |= design.cost(chosen.K) < (1 + candidates.RULES.close) * best
        if chosen is not aim or search.falls_short:
            return self._accept(chosen)
        chosen = next((c for c in search.longer_steps() if is_sound(c.K)), aim)
        return self._accept(chosen, optimism=_distance(chosen.K, design.optimal_gain))

    def _accept(self, chosen: Candidate, optimism: float = 0.0) -> SolveOutcome:
        K = chosen.K
        notes = self.notes
        count = self.situation.statistics.count
        if self.settings.is_arm:
            policy = arm_policy(self.design, K, self.situation.policy, self.settings)
        else:
            policy = tracking_policy(self.design, K, self.situation.experience)
        notes.cut_short = self.bound.usage(K) > RULES.cut_short
        longest = Clock.of(self.settings).samples(RULES.longest_trial)
        steps = int(np.clip(RULES.trial_share * count, RULES.shortest_trial, longest))
        terms = Terms(steps, fade=int(RULES.fade_share * steps) if notes.has_memory else 0)
        if not notes.has_memory:
            notes.dwell = self.design.dwell(self.present, K)
        details = {"margins": self._margins(K), "trial": terms.steps, "optimism": optimism}
        return SolveOutcome(f"{chosen.name} passes the certificate", policy, terms, details=details)

    def _plan_noise(self, outcome: SolveOutcome) -> None:
        design = self.design
        notes = self.notes
        loudest = self.excitation
        K = pad_columns(outcome.policy.K, len(design.A)) if outcome.policy else self.present
        if notes.arrived or not self.seeking:
            notes.exploration = exploration_factor(design, K, 0.0, loudest)
        elif self.gap is not None and (outcome.policy or not (self.on_K0 and notes.has_memory)):
            notes.exploration = exploration_factor(design, K, RULES.stake * self.gap, loudest)

    def _is_sound(self, ensemble: Ensemble, K: Array) -> bool:
        return self._passes(ensemble, K) and self._fits_limits(K)

    def _passes(self, ensemble: Ensemble, K: Array) -> bool:
        asked = self.settings.certificate == "robust"
        robust = not asked or passes_small_gain(self.model, K, self.settings.delta)
        return robust and ensemble.does_no_harm(K)

    def _fits_limits(self, K: Array) -> bool:
        return usage(self.design, K, self.settings) <= self._allowed_usage

    @cached_property
    def _allowed_usage(self) -> float:
        return max(usage(self.design, self.present, self.settings), 1.0)

    def _margins(self, K: Array) -> dict[str, Any]:
        """Return them as JSON values, with null where nothing limits."""
        disk, gain, phase, delay = margins(self.design.A, self.design.B, K, self.model.n)
        found = {
            "disk": disk,
            "gain_db": gain,
            "phase_deg": phase,
            "delay_s": delay * self.settings.period,
        }
        return {name: value if math.isfinite(value) else None for name, value in found.items()}
