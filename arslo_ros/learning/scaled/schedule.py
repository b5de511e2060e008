"""The scaled tuning: the theory tuning's algorithm, with the factors of `theory.factors`.

It needs no bound, and does not use `excitation`. Until the data give a model, its noise costs a
hundredth of the state's first motion. From then on, warm-up's noise costs as much as the process
noise does. Nothing is proved of it, and no gain has a certificate or a trial.
"""

import math
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.estimate import Estimate
from arslo_ros.identification.model import Structure, fit
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.scaled import solves
from arslo_ros.learning.scaled.frame import UnitFrame
from arslo_ros.learning.scaled.solves import Standing
from arslo_ros.learning.theory.progress import GramGrowth
from arslo_ros.learning.theory.solves import Update
from arslo_ros.learning.tuning import News, Situation, Solve, SolveOutcome
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.theory.factors import Factors

__all__ = ["ScaledTuning"]


@dataclass(frozen=True)
class ScaledScheduleRules:
    """The constants of a warm-up that knows no bounds."""

    first_noise: float = 0.01  # its cost under R, over that of the state's first motion under Q
    spare: int = 3  # transitions beyond the n + m that determine a model, before the first fit
    late: int = 500  # transitions for each state and input, after which warm-up gives a warning


RULES = ScaledScheduleRules()


