"""From outcomes to figures: each run beside today's controller and the expert, and their means."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from arslo_ros.benchmark.arms.runs import ArmCase
from arslo_ros.benchmark.arms.trial import CHATTER, JobErrors

__all__ = ["RATIOS", "Row", "cells_of", "rows_of", "split_of", "summaries_of"]

Row = dict[str, Any]

RATIOS = ("late_over_today", "path_over_today", "late_over_expert")
WORSE_PEAK = 1.5  # of today's peak, above which a run is worse than today


def rows_of(case: ArmCase, outcomes: Mapping[str, JobErrors]) -> list[Row]:
    """Return a row for each method. A ratio to a run that broke, or was not made, is NaN."""
    today = outcomes["today"]
    expert = outcomes.get("expert", JobErrors())
    rows = []
    for method, own in outcomes.items():
        whole, peak = _ratio(own.whole, today.whole), _ratio(own.peak, today.peak)
        row = {"arm": case.arm.name, "seed": case.seed, "method": method, **asdict(own)}
        row |= {
            "variation": case.variation,
            "today_broke": bool(today.broke),
            "worse_than_today": not own.broke and (whole > 1 or peak > WORSE_PEAK),
            "chatters": not own.broke and own.chatter > CHATTER,
            "late_over_today": _ratio(own.late, today.late),
            "path_over_today": _ratio(own.path, today.path),
            "whole_over_today": whole,
            "peak_over_today": peak,
            "late_over_expert": _ratio(own.late, expert.late),
            "tool_over_today": _ratio(own.tool, today.tool),
        }
        rows.append(row)
    return rows


def cells_of(rows: Sequence[Row]) -> list[Row]:
    """Return the counts and the medians of each method on each arm."""
    cells = []
    for arm, method in dict.fromkeys((row["arm"], row["method"]) for row in rows):
        own = [row for row in rows if (row["arm"], row["method"]) == (arm, method)]
        medians = {key: _median(row[key] for row in own) for key in ("late", "path", *RATIOS)}
        cells.append({"arm": arm, "method": method} | _counts(own) | medians)
    return cells


def summaries_of(rows: Sequence[Row], cells: Sequence[Row]) -> dict[str, Row]:
    """Return each method's counts, and the geometric mean and the worst of the arms' medians."""
    summaries = {}
    for method in dict.fromkeys(row["method"] for row in rows):
        own = [cell for cell in cells if cell["method"] == method]
        summary = _counts([row for row in rows if row["method"] == method])
        for key in RATIOS:
            known = [cell[key] for cell in own if not math.isnan(cell[key])]
            summary[key] = {"mean": _geometric_mean(known), "worst": max(known, default=math.nan)}
        for key in ("late", "path"):
            summary[f"arslo_{key}_over_this"] = _between(cells, "arslo", method, key)
        summaries[method] = summary
    return summaries


def split_of(cells: Sequence[Row], interfaces: Mapping[str, str]) -> dict[str, Row]:
    """Return, for each interface, the two factors on today's path error: model, then feedback."""
    split = {}
    for interface in dict.fromkeys(interfaces.values()):
        own = [cell for cell in cells if interfaces[cell["arm"]] == interface]
        split[interface] = {
            "feed_forward": _between(own, "arslo_model_only", "today", "path"),
            "feedback": _between(own, "arslo", "arslo_model_only", "path"),
        }
    return split


def _between(cells: Sequence[Row], first: str, second: str, key: str) -> float:
    """The geometric mean of one method's error over another's, on the arms that both ran."""
    ours, theirs = (
        {cell["arm"]: cell[key] for cell in cells if cell["method"] == method}
        for method in (first, second)
    )
    ratios = [_ratio(ours[arm], theirs[arm]) for arm in ours if arm in theirs]
    return _geometric_mean([ratio for ratio in ratios if not math.isnan(ratio)])


def _counts(rows: Sequence[Row]) -> Row:
    return {
        "runs": len(rows),
        "broke": sum(bool(row["broke"]) for row in rows),
        "broke_where_today_did_not": sum(bool(r["broke"]) and not r["today_broke"] for r in rows),
        "worse_than_today": sum(row["worse_than_today"] for row in rows),
        "chatters": sum(row["chatters"] for row in rows),
    }


def _ratio(ours: float, theirs: float) -> float:
    return ours / theirs if 0 < theirs < math.inf else math.nan


def _median(values: Iterable[float]) -> float:
    """A run that broke is counted apart, and has a part in the median only if all did."""
    known = [value for value in values if not math.isnan(value)]
    known = [value for value in known if value < math.inf] or known
    return float(np.median(known)) if known else math.nan


def _geometric_mean(values: Sequence[float]) -> float:
    return float(np.exp(np.mean(np.log(values)))) if values else math.nan
