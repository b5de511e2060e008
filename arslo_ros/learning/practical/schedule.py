"""The `practical` tuning's schedule: when to update, and how much noise to add meanwhile."""

import math
from functools import partial
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.change import ChangeDetector
from arslo_ros.identification.selection import lags_for
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.practical.headroom import Limits
from arslo_ros.learning.practical.update import Notes, least_count, update
from arslo_ros.learning.tuning import LONGEST_STRIDE, Outcome, Situation, Solve
from arslo_ros.settings.model import LearnerSettings

__all__ = ["PracticalTuning", "warm_up_solver"]

RAMP_START = 0.125  # of `excitation`; it doubles three times, while a state is limited
WARMUP_GROWTH = 1.15  # of the data, between tries at most
LEAST_BOLDNESS = 1 / 64
TOLERANCES = (0.15, 0.45, 1.35)  # of the change detector; an early alarm moves to the next
EARLY = 1024  # transitions watched


class PracticalTuning:
    """Answers the loop's five questions from the data. The paper's theorems do not cover it."""

    def __init__(self, settings: LearnerSettings) -> None:
        self._settings = settings
        self.lags = lags_for(settings.n, settings.m, settings.history)
        self._least_count = least_count(settings.n, settings.m)
        plus = settings.algorithm == "arslo_plus"
        self._beta = 2 * 2 ** ((6 - settings.rho_bar) / 4) if plus else 1.0
        self._ramps = bool(np.isfinite(Limits.of(settings).state).any())
        self._boldness = 1.0  # halved each time that warm-up comes near a limit
        self._early_alarms = 0
        self.restart(forget=True, gently=False)

    def restart(self, *, forget: bool, gently: bool) -> None:
        """Begin warm-up again."""
        self.warming = True
        self._exploration = np.zeros((self._settings.m, self._settings.m))
        if gently:
            self._boldness = max(self._boldness / 2, LEAST_BOLDNESS)
        if forget:
            self._excitation = np.array(self._settings.excitation)
            self._detector: ChangeDetector | None = None
            self._watched = 0
            self._warnings: tuple[str, ...] = ()
            self._solved_count, self._solved_log_det, self._dwell = 0, -math.inf, 0

    def stride(self, statistics: Statistics) -> int:
        """Look often while the data are few."""
        return min(max(statistics.count // 16, 1), LONGEST_STRIDE)

    def is_due(self, statistics: Statistics) -> bool:
        """Update when det V has grown by 1 + β or the data have doubled; sooner in warm-up."""
        if statistics.count < max(self._least_count, self._solved_count + max(self._dwell, 1)):
            return False
        more_data, more_volume = (WARMUP_GROWTH, 2.0) if self.warming else (2.0, 1 + self._beta)
        return (
            statistics.count >= more_data * self._solved_count
            or statistics.log_det() > self._solved_log_det + math.log(more_volume)
        )

    def request(self, situation: Situation) -> Solve:
        """Return the update for these data."""
        self._solved_count = situation.statistics.count
        self._solved_log_det = situation.statistics.log_det()
        self._dwell = 0
        return partial(update, self._settings, situation, self.warming)

    def adopt(self, outcome: Outcome) -> None:
        """Take in what an update found."""
        notes: Notes = outcome.notes
        self.warming = self.warming and not notes.certified
        self._dwell = min(notes.dwell, self._solved_count)
        self._warnings = notes.warnings
        if notes.exploration is not None:
            self._exploration = notes.exploration
        if notes.excitation is not None:
            self._excitation = notes.excitation
        if notes.detector is not None:
            self._detector = notes.detector

    def noise_factor(self, statistics: Statistics) -> Array:
        """Return the warm-up's excitation, or Γ^½ with no input louder than in warm-up."""
        loudest = self._excitation * self._boldness
        if self.warming and not self._exploration.any():
            if self._ramps:
                ramp = RAMP_START * 2 ** min(statistics.count / self._least_count, 3)
                loudest = np.minimum(loudest, ramp * np.array(self._settings.excitation))
            return np.diag(loudest)
        factor = self._exploration / max(statistics.count, 1) ** 0.25
        deviations = np.sqrt((factor * factor).sum(axis=1)) + 1e-300
        return factor * (np.minimum(loudest, deviations) / deviations)[:, None]

    def find_change(self, columns: Array) -> str | None:
        """Watch the innovations of the last model.

        Friction makes a plant look different once the noise of warm-up is gone. That shows at
        once, after every warm-up, so an early alarm makes the watch more tolerant.
        """
        if self._detector is None:
            return None
        self._watched += len(columns)
        tolerance = TOLERANCES[min(self._early_alarms, len(TOLERANCES) - 1)]
        change = self._detector.watch(columns, tolerance)
        self._early_alarms += bool(change) and self._watched < EARLY
        return change

    def status(self) -> dict[str, Any]:
        """Return the warnings of the last update."""
        return {"warnings": list(self._warnings)}

    def state(self) -> dict[str, Any]:
        """Return what a checkpoint keeps."""
        return {
            "warming": self.warming,
            "boldness": self._boldness,
            "early_alarms": self._early_alarms,
            "exploration": self._exploration.tolist(),
            "excitation": self._excitation.tolist(),
        }

    def load_state(self, state: dict[str, Any]) -> None:
        """Take back a checkpoint's state. An update is then due, which rebuilds the rest."""
        m = self._settings.m
        self.warming = bool(state["warming"])
        self._boldness = min(float(state["boldness"]), 1.0)
        self._early_alarms = max(int(state["early_alarms"]), 0)
        self._exploration = np.array(state["exploration"], dtype=float).reshape(m, m)
        saved = np.array(state["excitation"], dtype=float).reshape(m)
        self._excitation = np.minimum(saved, self._settings.excitation)


def warm_up_solver() -> None:
    """Load all that an update may need, so that a worker's first one is not late."""
    import arslo_ros.lqr.conic  # noqa: F401
