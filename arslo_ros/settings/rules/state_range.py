"""Absolute bounds on the state, and so on every setpoint."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.settings.shapes import as_bounds, filled

__all__ = ["breach", "normalise_states", "state_range_of"]


def state_range_of(values: Mapping[str, Any], n: int) -> tuple[Array, Array]:
    """Return each state's lowest and highest value, or ±inf."""
    low, high = values.get("state_min"), values.get("state_max")
    return filled(low, n, -math.inf), filled(high, n, math.inf)


def breach(state: Array, low: Array, high: Array, name: Callable[[int], str]) -> str | None:
    """Describe the first component of `state` that is out of its bounds."""
    for i in np.flatnonzero((state < low) | (state > high)).tolist():
        if state[i] < low[i]:
            return f"{name(i)} is {state[i]:.6g}, under its state_min of {low[i]:g}"
        return f"{name(i)} is {state[i]:.6g}, over its state_max of {high[i]:g}"
    return None


def normalise_states(values: dict[str, Any], n: int) -> None:
    """Expand the bounds, and check the setpoint against them."""
    for key, none in (("state_min", -math.inf), ("state_max", math.inf)):
        if key in values:
            values[key] = as_bounds(key, values[key], n, "state", none)
    low, high = state_range_of(values, n)
    names = values.get("state") or [f"state {i}" for i in range(n)]
    for i in np.flatnonzero(low >= high).tolist():
        raise SettingsError(
            f"state_min: {names[i]} has no range, since {low[i]:g} is not under its state_max, "
            f"{high[i]:g}"
        )
    if fault := breach(np.array(values["setpoint"]), low, high, names.__getitem__):
        raise SettingsError(f"setpoint: {fault}")
