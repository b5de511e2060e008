"""Checks that span several settings: sizes that must agree, and options that go together."""

import re
from typing import Any

import numpy as np

from arslo_ros.errors import SettingsError
from arslo_ros.lqr.decimation import expanded_history
from arslo_ros.lqr.history import history_of
from arslo_ros.settings.document import plain_key
from arslo_ros.settings.rules.arm import is_arm, normalise_arm, watched_topic
from arslo_ros.settings.rules.command_range import normalise_commands
from arslo_ros.settings.rules.decimation import decimation_of
from arslo_ros.settings.rules.initial_gain import MAX_HISTORY, count_states, resolve_initial_gain
from arslo_ros.settings.rules.state_range import normalise_states
from arslo_ros.settings.shapes import (
    as_cost,
    as_limits,
    as_matrix,
    as_numbers,
    as_vector,
    require_definite,
)

__all__ = ["MAX_HISTORY", "MAX_INPUTS", "MAX_STATES", "normalise_learner", "normalise_signals"]

MAX_STATES = 256
MAX_INPUTS = 128


def normalise_signals(values: dict[str, Any]) -> dict[str, Any]:
    """Check `state` and `command`, and derive from them K0's shape, the angles and the joints."""
    for key in ("state", "command"):
        values[key] = _signal_names(key, values[key])
    _check_wiring(values)
    state = values["state"]
    _check_size(len(state), len(values["command"]))
    values["initial_gain"] = resolve_initial_gain(values, state, len(values["command"]))
    for key in ("angles", "positions", "velocities"):
        values[key] = [state.index(i) if i in state else i for i in _listed(values, key)]
    euler = [i for i, name in enumerate(state) if name.endswith((".roll", ".pitch", ".yaw"))]
    values["angles"] += euler
    if not (values["positions"] or values["velocities"]):
        for index, name in enumerate(state):
            joint, _, quantity = name.rpartition(".")
            if quantity == "position" and f"{joint}.velocity" in state:
                values["positions"].append(index)
                values["velocities"].append(state.index(f"{joint}.velocity"))
    return values


def normalise_learner(values: dict[str, Any], n: int | None = None) -> dict[str, Any]:
    """Expand every vector and matrix to its size, for `n` states or as many as K0 implies."""
    if "initial_gain" not in values:
        raise SettingsError("initial_gain: missing; give a K0 that stabilises the plant")
    K0 = np.atleast_2d(as_numbers("initial_gain", values["initial_gain"]))
    if K0.ndim != 2 or K0.size == 0:
        raise SettingsError(
            "initial_gain: must be a matrix, with one row per input and one column per state"
        )
    m = len(K0)
    n = n or count_states(values, *K0.shape)
    _check_size(n, m)
    size = {"state": n, "input": m}
    values["initial_gain"] = K0.tolist()
    for key, per in (("state_cost", "state"), ("input_cost", "input")):
        values[key] = as_cost(key, values[key], size[per], per).tolist()
    for key, per, default in (
        ("setpoint", "state", 0.0),
        ("excitation", "input", 1.0),
    ):
        values[key] = as_vector(key, values.get(key, default), size[per], per).tolist()
    for key, per in (
        ("state_limit", "state"),
        ("input_rate_limit", "input"),
        ("input_acceleration_limit", "input"),
        ("input_jerk_limit", "input"),
    ):
        if key in values:
            values[key] = as_limits(key, values[key], size[per], per)
    if "initial_estimate" in values:
        given = values["initial_estimate"]
        values["initial_estimate"] = as_matrix(
            "initial_estimate", given, n, n + m, "[A B]"
        ).tolist()
    values["angles"] = sorted(set(_indices("angles", _listed(values, "angles"), n)))
    values["history"] = _history(values.get("history", "auto"))
    if min(values["excitation"]) < 0:
        raise SettingsError("excitation: a standard deviation cannot be negative")
    normalise_commands(values, m)
    normalise_states(values, n)
    _check_joints(values, n)
    normalise_arm(values, n, m)
    _check_gain_history(values, history_of(K0, n), decimation_of(values, n))
    _check_method(values)
    return values


def _check_size(n: int, m: int) -> None:
    if n > MAX_STATES or m > MAX_INPUTS:
        raise SettingsError(
            f"state, command: {n} states and {m} inputs exceed the limit of {MAX_STATES} and "
            f"{MAX_INPUTS}"
        )


def _listed(values: dict[str, Any], key: str) -> list[Any]:
    value = values.get(key, [])
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


def _signal_names(key: str, value: Any) -> list[str]:
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not names:
        raise SettingsError(f"{key}: give a list of signals, such as [/joint_states:j1.position]")
    seen: dict[str, None] = {}
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise SettingsError(
                f"{key}: {repr(name)[:80]} is not a signal; write topic:field, with no space "
                f"after the colon"
            )
        if name.strip() in seen:
            raise SettingsError(f"{key}: {name} is listed twice")
        seen[name.strip()] = None
    return list(seen)


