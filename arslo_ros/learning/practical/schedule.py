"""The `practical` tuning's schedule: when to update, how far to step, how much noise to add.

In warm-up an update is due when det V has doubled or the data have grown by 15%. After it, β is
2·2^((6−ρ̄)/4), or 1 for ARSLO. One is due at once after a step that its bound cut short. None comes
during a trial, nor, with no past states, before the jump between two gains' Lyapunov functions has
decayed.

After a failed trial the validated gain runs for at least as long, and twice as long after each
further failure, up to the clock's `memory`. A warm-up that has got nowhere fades its noise as 1/t².
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.change import ChangeDetector
from arslo_ros.identification.estimate import Estimate
from arslo_ros.identification.selection import identify, learning_lags
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.clock import Clock
from arslo_ros.learning.noise import loudest_noise
from arslo_ros.learning.practical import evidence
from arslo_ros.learning.practical import update as updating
from arslo_ros.learning.practical.update import Notes, update
from arslo_ros.learning.tuning import LONGEST_STRIDE, News, Situation, Solve, SolveOutcome
from arslo_ros.lqr.history import history_of
from arslo_ros.settings.model import LearnerSettings

__all__ = ["PracticalTuning", "warm_up_solver"]


@dataclass(frozen=True)
class ScheduleRules:
    """The constants of the schedule. "Linear" ones were chosen for regret on linear plants."""

    warmup_growth: float = 1.15  # of the data, between two updates at most (linear)
    # After warm-up the data grow by this power of 1 + β at most, a fifth at the default ρ̄.
    # Waiting for them to double cost a seventh more on Dean's protocol.
    growth_power: float = 1 / 9
    # The bound on a step, in spreads of the recent commands. It doubles or halves with each trial.
    least_reach: float = 0.05
    most_reach: float = 2.0
    ramp: int = 4  # with no `state_limit` the noise grows by this; without it regret rose by 1/7
    wariness: float = 1.25  # on the margin, after each learned gain that oscillates; twice at most
    noise_pole: float = 0.7
    # The rise in log det W that counts as a change of plant: with no past states, and with them.
    change: float = 0.08
    change_with_past_states: float = 0.5  # friction looks like a change whenever it sticks


RULES = ScheduleRules()


class PracticalTuning:
    """Answers the loop's five questions from the data. The paper's theorems do not cover it."""

    tries_gains = True

    def __init__(self, settings: LearnerSettings) -> None:
        self._settings = settings
        given = history_of(np.array(settings.initial_gain), settings.n)
        self.lags = max(learning_lags(settings.n, settings.m, settings.history), given)
        self._least_count = evidence.least_count(settings.n, settings.m)
        plus = settings.algorithm == "arslo_plus"
        self._beta = 2 * 2 ** ((6 - settings.rho_bar) / 4) if plus else 1.0
        clock = Clock.of(settings)
        self._longest_rest = clock.samples(clock.scales.memory)
        self._slew = loudest_noise(settings)
        self.warming = True
        self._wariness = 1.0  # the factor on the margin
        self._begin_model()

    def _begin_model(self) -> None:
        self._seeking = True  # the model has not yet given its best gain
        self._exploration = np.zeros((self._settings.m, self._settings.m))
        self._excitation = np.array(self._settings.excitation)
        self._detector: ChangeDetector | None = None
        self._notes = Notes()
        self._refusal = ""
        self._reach = 1.0
        self._unfinished = False
        self._trial = self._rest = self._last_rest = 0  # steps
        self._earliest, self._progress = self._least_count, 0  # counts of transitions
        self._solved_count = 0
        self._solved_log_det = -math.inf

    @property
    def noise_pole(self) -> float:
        """Coloured while a model with past states is being learned."""
        return RULES.noise_pole if self._notes.has_memory and self._seeking else 0.0

    def stride(self, statistics: Statistics) -> int:
        """Look often while the data are few."""
        longest = LONGEST_STRIDE // 2 if self._seeking else LONGEST_STRIDE
        return min(max(statistics.count // 16, 1), longest)

    def is_due(self, statistics: Statistics) -> bool:
        """Update when det V has grown by 1 + β or the data have grown; sooner in a search."""
        count = statistics.count
        if self._rest:  # the gain that is back must show what it costs, before the next trial
            self._earliest = count + self._rest
            self._rest = 0
        if count < self._earliest:
            return False
        eager = self._seeking or self._unfinished
        growth = 2.0 if self._notes.has_memory else (1 + self._beta) ** RULES.growth_power
        more_data, more_volume = (RULES.warmup_growth, 2.0) if eager else (growth, 1 + self._beta)
        return (
            self._unfinished
            or count >= more_data * self._solved_count
            or statistics.log_det() > self._solved_log_det + math.log(more_volume)
        )

    def request(self, situation: Situation) -> Solve:
        """Return the update for these data."""
        self._solved_count = situation.statistics.count
        self._solved_log_det = situation.statistics.log_det()
        self._earliest = max(self._solved_count + 1, self._least_count)
        self._unfinished = False
        return partial(
            update, self._settings, situation, self._seeking, self._reach, self._wariness
        )

    def adopt(self, outcome: SolveOutcome) -> None:
        """Take in what an update found."""
        notes: Notes = outcome.notes
        self._notes = notes
        count = self._solved_count
        self._refusal = (
            ("only small changes of the gain are safe") if outcome.policy else outcome.reason
        )
        self._earliest = max(self._earliest, count + min(notes.dwell, count))
        if outcome.terms:
            self._trial = outcome.terms.steps
        elif notes.arrived:
            self.warming = self._seeking = False
        if notes.waiting:
            self._progress = count
        if notes.exploration is not None:
            self._exploration = notes.exploration
        if notes.detector is not None:
            self._detector = notes.detector

    def hear(self, news: News) -> bool:
        """Lengthen the step after a gain has passed, and shorten it after one has failed."""
        if news is News.VALIDATED:
            self._reach = min(2 * self._reach, RULES.most_reach)
            self._unfinished = self._notes.cut_short
            self._last_rest = 0
            if self._unfinished:
                self._progress = self._solved_count
            if self._notes.arrived:
                self.warming = self._seeking = False
        elif news is News.ROLLED_BACK:
            self._reach = max(self._reach / 2, RULES.least_reach)
            self._refusal = "the new gains fail on the machine"
            # The model has just been shown wrong; the data that show it are the best there are.
            self._detector = None
            self._last_rest = min(max(2 * self._last_rest, self._trial), self._longest_rest)
        if news in (News.ROLLED_BACK, News.WITHDRAWN):
            self._unfinished = True
            self._rest = max(self._trial, self._last_rest)
        elif news is News.OSCILLATED:
            self._wariness = min(RULES.wariness * self._wariness, 2.0)
        elif news is News.DISTURBED and self._detector:
            self._detector.forget()
        elif news is News.CHANGED:
            self._begin_model()
        return news is News.CHANGED

    def noise_factor(self, statistics: Statistics) -> Array:
        """Return the warm-up's excitation, or Γ^½ with no input louder than in warm-up."""
        loudest = np.minimum(self._excitation, self._slew) * self._fading(statistics.count)
        if self._seeking and not self._exploration.any():
            return np.diag(loudest * self._rising(statistics.count))
        factor = self._exploration / max(statistics.count, 1) ** 0.25
        deviations = np.sqrt((factor * factor).sum(axis=1)) + 1e-300
        return factor * (np.minimum(loudest, deviations) / deviations)[:, None]

    def estimate(self, statistics: Statistics) -> Estimate | None:
        """Return the fit of the structure that the data ask for."""
        if statistics.count < self._least_count:
            return None
        return Estimate.of(identify(statistics, self._settings.history, generous=True).model)

    def find_change(self, columns: Array) -> str | None:
        """Watch the innovations of the last model."""
        least = RULES.change_with_past_states if self._notes.has_memory else RULES.change
        return self._detector.watch(columns, least) if self._detector else None

    def status(self) -> dict[str, Any]:
        """Return the warnings of the last update, and why a search has given up."""
        warnings = list(self._notes.warnings)
        if self._fading(self._solved_count) < 1:
            warnings.append(
                f"learning makes no progress, so the noise is being reduced: {self._refusal}; if "
                "friction or disturbances mask the noise, raise excitation and reset"
            )
        return {"warnings": warnings}

    def state(self) -> dict[str, Any]:
        """Return what a checkpoint keeps."""
        return {
            "warming": self.warming,
            "seeking": self._seeking,
            "reach": self._reach,
            "wariness": self._wariness,
            "progress": self._progress,
            "exploration": self._exploration.tolist(),
            "excitation": self._excitation.tolist(),
        }

    def load_state(self, state: dict[str, Any]) -> None:
        """Take back a checkpoint's state. An update is then due, which rebuilds the rest."""
        m = self._settings.m
        self.warming = bool(state["warming"])
        self._seeking = bool(state.get("seeking", self.warming))
        self._reach = min(float(state.get("reach", 1.0)), RULES.most_reach)
        self._wariness = float(state.get("wariness", 1.0))
        self._progress = int(state.get("progress", 0))
        self._exploration = np.array(state["exploration"], dtype=float).reshape(m, m)
        saved = np.array(state["excitation"], dtype=float).reshape(m)
        boldness = min(float(state.get("boldness", 1.0)), 1.0)  # format 1 kept this apart
        self._excitation = boldness * np.minimum(saved, self._settings.excitation)
        self._rest = Clock.of(self._settings).samples(updating.RULES.longest_trial)

    def _rising(self, count: int) -> float:
        """Return the share of its noise to add before a model can say what noise is worth.

        A good K0 costs far less than the full noise. Under a `state_limit` the governor does this.
        """
        if any(self._settings.state_limit or ()):
            return 1.0
        return float(np.clip(count / self._least_count, 1, RULES.ramp)) / RULES.ramp

    def _fading(self, count: int) -> float:
        """Return the share of its noise that is left to a search which is getting nowhere."""
        patience = max(
            evidence.RULES.late * (self._settings.n + self._settings.m), 2 * self._progress
        )
        return min((patience / max(count, 1)) ** 2, 1.0) if self._seeking else 1.0


def warm_up_solver() -> None:
    """Load all that an update may need, so that a worker's first one is not late."""
    import arslo_ros.lqr.conic  # noqa: F401
