"""The range of each command, and the constant commands that must lie within it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.settings.shapes import as_bounds, as_limits, as_vector, filled

__all__ = ["normalise_commands", "range_of"]


def range_of(values: Mapping[str, Any], m: int) -> tuple[Array, Array]:
    """Return the lowest and the highest commands: the tighter of the bounds, or ±inf."""
    limit = filled(values.get("input_limit"), m, math.inf)
    return (
        np.maximum(-limit, filled(values.get("input_min"), m, -math.inf)),
        np.minimum(limit, filled(values.get("input_max"), m, math.inf)),
    )


def normalise_commands(values: dict[str, Any], m: int) -> None:
    """Expand the bounds, `trim` and `safe_command`. Unless given, the last two are nearest 0."""
    if "input_limit" in values:
        values["input_limit"] = as_limits("input_limit", values["input_limit"], m, "input")
    for key, none in (("input_min", -math.inf), ("input_max", math.inf)):
        if key in values:
            values[key] = as_bounds(key, values[key], m, "input", none)
    low, high = range_of(values, m)
    for i in np.flatnonzero(low >= high).tolist():
        raise SettingsError(
            f"{_key(values, 'input_min', i, low[i])}: input {i} has no range, since its lowest "
            f"command, {low[i]:g}, is not under its highest, {high[i]:g} "
            f"({_key(values, 'input_max', i, high[i])})"
        )
    for key in ("safe_command", "trim"):
        if values.get("interface") in ("position", "velocity"):
            if as_vector(key, values.get(key, 0.0), m, "input").any():
                raise SettingsError(
                    f"{key}: it is for efforts, and the interface is {values['interface']}; "
                    "leave the key out"
                )
            values[key] = [0.0] * m
            continue
        command = as_vector(key, values.get(key, np.clip(0.0, low, high)), m, "input")
        for i in np.flatnonzero((command < low) | (command > high)).tolist():
            side, bound = ("input_min", low[i]) if command[i] < low[i] else ("input_max", high[i])
            side = _key(values, side, i, bound)
            shown = f"±{abs(bound):g}" if side == "input_limit" else f"{bound:g}"
            raise SettingsError(f"{key}: {command[i]:g} lies outside {side}, {shown}")
        values[key] = command.tolist()


def _key(values: Mapping[str, Any], side: str, index: int, bound: float) -> str:
    """Name the setting that `bound` comes from."""
    return side if side in values and values[side][index] == bound else "input_limit"
