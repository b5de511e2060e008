"""The course of a recording, reduced to as many points as a plot can show."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.analysis.findings import Findings
from arslo_ros.analysis.report.bins import Binned
from arslo_ros.analysis.tracking import quadratic_form
from arslo_ros.arrays import Array
from arslo_ros.learning.practical.design import Design
from arslo_ros.learning.practical.forward import static_policy
from arslo_ros.lqr.history import pad_columns

__all__ = ["Course", "survey"]


@dataclass(frozen=True, eq=False)
class Course:
    """Each array has a row for each bin."""

    time: Array
    signals: Binned  # states, then commands
    errors: Binned | None  # of the states, from a setpoint that moves
    cost: Array | None  # the mean of a step
    regret: Array | None  # summed from the start


def survey(findings: Findings) -> Course:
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
    return Course(time.mean[:, 0], signals, moved, costs, regret)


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
