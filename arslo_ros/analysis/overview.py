"""The course of a recording, reduced to as many points as a plot can show."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.analysis.findings import Findings
from arslo_ros.analysis.tracking import quadratic_form
from arslo_ros.analysis.transitions import next_state
from arslo_ros.arrays import Array
from arslo_ros.learning.practical.design import Design
from arslo_ros.learning.practical.forward import static_policy
from arslo_ros.lqr.history import pad_columns

__all__ = ["Binned", "survey"]

BINS = 700
RESIDUAL_LAGS = 20


class Binned:
    """The least, greatest and total value of some columns, in equal bins of the samples."""

    def __init__(self, length: int, width: int) -> None:
        self._length, bins = length, min(length, BINS)
        self.low, self.high = np.full((2, bins, width), np.nan)
        self.total = np.zeros((bins, width))
        self._count = np.zeros((bins, 1))

    def add(self, index: Array, values: Array) -> None:
        """Take in the values of the samples at `index`, which rises."""
        bins, starts, counts = np.unique(
            index * len(self.total) // self._length, return_index=True, return_counts=True
        )
        self.low[bins] = np.fmin(self.low[bins], np.minimum.reduceat(values, starts))
        self.high[bins] = np.fmax(self.high[bins], np.maximum.reduceat(values, starts))
        self.total[bins] += np.add.reduceat(values, starts)
        self._count[bins, 0] += counts

    @property
    def mean(self) -> Array:
        """The mean of each bin; NaN for an empty one."""
        return self.total / np.where(self._count > 0, self._count, np.nan)


@dataclass(frozen=True, eq=False)
class Overview:
    """Each array has a row for each bin."""

    time: Array
    signals: Binned  # states, then commands
    errors: Binned | None  # of the states, from a setpoint that moves
    residuals: Binned
    autocorrelation: Array  # of the residuals: a row for each lag from 1, a column for each state
    cost: Array | None  # the mean of a step
    regret: Array | None  # summed from the start


def survey(findings: Findings) -> Overview:
    """Go through the samples once more."""
    samples, settings = findings.samples, findings.request.settings
    Q, R = np.array(settings.state_cost), np.array(settings.input_cost)
    holding, regret = np.array(settings.trim), None
    if findings.recommendation:
        holding, regret = _regret(findings, findings.recommendation.K)
    time, cost = Binned(len(samples), 1), Binned(len(samples), 1)
    signals, start = Binned(len(samples), samples.n + samples.m), 0
    tracking, errors = findings.tracking, Binned(len(samples), samples.n)
    for block in samples.blocks():
        index = start + np.arange(len(block.time))
        start += len(index)
        time.add(index, block.time[:, None])
        signals.add(index, np.hstack([block.x, block.u]))
        if tracking:
            ideal = tracking.ideal(index)
            errors.add(index, block.x - ideal.setpoint)
            cost.add(index, tracking.costs(block.x, block.u, ideal))
        else:
            x, u = block.x - settings.setpoint, block.u - holding
            cost.add(index, quadratic_form(x, Q) + quadratic_form(u, R))
    costs = cost.mean[:, 0] if findings.request.has_costs else None
    moved = errors if tracking else None
    return Overview(time.mean[:, 0], signals, moved, *_residuals(findings), costs, regret)


def _regret(findings: Findings, K: Array) -> tuple[Array, Array]:
    """Return the command that holds the setpoint, and the running Σ (u − u*)ᵀ Ψ (u − u*).

    Here u* is the optimal command of the estimate, and Ψ = R + BᵀPB.
    """
    settings, model, transitions = findings.request.settings, findings.model, findings.transitions
    n, m = model.n, model.m
    Q, R = np.array(settings.state_cost), np.array(settings.input_cost)
    design = Design.of(model, Q, R, model.structure.history)
    psi = R + design.B.T @ design.value(K) @ design.B
    policy, aim = static_policy(design, K), np.r_[1.0, settings.setpoint - transitions.x_mean]
    holding, lean = (part[:, : 1 + n] @ aim for part in (policy.holding, policy.bias))
    rest = np.resize(np.r_[aim[1:], holding], K.shape[1])
    regret = Binned(len(findings.samples), 1)
    for index, rows, _ in transitions.stretches():
        bias = holding + lean - K @ rest
        if findings.tracking:
            ideal = findings.tracking.ideal(index)
            bias = ideal.command - transitions.u_mean - ideal.history @ K.T
        best = rows[:, n + m :] @ pad_columns(K, rows.shape[1] - n - m).T + bias
        regret.add(index, quadratic_form(rows[:, n : n + m] - best, psi))
    return transitions.u_mean + holding, np.cumsum(regret.total)


def _residuals(findings: Findings) -> tuple[Binned, Array]:
    model = findings.model
    binned, products = (
        Binned(len(findings.samples), model.n),
        np.zeros((RESIDUAL_LAGS + 1, model.n)),
    )
    for index, rows in findings.transitions.regressions(model.structure):
        errors = rows[:, next_state(model.n, model.m)] - rows[:, model.columns] @ model.theta
        binned.add(index, errors)
        for lag in range(min(RESIDUAL_LAGS + 1, len(errors))):
            products[lag] += (errors[lag:] * errors[: len(errors) - lag]).sum(axis=0)
    return binned, products[1:] / np.maximum(products[0], 1e-300)
