"""The course of a recording, reduced to as many points as a plot can show."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.controller.episodes import Steps
from arslo_ros.analysis.controller.tracking import quadratic_form
from arslo_ros.analysis.report.bins import Binned
from arslo_ros.analysis.report.deviations import Deviations
from arslo_ros.arrays import Array
from arslo_ros.learning.practical.design import Design
from arslo_ros.learning.practical.forward import static_policy
from arslo_ros.lqr.history import pad_columns

__all__ = ["BinnedRun", "survey"]


@dataclass(frozen=True, eq=False)
class BinnedRun:
    """Each array has a row for each bin. Outliers that the controller left out are in none."""

    deviations: Deviations
    time: Array
    signals: Binned  # states, then commands
    references: Binned
    squares: Binned  # of the errors
    gaps: Array  # how many samples did not follow on from the one before, for no known fault
    cost: Array | None  # the mean of a step
    regret: Array | None  # summed from the start


def survey(findings: Findings) -> BinnedRun:
    """Go through the samples once more."""
    samples, log, holding, regret = findings.samples, findings.log, None, None
    if findings.recommendation:
        holding, regret = _regret(findings, findings.recommendation.K)
    deviations = Deviations(findings, holding)
    time, gaps, cost, references, squares, signals = (
        Binned(len(samples), width)
        for width in (1, 1, 1, samples.n, samples.n, samples.n + samples.m)
    )
    faults = log.left_out if log and log.first_step is not None else []
    outliers, known = Steps(each for each in faults if each.kind == "outlier"), Steps(faults)
    for rows in deviations:
        time.add(rows.sample, rows.time[:, None])
        references.add(rows.sample, rows.reference)
        linked = samples.block(rows.sample[0], rows.sample[-1] + 1).linked | (rows.sample == 0)
        excused = known.contain(rows.step) | known.contain(rows.step - 1)
        gaps.add(rows.sample, 1.0 * ~(linked | excused)[:, None])
        if (real := ~outliers.contain(rows.step)).any():
            signals.add(rows.sample[real], np.hstack([rows.x, rows.u])[real])
            squares.add(rows.sample[real], rows.error[real] ** 2)
            cost.add(rows.sample[real], deviations.costs(rows.error, rows.effort)[real, None])
    costs = cost.mean[:, 0] if deviations.has_costs else None
    return BinnedRun(
        deviations, time.mean[:, 0], signals, references, squares, gaps.total[:, 0], costs, regret
    )


def _regret(findings: Findings, K: Array) -> tuple[Array, Array]:
    """Return the command that holds the setpoint, and the running Σ (u − u*)ᵀ Ψ (u − u*).

    Here u* is the optimal command of the estimate, and Ψ = R + BᵀPB.
    """
    settings, model, transitions = findings.request.settings, findings.model, findings.transitions
    n, m = model.n, model.m
    Q, R = np.array(settings.state_cost), np.array(settings.input_cost)
    design = Design.of(model, Q, R, model.structure.history)
    K = pad_columns(K, len(design.A))
    psi = R + design.B.T @ design.value(K) @ design.B
    term, aim = (
        static_policy(design, K).feed_forward,
        np.r_[1.0, settings.setpoint - transitions.x_mean],
    )
    holding, lean = (part[:, : 1 + n] @ aim for part in (term.holding, term.bias))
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
