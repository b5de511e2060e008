"""What the diagnostics tell of the machine: its cost beside K0's, its errors and its commands.

The cost is the mean of the last 512 steps in control, less those with a fault. K0's is that of
warm-up, which the noise raises. After some 400 steps of `fall_back` it is that of the later half of
that episode. After a restart from a checkpoint it is unknown.
"""

import math
from collections import deque
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np

from arslo_ros import Arslo
from arslo_ros.settings.model import Settings

__all__ = ["Gauge"]

_BLOCK = 32  # steps, which count or are dropped together
_RECENT = 16  # blocks in the present cost
_LEAST_ALONE = 12  # blocks of K0 with no noise; only their later half counts
_LONGEST = 1024  # blocks of K0 that are kept

_Figures = dict[str, float]


class Gauge:
    """Takes each step once its command is out."""

    def __init__(self, learner: Arslo, settings: Settings) -> None:
        self._learner = learner
        self._settings = settings
        self._recent: deque[float] = deque(maxlen=_RECENT)
        self._noisy: deque[float] = deque(maxlen=_LONGEST)  # K0's blocks in warm-up
        self._alone: deque[float] = deque(maxlen=_LONGEST)  # and in its present quiet episode
        self._alone_cost: float | None = None
        self._total = 0.0
        self._left = _BLOCK
        self._before = self._situation()
        limit = settings.state_limit or [None] * settings.n
        (low, high) = settings.state_range()
        states: dict[str, _Figures] = {name: {} for name in settings.state}
        self._states = self._state_limits = _by_name(states, limit=limit, min=low, max=high)
        low, high = settings.command_range()
        commands: dict[str, _Figures] = {name: {} for name in settings.command}
        self._commands = self._command_limits = _by_name(commands, min=low, max=high)
        self._state = np.zeros(settings.n)
        self._squares = np.zeros(settings.n)
        self._peaks = np.zeros(settings.n)
        self._count = 0
        self._low = np.full(settings.m, np.inf)
        self._high = np.full(settings.m, -np.inf)

    def take(self, state: Sequence[float], command: Sequence[float]) -> float:
        """Return the cost of the step."""
        x, u = np.array(state), np.array(command)
        cost = self._learner.cost(x, u)
        error = x - self._learner.reference
        for index in self._settings.angles:
            error[index] = math.remainder(error[index], math.tau)
        error *= error
        self._squares += error
        np.maximum(self._peaks, error, out=self._peaks)
        np.minimum(self._low, u, out=self._low)
        np.maximum(self._high, u, out=self._high)
        self._state = x
        self._count = self._count + 1
        self._total = self._total + cost
        self._left = self._left - 1
        if not self._left:
            self._end_block()
        return cost

    def values(self) -> dict[str, Any]:
        """Return JSON values. Those of the signals are of the steps since the last call."""
        if self._count:
            rms, peak = np.sqrt(self._squares / self._count), np.sqrt(self._peaks)
            self._states = _by_name(self._state_limits, value=self._state, rms=rms, peak=peak)
            self._commands = _by_name(self._command_limits, low=self._low, high=self._high)
            self._squares[:] = self._peaks[:] = self._count = 0
            self._low[:], self._high[:] = np.inf, -np.inf
        noisy = _short(fmean(self._noisy)) if self._noisy else None
        return {
            "states": self._states,
            "commands": self._commands,
            "cost": _short(fmean(self._recent)) if self._recent else None,
            "initial_cost": noisy if self._alone_cost is None else self._alone_cost,
            "initial_cost_has_noise": noisy is not None and self._alone_cost is None,
        }

    def _situation(self) -> tuple[str, int]:
        """Return whose cost is being measured, and the count of samples left out."""
        status = self._learner.status()
        mode = status["mode"]
        whose = "gain"
        if status["safe"] or mode in ("riding", "stopped"):
            whose = "nobody"
        elif self._settings.shadow:
            whose = "gain"
        elif mode == "held" or (mode == "frozen" and not status["updates"]):
            whose = "K0 alone"
        elif mode == "exploring" and not status["updates"]:
            whose = "K0 with noise"
        return whose, status["left_out"]

    def _end_block(self) -> None:
        cost = self._total / _BLOCK
        before = self._before
        self._total = 0.0
        self._left = _BLOCK
        self._before = self._situation()
        whose = self._before[0]
        if whose != "K0 alone":
            self._alone.clear()
        if before != self._before or whose == "nobody" or not math.isfinite(cost):
            return
        self._recent.append(cost)
        if whose == "K0 with noise":
            self._noisy.append(cost)
        elif whose == "K0 alone":
            self._alone.append(cost)
            if len(self._alone) >= _LEAST_ALONE:
                self._alone_cost = _short(fmean([*self._alone][len(self._alone) // 2 :]))


def _by_name(fixed: dict[str, _Figures], **columns: Any) -> dict[str, _Figures]:
    """Add to each signal's figures its entry of each column, if that is finite."""
    rows = np.array([*columns.values()], dtype=float).T.tolist()
    return {
        name: figures
        | {k: _short(v) for k, v in zip(columns, row, strict=True) if math.isfinite(v)}
        for (name, figures), row in zip(fixed.items(), rows, strict=True)
    }


def _short(value: float) -> float:
    return float(f"{value:.5g}")
