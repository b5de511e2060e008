"""How many steps make one sample for the learner and the monitors.

At a high rate a short history spans too little time to show a motor's lag, and one step's change
is mostly the encoder's rounding. So a machine is learned from the means of several steps.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from arslo_ros.lqr.decimation import compacted

__all__ = ["MOST_DECIMATION", "decimation_of"]

MOST_DECIMATION = 8  # a loop that is faster still is taken to have a faster plant


@dataclass(frozen=True)
class DecimationRules:
    """The constants of the decimation."""

    longest_sample: float = 0.005  # seconds that a mean may span


RULES = DecimationRules()


def decimation_of(values: Mapping[str, Any], n: int) -> int:
    """Return the steps in a sample. A given `history`, or K0's own, counts single steps."""
    is_machine = any(values.get("state_limit") or ())
    if (
        not is_machine
        or values.get("tuning") in ("theory", "scaled")
        or values["history"] != "auto"
    ):
        return 1
    period = values.get("period", 1.0)
    if not isinstance(period, int | float) or not period > 0:  # which is reported later
        return 1
    steps = max(math.floor(min(round(RULES.longest_sample / period, 2), MOST_DECIMATION)), 1)
    return 1 if compacted(np.array(values["initial_gain"]), n, steps) is None else steps
