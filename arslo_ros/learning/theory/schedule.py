"""The theory tuning: warm-up, ARSLO and ARSLO⁺(ρ̄), with the paper's own constants.

Warm-up noise has covariance 2σ²κ₀² I, and `excitation` is not used. Unless given, κ₀ is max(1,
‖K0‖), the least that it can be. `initial_estimate` skips warm-up, and the guarantee then needs it
to be within ε of the truth. A warm-up that would need over 10⁹ steps starts with a warning. The
limits and their fallbacks still act, and the theorems cover neither.
"""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.events import Event
from arslo_ros.learning.theory import solves
from arslo_ros.learning.theory.solves import Design, Start, Update
from arslo_ros.learning.tuning import News, Outcome, Situation, Solve
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.theory.bounds import log_warmup_steps
from arslo_ros.theory.confidence import warmup_prior
from arslo_ros.theory.constants import Constants, scientific
from arslo_ros.theory.regret import Epoch

__all__ = ["TheoryTuning", "epochs_of"]

ENDLESS = 1e9  # steps: more than eleven days at 1 kHz


class TheoryTuning:
    """The paper's answers to the loop's five questions (alg:warmUp, Alg:ACOLC, Alg:ACOLC+).

    Raises SettingsError when σ or ϑ is missing, and SolveError when Θ₀ cannot be stabilised.
    """

    lags = 0
    tries_gains = False
    noise_pole = 0.0

    def __init__(self, settings: LearnerSettings) -> None:
        self._design = Design.of(settings)
        self._expected_kappa = self._design.expected_kappa()
        self._log_warmup_steps = log_warmup_steps(self._design.constants(self._expected_kappa))
        # By def:stronstab, κ₀ is no less than 1 and ‖K0‖.
        kappa0 = settings.kappa0 or max(1.0, float(np.linalg.norm(settings.initial_gain, 2)))
        noise_std = self._design.problem.noise_std
        self._warmup_noise = math.sqrt(2) * noise_std * kappa0 * np.eye(settings.m)
        self._begin(settings.initial_estimate)

    def stride(self, statistics: Statistics) -> int:
        """Return 1: the update rule and Γ_t look at V_t in every step."""
        return 1

    def is_due(self, statistics: Statistics) -> bool:
        """Say whether det V has grown by 1 + β since the last solve; in warm-up, by 2."""
        beta = 1.0 if self._constants is None else self._constants.beta
        return self._measure(statistics)[0] > self._solved_growth + math.log1p(beta)

    def request(self, situation: Situation) -> Solve:
        """Return an update, the first one from Θ₀, or warm-up's stopping rule."""
        design, statistics = self._design, situation.statistics
        self._solved_growth = self._measure(statistics)[0]
        if self._update is not None:
            return partial(solves.update, design, self._update.start, statistics)
        if self._given is not None:
            estimate = np.array(self._given)
            return partial(solves.begin, design, estimate, self._expected_kappa, situation)
        return partial(solves.try_to_end_warmup, design, situation)

    def adopt(self, outcome: Outcome) -> None:
        """Take in the update, if the solve gave one."""
        if outcome.notes is not None:
            self._take(outcome.notes)
        if outcome.forget:
            self._solved_growth = 0.0

    def noise_factor(self, statistics: Statistics) -> Array:
        """Return a root of Γ_t (eq:Gama1, eq:Gamarslop), or in warm-up of 2σ²κ₀² I.

        p̄_t takes the sum of z zᵀ up to t − 1, since z_t holds the noise that is being drawn.
        """
        if self._update is None or self._constants is None:
            return self._warmup_noise
        growth, norm_V = self._measure(statistics)
        size = self._constants.exploration(
            statistics.count + 1, self._update.kappa, self._prior.radius(growth), norm_V
        )
        return math.sqrt(self._design.settings.p_scale * size) * self._update.shape

    def find_change(self, columns: Array) -> None:
        """Find none: the paper's plant does not change."""

    def hear(self, news: News) -> bool:
        """Near a limit, begin again: from Θ₀ in warm-up, and otherwise with no data."""
        if news is not News.NEAR_LIMIT:
            return False
        forget = not self.warming
        self._begin(None if forget else self._given)
        return forget

    def status(self) -> dict[str, Any]:
        """Return the guarantee, the constants once warm-up has fixed them, and any warnings."""
        settings = self._design.settings
        status: dict[str, Any] = {"guarantee": "the paper's, if the plant meets its assumptions"}
        warnings = []
        if self._constants is not None:
            names = ("kappa", "kappa_bar", "a", "c_bar", "ridge", "epsilon", "beta")
            status["constants"] = {name: getattr(self._constants, name) for name in names}
        if self._given is not None:
            epsilon = (self._constants or self._design.constants(self._expected_kappa)).log_epsilon
            status["guarantee"] += f" and initial_estimate is within {scientific(epsilon)} of it"
        elif self.warming and self._log_warmup_steps > math.log(ENDLESS):
            warnings.append(
                f"The theory tuning's warm-up cannot end: its analysis asks for at least "
                f"{scientific(self._log_warmup_steps)} steps. Use tuning: practical, or give "
                "initial_estimate; `arslo plan` shows the constants."
            )
        if (settings.a_scale, settings.p_scale) != (1, 1):
            status["guarantee"] = "void"
            warnings.append(
                f"The paper's guarantee is void: a_scale is {settings.a_scale:g} and p_scale is "
                f"{settings.p_scale:g}, and it needs both to be 1."
            )
        if settings.optimism != 1:
            status["guarantee"] = "void"
            warnings.append(f"The paper's guarantee is void: optimism is {settings.optimism:g}.")
        return status | {"warnings": warnings}

    def state(self) -> dict[str, Any]:
        """Return what a checkpoint must keep."""
        solved = self._solved_growth if math.isfinite(self._solved_growth) else None
        state: dict[str, Any] = {"given": self._given is not None, "solved_growth": solved}
        if self._update is not None:
            (estimate, first_kappa, state_norm), kappa, shape = self._update
            state["update"] = [estimate.tolist(), first_kappa, state_norm, kappa, shape.tolist()]
        return state

    def load_state(self, state: dict[str, Any]) -> None:
        """Take back what `state` returned. Raises KeyError, TypeError or ValueError otherwise."""
        settings = self._design.settings
        n, m = settings.n, settings.m
        self._begin(settings.initial_estimate if state["given"] else None)
        if state["solved_growth"] is not None:
            self._solved_growth = float(state["solved_growth"])
        if "update" in state:
            estimate, first_kappa, state_norm, kappa, shape = state["update"]
            estimate = np.array(estimate, dtype=float).reshape(n, n + m)
            start = Start(estimate, float(first_kappa), float(state_norm))
            self._take(Update(start, float(kappa), np.array(shape, dtype=float).reshape(m, m)))

    def _begin(self, given: list[list[float]] | None) -> None:
        self.warming = True
        self._given = given
        self._update: Update | None = None
        self._constants: Constants | None = None
        self._prior = warmup_prior(self._design.problem)
        self._solved_growth = 0.0 if given is None else -math.inf  # Θ₀ needs no data
        self._measured: tuple[Statistics, float, float] | None = None

    def _take(self, update: Update) -> None:
        self.warming = False
        self._update = update
        self._constants = self._design.constants(update.start.kappa, update.start.state_norm)
        self._prior = self._design.prior(update.start)
        self._measured = None

    def _measure(self, statistics: Statistics) -> tuple[float, float]:
        """log(det V / det λI) and ‖V‖, computed once for each state of the data."""
        if self._measured is None or self._measured[0] is not statistics:
            spectrum = np.linalg.eigvalsh(statistics.gram())
            norm_V = self._prior.ridge + float(spectrum[-1])
            self._measured = statistics, self._prior.growth(spectrum), norm_V
        return self._measured[1:]


def epochs_of(events: Iterable[Event]) -> list[Epoch]:
    """Return the updates of a run of this tuning, for `theory.regret` and `theory.stability`."""
    epochs = []
    for event in events:
        if event.kind == "accepted":
            K, P, V = (np.array(event.details[name]) for name in ("gain", "P", "V"))
            epochs.append(Epoch(event.step, K, P, event.details["mu"], V))
    return epochs
