"""What a run with a moving setpoint is measured against: that setpoint, and its command.

Cost and regret are then measured from the setpoint of each step, and from the command that would
keep the estimate on it. A jump counts as an error until the state arrives. This needs the `sample`
topic and a single run; otherwise a warning says that the first setpoint is used.
"""

from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.transitions import Transitions
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model
from arslo_ros.recordings.samples import Samples
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Ideal", "Tracking", "quadratic_form"]

_BLOCK = 4096


class Ideal(NamedTuple):
    """Perfect tracking, a row a sample."""

    setpoint: Array
    command: Array
    history: Array  # [x, u₋₁, x₋₁, ...] about the recording's mean, as a gain sees it


class Tracking:
    """Compares the samples with `setpoints`, which has a row for each of them.

    The ideal command is the one that keeps `model` nearest to the setpoint, from one step to the
    next. Where the model is not `trusted`, it is the trim.

    Attributes:
        rms_error: Of each state from its setpoint.
        cost: The mean of a step.
    """

    def __init__(
        self,
        transitions: Transitions,
        setpoints: Samples,
        model: Model,
        settings: LearnerSettings,
        *,
        trusted: bool,
    ) -> None:
        self._transitions, self._setpoints, self._trusted = transitions, setpoints, trusted
        self._Q, self._R = np.array(settings.state_cost), np.array(settings.input_cost)
        self._trim = np.array(settings.trim)
        n, m, self._history = model.n, model.m, model.structure.history
        self._A, B, self._offset = (part[:n] for part in model.matrices())
        # Past commands are taken to equal the present one, so a delay adds its effect to B.
        self._slots = np.vstack([np.zeros((n, m)), *[np.eye(m + n, m)] * self._history])
        scale = np.where(transitions.spread[:n] > 0, transitions.spread[:n], 1.0)
        self._inverse = np.linalg.pinv((B + self._A @ self._slots) / scale[:, None]) / scale
        samples = transitions.samples
        extremes = np.array([[b.u.min(axis=0), b.u.max(axis=0)] for b in samples.blocks()])
        self._range = extremes[:, 0].min(axis=0), extremes[:, 1].max(axis=0)
        squares, total = np.zeros(n), 0.0
        for start in range(0, len(samples), _BLOCK):
            block = samples.block(start, start + _BLOCK)
            ideal = self.ideal(start + np.arange(len(block.x)))
            squares += ((block.x - ideal.setpoint) ** 2).sum(axis=0)
            total += self.costs(block.x, block.u, ideal).sum()
        self.rms_error, self.cost = np.sqrt(squares / len(samples)), total / len(samples)

    def ideal(self, index: Array) -> Ideal:
        """Return perfect tracking at the samples `index`, which rises."""
        transitions = self._transitions
        first = max(int(index[0]) - self._history, 0)
        rows = self._setpoints.block(first, int(index[-1]) + 2).x

        def setpoint(ahead: int) -> Array:
            return rows[np.clip(index + ahead - first, 0, len(rows) - 1)] - transitions.x_mean

        gap = np.zeros((len(index), transitions.m))
        past = [part for lag in range(self._history) for part in (gap, setpoint(-1 - lag))]
        history = np.hstack([setpoint(0), *past])
        command = np.tile(self._trim, (len(index), 1))
        if self._trusted:
            needed = (setpoint(1) - history @ self._A.T - self._offset) @ self._inverse.T
            command = np.clip(needed + transitions.u_mean, *self._range)  # a jump asks for more
        history += (command - transitions.u_mean) @ self._slots.T
        return Ideal(rows[index - first], command, history)

    def costs(self, x: Array, u: Array, ideal: Ideal) -> Array:
        """Return the cost of each step, as a column."""
        errors, efforts = x - ideal.setpoint, u - ideal.command
        return quadratic_form(errors, self._Q) + quadratic_form(efforts, self._R)


def quadratic_form(rows: Array, weight: Array) -> Array:
    """Return rᵀ `weight` r for each row r, as a column."""
    return ((rows @ weight) * rows).sum(axis=1, keepdims=True)
