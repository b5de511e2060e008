"""The three ways to give K0: as a matrix, as per-joint PD gains, or as a rough model.

A rough model is x⁺ = A x + B u over one period. K0 is its LQR gain, and it is not used again.

With h steps of history a matrix has n + h(n + m) columns, for x, u₋₁, x₋₁, u₋₂ and so on. It needs
the practical tuning, and `history` at auto or at least h. The library has no `state` to count, so
if Q, `setpoint` and `state_limit` are all single numbers, every column is a state.
"""

from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError, SolveError
from arslo_ros.lqr.decimation import expanded_history
from arslo_ros.lqr.riccati import optimal_gain
from arslo_ros.settings.rules.decimation import MOST_DECIMATION
from arslo_ros.settings.shapes import as_cost, as_matrix, as_numbers, as_vector

__all__ = ["MAX_HISTORY", "count_states", "resolve_initial_gain"]

MAX_HISTORY = 20  # samples
_MOST_STEPS = expanded_history(MAX_HISTORY, MOST_DECIMATION)

_WAYS = (("initial_gain",), ("initial_kp", "initial_kd"), ("rough_a", "rough_b"))
_CHOICES = "initial_gain, or initial_kp with initial_kd, or rough_a with rough_b"


def resolve_initial_gain(values: dict[str, Any], state: list[str], m: int) -> Array:
    """Return K0 (u = K x), and take the keys that it was made from out of `values`."""
    given = [way for way in _WAYS if any(values.get(key) is not None for key in way)]
    if not given and values.get("interface") == "position":
        return np.zeros((m, len(state)))  # the drive's own loop holds the arm
    is_first_order = values.get("interface") in ("position", "velocity") or len(state) == m
    if is_first_order and values.get("initial_kp") is not None:
        values.setdefault("initial_kd", 0.0)
    if len(given) != 1:
        problem = "given in more than one way" if given else "missing"
        raise SettingsError(f"initial_gain: K0 is {problem}; give {_CHOICES}")
    way = given[0]
    for key in way:
        if values.get(key) is None:
            raise SettingsError(f"{key}: missing; {' and '.join(way)} go together")
    parts = [values.pop(key) for key in way]
    n = len(state)
    if way == ("initial_gain",):
        return _from_matrix(parts[0], n, m)
    if way == ("initial_kp", "initial_kd"):
        return _from_pd_gains(parts[0], parts[1], state, m)
    A = as_matrix("rough_a", parts[0], n, n, "one row and one column per state")
    B = as_matrix("rough_b", parts[1], n, m, "one row per state, one column per input")
    Q = as_cost("state_cost", values["state_cost"], n, "state")
    R = as_cost("input_cost", values["input_cost"], m, "input")
    try:
        return optimal_gain(A, B, Q, R)[0]
    except SolveError:
        raise SettingsError(
            "rough_a, rough_b: no gain stabilises this model; it must be the discrete-time "
            "one, x⁺ = A x + B u over one period, and B must reach every unstable mode"
            + (", and state_cost must weigh it" if np.linalg.matrix_rank(Q) < n else "")
        ) from None


def count_states(values: dict[str, Any], m: int, columns: int) -> int:
    """Return n, where no signals give it: K0's columns, less those that are history.

    Only a sized `state_cost`, `setpoint` or `state_limit` can show that some are.
    """
    cost, *vectors = (_shape(values.get(key)) for key in ("state_cost", "setpoint", "state_limit"))
    for history in range(_MOST_STEPS + 1):
        n, rest = divmod(columns - history * m, history + 1)
        agreed = all(not shape or np.prod(shape) == n for shape in vectors)
        if n > 0 and not rest and agreed and cost in ((), (n,), (n, n), (n * n,)):
            return n
    return columns


def _shape(value: Any) -> tuple[int, ...]:
    try:
        return np.asarray(value, dtype=object).shape
    except ValueError:  # ragged, which is reported when the setting itself is read
        return ()


def _from_matrix(value: Any, n: int, m: int) -> Array:
    numbers = as_numbers("initial_gain", value)
    history, rest = divmod(numbers.size - m * n, m * (n + m))
    layout = "one row per input, one column per state"
    if rest or history < 0:
        history = 0
        if numbers.size > m * n:
            layout += f"; then {n + m} more columns for each step of history"
    return as_matrix("initial_gain", numbers, m, n + history * (n + m), layout)


def _from_p_gains(kp: Any, kd: Any, m: int) -> Array:
    gains = as_vector("initial_kp", kp, m, "input")
    if (gains < 0).any():
        raise SettingsError("initial_kp: must not be negative; the law is u = −kp·e")
    if as_vector("initial_kd", kd, m, "input").any():
        raise SettingsError(
            "initial_kd: PD gains need JOINT.position and JOINT.velocity in state; with one state "
            "for each command, leave initial_kd out"
        )
    return -np.diag(gains)


def _from_pd_gains(kp: Any, kd: Any, state: list[str], m: int) -> Array:
    if len(state) == m:
        return _from_p_gains(kp, kd, m)
    joints = [name.removesuffix(".position") for name in state if name.endswith(".position")]
    if len(joints) != m or any(f"{joint}.velocity" not in state for joint in joints):
        raise SettingsError(
            "initial_kp: PD gains need JOINT.position and JOINT.velocity in state for exactly one "
            f"joint per command ({m}), in the commands' order; otherwise give initial_gain"
        )
    K = np.zeros((m, len(state)))
    for key, value, field in (("initial_kp", kp, "position"), ("initial_kd", kd, "velocity")):
        gains = as_vector(key, value, m, "joint")
        if (gains < 0).any():
            raise SettingsError(f"{key}: must not be negative; the law is u = −kp·q − kd·q̇")
        K[range(m), [state.index(f"{joint}.{field}") for joint in joints]] = -gains
    return K