def _check_wiring(values: dict[str, Any]) -> None:
    if "enable" in values:
        given = values["enable"]
        if not isinstance(given, str) or not all(map(str.strip, given.partition(":"))):
            raise SettingsError(
                f"enable: {repr(given)[:80]} is not a signal; write one topic:field, such as "
                "/drives/enabled:data, with no space after the colon"
            )
        values["enable"] = given.strip()
        if values["enable"] in values["command"]:
            raise SettingsError(f"enable: {given} is a command; name a signal from the drives")
    for key in values.keys() & {"plugin", "listener", "controller_manager", "controller_state"}:
        values[key] = _controller_name(key, values[key])
    if isinstance(owners := values.get("handover"), list | tuple):
        values["handover"] = [_controller_name("handover", name) for name in owners] or None
    elif owners is not None:
        values["handover"] = _controller_name("handover", owners)
    if "controller_state" in values and not is_arm(values):
        raise SettingsError("controller_state: only an arm learns from it; give urdf or interface")
    if watched_topic(values):  # the plugin then stays inactive, as the joints are not taken
        values.pop("plugin", None)
    if "plugin" in values:
        values["plugin"] = values["plugin"].rpartition("/")[2]
        if values.get("shadow") is True:
            raise SettingsError("shadow: the plugin's commands are our own; leave plugin out")


def _controller_name(key: str, given: Any) -> str:
    name = given.strip() if isinstance(given, str) else given
    is_name = isinstance(name, str) and re.fullmatch(r"/?\w+(/\w+)*", name, re.ASCII)
    if not is_name or name.lower() == "none":
        raise SettingsError(
            f"{key}: {repr(name)[:80]} is not a name; give one, of letters, digits and "
            "underscores, or leave the key out"
        )
    return name


def _indices(key: str, items: list[Any], n: int) -> list[int]:
    for item in items:
        is_number = isinstance(item, int | float | np.integer) and not isinstance(item, bool)
        if not is_number or item not in range(n):  # a formatter may write 1 as 1.0
            raise SettingsError(
                f"{key}: {item!r} is not a state; give an index from 0 to {n - 1}, or a "
                f"signal listed in state"
            )
    return [int(item) for item in items]


def _history(value: Any) -> str | int:
    text = plain_key(str(value)).removesuffix(".0")
    if text == "auto":
        return text
    if text not in map(str, range(MAX_HISTORY + 1)):
        raise SettingsError(
            f"history: got {repr(value)[:80]}; give auto, or a count from 0 to {MAX_HISTORY}"
        )
    return int(text)


def _check_joints(values: dict[str, Any], n: int) -> None:
    for key in ("positions", "velocities"):
        values[key] = _indices(key, _listed(values, key), n)
    both = values["positions"] + values["velocities"]
    if len(values["positions"]) != len(values["velocities"]) or len(set(both)) < len(both):
        raise SettingsError(
            "positions, velocities: give one position and one velocity for each joint, in the "
            "same order, and no state twice"
        )


def _check_gain_history(values: dict[str, Any], history: int, decimation: int) -> None:
    if history > (most := expanded_history(MAX_HISTORY, decimation)):
        raise SettingsError(
            f"initial_gain: its columns reach {history} steps back, past the limit of {most}"
        )
    if history and (tuning := values.get("tuning")) in ("theory", "scaled"):
        raise SettingsError(
            f"initial_gain: it has history columns, and the {tuning} tuning has no history; give "
            "one column per state"
        )
    if values["history"] != "auto" and values["history"] < history:
        raise SettingsError(
            f"history: {values['history']} is shorter than that of initial_gain, {history}; "
            f"give auto, or at least {history}"
        )


def _check_method(values: dict[str, Any]) -> None:
    if str(values.get("solver")).lower() == "ecos":
        raise SettingsError(
            "solver: ECOS has no semidefinite cone, so it cannot solve these SDPs; "
            "use fast or clarabel"
        )
    if (tuning := values.get("tuning")) not in ("theory", "scaled"):
        return
    of_bounds = values.keys() & {"noise_std", "theta_bound", "b_bound", "initial_estimate"}
    of_bounds |= {"unscaled: all"} if values.get("unscaled") == "all" else set()
    for key, meaning in (
        ("noise_std", "σ, the standard deviation of the process noise"),
        ("theta_bound", "ϑ, a bound on the spectral norm of [A B]"),
    ):
        if key not in values and tuning == "theory":
            raise SettingsError(f"{key}: missing; the theory tuning needs {meaning}")
        if key not in values and of_bounds:
            raise SettingsError(
                f"{key}: missing; with {min(of_bounds)}, the scaled tuning needs {meaning}"
            )
    if values["history"] not in ("auto", 0):
        raise SettingsError(f"history: the {tuning} tuning has none; give 0, or leave the key out")
    cure = f"the {tuning} tuning needs a weight above 0 on every state"
    require_definite("state_cost", np.array(values["state_cost"]), cure)
