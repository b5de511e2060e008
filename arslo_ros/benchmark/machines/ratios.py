"""Runs as ratios to K0's and the expert's, and what they add up to."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from arslo_ros.benchmark.machines.runs import MachineCase, MachineOutcome
from arslo_ros.benchmark.machines.trial import Costs

__all__ = ["RATIOS", "Row", "cells_of", "row_of", "summary_of"]

RATIOS = ("late_over_k0", "whole_over_k0", "late_over_expert")
Row = dict[str, Any]


def row_of(case: MachineCase, own: MachineOutcome, initial: Costs, expert: Costs | None) -> Row:
    """Describe one run. The ratios of a run that broke are infinite."""
    row = {
        "machine": case.machine,
        "task": case.task,
        "seed": case.seed,
        "steps": case.steps,
        "broke": own.broke,
        "k0_broke": initial.broke,
        "late_over_k0": _over(own.late, initial.late),
        "whole_over_k0": _over(own.whole, initial.whole),
        "left_out": own.left_out,
        "false_stops": own.false_stops,
        "seconds": own.seconds,
    }
    if expert:
        return row | {"late_over_expert": _over(own.late, expert.late)}
    return row | {"variation": own.variation, "redrawn": own.draw}


def cells_of(rows: list[Row]) -> list[Row]:
    """Return, for each machine and task, the count of breaks and each ratio's median and worst."""
    groups = defaultdict(list)
    for row in rows:
        groups[row["machine"], row["task"]].append(row)
    cells = []
    for (machine, task), group in groups.items():
        cell = {"machine": machine, "task": task, "runs": len(group), "broke": _breaks(group)}
        for ratio in (ratio for ratio in RATIOS if ratio in group[0]):
            values = [row[ratio] for row in group]
            cell[ratio] = {"median": float(np.median(values)), "worst": float(np.max(values))}
        cells.append(cell)
    return cells


def summary_of(rows: list[Row]) -> Row:
    """Count the failures; against the expert, take the mean and the worst of the cells' medians."""
    summary: Row = {
        "runs": len(rows),
        "broke": _breaks(rows),
        "worse_than_k0": sum(not row["broke"] and row["whole_over_k0"] > 1 for row in rows),
        **{key: sum(row[key] for row in rows) for key in ("steps", "left_out", "false_stops")},
    }
    if "late_over_expert" not in rows[0]:
        return summary | {"redrawn": sum(row["redrawn"] for row in rows)}
    medians = np.array([cell["late_over_expert"]["median"] for cell in cells_of(rows)])
    return summary | {
        "within_twice_expert": sum(row["late_over_expert"] <= 2 for row in rows),
        "geometric_mean": float(np.exp(np.log(medians).mean())),
        "worst": float(medians.max()),
    }


def _breaks(rows: list[Row]) -> int:
    return sum(row["broke"] is not None for row in rows)


def _over(cost: float, rival: float) -> float:
    """NaN where the rival broke, or paid nothing, as in a run of a few steps."""
    if math.isinf(cost):
        return math.inf
    return cost / rival if 0 < rival < math.inf else math.nan
