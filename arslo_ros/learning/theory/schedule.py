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
from arslo_ros.identification.estimate import Estimate
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.events import Event
from arslo_ros.learning.theory import solves
from arslo_ros.learning.theory.progress import GramGrowth
from arslo_ros.learning.theory.solves import PaperSettings, Update
from arslo_ros.learning.tuning import News, Situation, Solve, SolveOutcome
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.theory.bounds import log_warmup_steps
from arslo_ros.theory.constants import scientific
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
        self._design = PaperSettings.of(settings)
        self._expected_kappa = self._design.expected_kappa()
        self._log_warmup_steps = log_warmup_steps(self._design.constants(self._expected_kappa))
        self._warmup_noise = self._design.warmup_noise()
        self._begin(settings.initial_estimate)

    def stride(self, statistics: Statistics) -> int:
        """Return 1: the update rule and Γ_t look at V_t in every step."""
        return 1

    def is_due(self, statistics: Statistics) -> bool:
        """Say whether det V has grown by 1 + β since the last solve; in warm-up, by 2."""
        return self._progress.is_due(statistics, self._solved_growth)

    def request(self, situation: Situation) -> Solve:
        """Return an update, the first one from Θ₀, or warm-up's stopping rule."""
        design, statistics = self._design, situation.statistics
        self._solved_growth = self._progress.growth(statistics)
        if self._update is not None:
            return partial(solves.update, design, self._update.start, statistics)
        if self._given is not None:
            estimate = np.array(self._given)
            return partial(solves.begin, design, estimate, self._expected_kappa, situation)
        return partial(solves.try_to_end_warmup, design, situation)

    def adopt(self, outcome: SolveOutcome) -> None:
        """Take in the update, if the solve gave one."""
        if outcome.notes is not None:
            self._take(outcome.notes)
        if outcome.forget:
            self._solved_growth = 0.0

    def noise_factor(self, statistics: Statistics) -> Array:
        """Return a root of Γ_t (eq:Gama1, eq:Gamarslop), or in warm-up of 2σ²κ₀² I."""
        return self._warmup_noise if self.warming else self._progress.exploration(statistics)

    def estimate(self, statistics: Statistics) -> Estimate | None:
        """Return the centre of the confidence ellipsoid."""
        if self.warming and not statistics.count:
            return None
        ellipsoid = self._progress.ellipsoid(statistics)
        W = self._design.problem.noise_std**2 * np.eye(statistics.n)
        return Estimate.centred(ellipsoid.centre, np.linalg.inv(ellipsoid.V), W, statistics.count)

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
        constants = self._progress.constants
        if constants is not None:
            names = ("kappa", "kappa_bar", "a", "c_bar", "ridge", "epsilon", "beta")
            status["constants"] = {name: getattr(constants, name) for name in names}
        if self._given is not None:
            epsilon = (constants or self._design.constants(self._expected_kappa)).log_epsilon
            status["guarantee"] += f" and initial_estimate is within {scientific(epsilon)} of it"
        elif self.warming and self._log_warmup_steps > math.log(ENDLESS):
            warnings.append(
                "The theory tuning's warm-up cannot end: its analysis requires at least "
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
            state["update"] = self._update.to_json()
        return state

    def load_state(self, state: dict[str, Any]) -> None:
        """Take back what `state` returned. Raises KeyError, TypeError or ValueError otherwise."""
        settings = self._design.settings
        self._begin(settings.initial_estimate if state["given"] else None)
        if state["solved_growth"] is not None:
            self._solved_growth = float(state["solved_growth"])
        if "update" in state:
            self._take(Update.from_json(state["update"], settings.n, settings.m))

    def _begin(self, given: list[list[float]] | None) -> None:
        self.warming = True
        self._given = given
        self._update: Update | None = None
        self._progress = GramGrowth(self._design, None)
        self._solved_growth = 0.0 if given is None else -math.inf  # Θ₀ needs no data

    def _take(self, update: Update) -> None:
        self.warming = False
        self._update = update
        self._progress = GramGrowth(self._design, update)


def epochs_of(events: Iterable[Event]) -> list[Epoch]:
    """Return the updates of a run of `theory` or `scaled`, for `theory.regret` and `.stability`."""
    epochs = []
    for event in events:
        if event.kind == "accepted":
            K, P, V = (np.array(event.details[name]) for name in ("gain", "P", "V"))
            epochs.append(Epoch(event.step, K, P, event.details["mu"], V))
    return epochs