class ScaledTuning:
    """The paper's answers to the loop's five questions, with constants from the data.

    Raises SolveError when Θ₀ cannot be stabilised.
    """

    lags = 0
    tries_gains = False
    noise_pole = 0.0

    def __init__(self, settings: LearnerSettings) -> None:
        self._settings = settings
        self._bounds = UnitFrame.given(settings)
        if self._bounds:
            self._bounds.design(settings, Factors()).expected_kappa()
        self._begin(has_estimate=settings.initial_estimate is not None)

    def stride(self, statistics: Statistics) -> int:
        """Return 1: the update rule and Γ_t look at V_t in every step."""
        return 1

    def is_due(self, statistics: Statistics) -> bool:
        """Say whether det V has grown by 1 + β since the last solve; in warm-up, by 2."""
        if self._progress:
            return self._progress.is_due(self._converted(statistics), self._solved_growth)
        if statistics.count < statistics.n + statistics.m + RULES.spare:
            return False
        # Data that stand still are looked at now and then, for the sake of a warning.
        has_doubled = statistics.log_det() > self._solved_growth + math.log(2)
        return has_doubled or statistics.count >= 2 * self._solved_count

    def request(self, situation: Situation) -> Solve:
        """Return an update, the first one from Θ₀, or warm-up's stopping rule."""
        settings, statistics = self._settings, situation.statistics
        self._solved_count = statistics.count
        if self._progress:
            self._solved_growth = self._progress.growth(self._converted(statistics))
        else:
            self._solved_growth = statistics.log_det()
        if self._standing:
            frame, factors, update = self._standing
            return partial(solves.update, settings, frame, factors, update.start, statistics)
        if self._bounds and self._has_estimate:
            return partial(solves.begin_from_estimate, settings, self._bounds, situation)
        return partial(solves.try_to_end_warmup, settings, situation)

    def adopt(self, outcome: SolveOutcome) -> None:
        """Take in the update, or the next noise of warm-up."""
        self._refusal = outcome.reason
        if outcome.policy:
            self._take(outcome.notes)
        elif outcome.notes is not None:
            self._warmup_noise = outcome.notes
        if outcome.forget:
            self._solved_growth = 0.0

    def noise_factor(self, statistics: Statistics) -> Array:
        """Return a root of Γ_t (eq:Gama1, eq:Gamarslop), or of warm-up's noise."""
        if self._standing and self._progress:
            root = self._progress.exploration(self._converted(statistics))
            return self._standing.frame.commands.dot(root)
        if not self._warmup_noise.any():
            self._warmup_noise = self._first_noise(statistics)
        return self._warmup_noise

    def estimate(self, statistics: Statistics) -> Estimate | None:
        """Return the centre of the confidence ellipsoid, or until there is one, a plain fit."""
        if self._frame and self._progress:
            ellipsoid = self._progress.ellipsoid(self._converted(statistics))
            return self._frame.estimate(ellipsoid, statistics.count)
        return Estimate.of(fit(statistics, Structure())) if statistics.count else None

    def find_change(self, columns: Array) -> None:
        """Find none: the paper's plant does not change."""

    def hear(self, news: News) -> bool:
        """Near a limit, begin again: from Θ₀ in warm-up, and otherwise with no data."""
        if news is not News.NEAR_LIMIT:
            return False
        forget = not self.warming
        self._begin(has_estimate=self._has_estimate and not forget)
        return forget

    def status(self) -> dict[str, Any]:
        """Return the constants and their factors once warm-up is over, and any warning."""
        status: dict[str, Any] = {"guarantee": "none: the constants are scaled", "warnings": []}
        if self._standing and self._progress:
            names = ("kappa", "c_bar", "ridge", "epsilon", "beta")
            status["constants"] = {name: getattr(self._progress.constants, name) for name in names}
            status["log10_factors"] = self._standing.factors.decades()
        elif self._solved_count and not self._warmup_noise.any():
            status["warnings"].append(
                "The scaled tuning sizes its noise by the state's own motion, and has seen none. "
                "Give noise_std and theta_bound, or use tuning: practical."
            )
        elif self._solved_count > RULES.late * (self._settings.n + self._settings.m):
            status["refusal"] = self._refusal
            status["warnings"].append(
                "The scaled tuning's warm-up is not ending. It needs a linear plant with process "
                "noise in every state; on any other, use tuning: practical."
            )
        return status

    def state(self) -> dict[str, Any]:
        """Return what a checkpoint must keep."""
        state: dict[str, Any] = {"given": self._has_estimate, "noise": self._warmup_noise.tolist()}
        if self._standing:
            frame, factors, update = self._standing
            state["solved_growth"] = self._solved_growth
            state["standing"] = [frame.to_json(), asdict(factors), update.to_json()]
        return state

    def load_state(self, state: dict[str, Any]) -> None:
        """Take back what `state` returned. Raises KeyError, TypeError or ValueError otherwise."""
        n, m = self._settings.n, self._settings.m
        self._begin(has_estimate=state["given"] and self._settings.initial_estimate is not None)
        self._warmup_noise = np.array(state["noise"], dtype=float).reshape(m, m)
        if "standing" in state:
            frame, logarithms, update = state["standing"]
            factors = Factors(**{name: float(value) for name, value in dict(logarithms).items()})
            self._take(
                Standing(UnitFrame.from_json(frame, n, m), factors, Update.from_json(update, n, m))
            )
            self._solved_growth = float(state["solved_growth"])

    def _begin(self, *, has_estimate: bool) -> None:
        self.warming = True
        self._has_estimate = has_estimate
        self._standing: Standing | None = None
        self._frame = self._bounds
        self._progress: GramGrowth | None = None
        self._warmup_noise = np.zeros((self._settings.m, self._settings.m))
        self._solved_count = 0
        self._solved_growth = -math.inf
        self._refusal = ""
        self._last: tuple[Statistics, Statistics] | None = None
        if self._bounds:
            design = self._bounds.design(self._settings, Factors())
            self._progress, self._warmup_noise = GramGrowth(design, None), design.warmup_noise()
            self._solved_growth = -math.inf if has_estimate else 0.0  # Θ₀ needs no data

    def _take(self, standing: Standing) -> None:
        self.warming = False
        self._standing = standing
        self._frame = standing.frame
        self._last = None
        design = standing.frame.design(self._settings, standing.factors)
        self._progress = GramGrowth(design, standing.update)

    def _converted(self, statistics: Statistics) -> Statistics:
        """Return the data in the frame's units, converted once for each state of them."""
        assert self._frame
        if self._last is None or self._last[0] is not statistics:
            self._last = statistics, self._frame.convert(statistics)
        return self._last[1]

    def _first_noise(self, statistics: Statistics) -> Array:
        n, factor = statistics.n, statistics.plain
        changes = factor[:, -n:] - factor[:, :n]
        motion = np.vdot(changes @ self._settings.state_cost, changes) / max(statistics.count, 1)
        root = np.linalg.cholesky(np.linalg.inv(self._settings.input_cost))
        return math.sqrt(RULES.first_noise * max(motion, 0.0) / statistics.m) * root
