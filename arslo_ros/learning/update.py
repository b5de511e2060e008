"""One update of the practical tuning: frozen statistics in; a policy, or a refusal, out."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.learning.certificate import Ensemble, passes_small_gain
from arslo_ros.learning.change import ChangeDetector
from arslo_ros.learning.design import Design
from arslo_ros.learning.exploration import exploration_factor
from arslo_ros.learning.limits import Limits, size_excitation, strain
from arslo_ros.learning.model import fit
from arslo_ros.learning.selection import Identified, identify, negligible
from arslo_ros.learning.tuning import Outcome, Situation
from arslo_ros.lqr.history import history_of, pad_columns
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Notes", "least_count", "rho_bar_of", "update"]

STEPS = (1.0, 0.5, 0.25, 0.125)
TRUSTED_SHARE = 0.25
REFUTING_SHARE = 0.05
PATIENCE = 40  # times n + m: transitions before an input with no effect is given up on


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
    return 3 * (n + m)


def rho_bar_of(settings: LearnerSettings) -> float:
    """Return ρ̄; ARSLO is the case ρ̄ = 8."""
    return 8.0 if settings.algorithm == "arslo" else settings.rho_bar


def update(settings: LearnerSettings, situation: Situation, warming: bool) -> Outcome:
    """Estimate the plant, solve the relaxed SDP, and take as much of the step as is certified."""
    statistics = situation.statistics
    if statistics.count < least_count(settings.n, settings.m):
        return Outcome("too few transitions to judge a gain", notes=Notes())
    found = identify(statistics, settings.history)
    if found.model.freedom < settings.n + 2:
        return Outcome("too few transitions for this history", notes=Notes())
    return _Update(settings, situation, warming, found).run()


class _Update:
    def __init__(
        self, settings: LearnerSettings, situation: Situation, warming: bool, found: Identified
    ) -> None:
        self.settings, self.situation = settings, situation
        self.warming, self.found = warming, found
        laws = [situation.policy, situation.spare or situation.policy]
        history = max(found.model.structure.history, *(history_of(p.K, settings.n) for p in laws))
        Q, R = np.array(settings.state_cost), np.array(settings.input_cost)
        self.design = Design.of(found.model, Q, R, history)
        self.present = pad_columns(situation.policy.K, len(self.design.A))
        self.limits = Limits.of(settings)
        self.patient = situation.statistics.count < PATIENCE * (settings.n + settings.m)
        self.notes = Notes()

    def run(self) -> Outcome:
        outcome = self._decide()
        model, statistics = self.found.model, self.situation.statistics
        K = pad_columns(outcome.policy.K, len(self.design.A)) if outcome.policy else self.present
        # Both need a gain that stabilises the estimate; without one, the noise stays as it is.
        with contextlib.suppress(SolveError):
            if self.notes.certified or not self.warming:
                self.notes.exploration = exploration_factor(self.design, K)
            if self.limits.any():
                wanted = np.array(self.settings.excitation)
                self.notes.excitation = size_excitation(self.design, K, wanted, self.limits)
        if self.notes.certified or not self.warming or not self.patient:
            # With a constant, whether or not it was needed: a new load shows there first.
            watched = fit(statistics, replace(model.structure, offset=True))
            self.notes.detector = ChangeDetector(watched, negligible(statistics))
        details = {"samples": statistics.count, "history": model.structure.history}
        return replace(outcome, notes=self.notes, details=details | outcome.details)

    def _decide(self) -> Outcome:
        settings, found = self.settings, self.found
        if not self.patient:
            for index in np.flatnonzero(~found.effective):
                self._warn(f"{settings.input_name(index)}: this input has no measurable effect")
        if not found.effective.any():
            return Outcome("no input has a measurable effect yet", refuted=not self.patient)
        if not found.white:
            reason = "the model does not fit: its residuals are not white, so no gain is certified"
            if not self.patient:
                self._warn(f"{reason}; check for delay or noise, and raise history")
            return Outcome(reason)
        K0 = pad_columns(np.array(settings.initial_gain), len(self.design.A))
        try:
            target = self.design.optimistic_gain(
                K0,
                found.effective,
                rho_bar=rho_bar_of(settings),
                delta=settings.delta,
                solver=settings.solver,
            )
        except SolveError as error:
            return Outcome(f"the estimate has no optimal gain: {error}")
        rng = np.random.default_rng([settings.seed, 1, self.situation.step])
        ensemble = Ensemble(found.model, self.present, rng)
        if ensemble.share >= TRUSTED_SHARE:
            return self._advance(ensemble, target)
        return self._rescue(ensemble, target, on_K0=np.array_equal(self.present, K0))

    def _advance(self, ensemble: Ensemble, target: Array) -> Outcome:
        """Take the cheapest step toward `target` that does no harm."""
        design, settings = self.design, self.settings
        gains = {step: self.present + step * (target - self.present) for step in STEPS}
        gains[1.0] = target
        passed = {1.0: self._passes(ensemble, target)}
        self.notes.certified = passed[1.0] and (self.found.effective.all() or not self.patient)
        if self.warming and not (self.notes.certified or settings.partial_steps):
            return Outcome("the whole step fails the certificate, and partial_steps is off")
        costs = {step: ensemble.mean_cost(K, design.Q, design.R) for step, K in gains.items()}
        reason = "every step might destabilise a plant that fits the data"
        for step in sorted(costs, key=costs.__getitem__):
            if not (passed[step] if step in passed else self._passes(ensemble, gains[step])):
                continue
            if not self._fits_limits(gains[step]):
                reason = "every certified step would take the plant too near a limit"
                continue
            return self._accept(gains[step], f"{step:.0%} of the step passes the certificate", step)
        return Outcome(reason)

    def _rescue(self, ensemble: Ensemble, target: Array, *, on_K0: bool) -> Outcome:
        """The present gain is in doubt, so a new one must stand by itself."""
        refuted, spare = ensemble.share < REFUTING_SHARE, self.situation.spare
        reason = f"the gain in use stabilises {ensemble.share:.0%} of the plants that fit the data"
        if refuted and not on_K0:
            return Outcome(reason, refuted=True)
        if refuted and spare is None:
            if not self.patient:
                self._warn("initial_gain does not seem to stabilise the plant; the law is u = K x")
            return Outcome(reason)
        if ensemble.stabilises_all(target) and self._is_robust(target):
            self.notes.certified = bool(self.found.effective.all())
            return self._accept(target, f"{reason}, and the new one all of them", 1.0)
        if spare and ensemble.stabilises_all(K := pad_columns(spare.K, len(self.design.A))):
            return self._accept(K, f"{reason}, and the gain learned before all of them", 0.0)
        return Outcome(reason)

    def _passes(self, ensemble: Ensemble, K: Array) -> bool:
        return self._is_robust(K) and ensemble.does_no_harm(K)

    def _is_robust(self, K: Array) -> bool:
        settings = self.settings
        return settings.certificate != "robust" or passes_small_gain(
            self.found.model, K, settings.delta
        )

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

    def _accept(self, K: Array, reason: str, step: float) -> Outcome:
        self.notes.dwell = self.design.dwell(self.present, K)
        return Outcome(reason, self.design.policy(K), details={"fraction": step})

    def _warn(self, warning: str) -> None:
        self.notes.warnings += (warning,)
