"""The three ways to give K0: as a matrix, as per-joint PD gains, or as a rough model."""

from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError, SolveError
from arslo_ros.lqr.riccati import optimal_gain
from arslo_ros.settings.shapes import as_cost, as_matrix, as_vector

__all__ = ["resolve_initial_gain"]

_WAYS = (("initial_gain",), ("initial_kp", "initial_kd"), ("rough_a", "rough_b"))
_CHOICES = "initial_gain, or initial_kp with initial_kd, or rough_a with rough_b"


def resolve_initial_gain(values: dict[str, Any], state: list[str], m: int) -> Array:
    """Return K0 (u = K x), and take the keys that it was made from out of `values`."""
    given = [way for way in _WAYS if any(values.get(key) is not None for key in way)]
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
        return as_matrix("initial_gain", parts[0], m, n, "a row an input, a column a state")
    if way == ("initial_kp", "initial_kd"):
        return _from_pd_gains(parts[0], parts[1], state, m)
    A = as_matrix("rough_a", parts[0], n, n, "a row and a column a state")
    B = as_matrix("rough_b", parts[1], n, m, "a row a state, a column an input")
    Q = as_cost("state_cost", values["state_cost"], n, "state")
    R = as_cost("input_cost", values["input_cost"], m, "input")
    try:
        return optimal_gain(A, B, Q, R)[0]
    except SolveError:
        raise SettingsError(
            "rough_a, rough_b: no gain stabilises this model; it must be the discrete-time "
            "one, x⁺ = A x + B u over one period, and B must reach every unstable mode"
        ) from None


def _from_pd_gains(kp: Any, kd: Any, state: list[str], m: int) -> Array:
    joints = [name.removesuffix(".position") for name in state if name.endswith(".position")]
    if len(joints) != m or any(f"{joint}.velocity" not in state for joint in joints):
        raise SettingsError(
            f"initial_kp: PD gains need JOINT.position and JOINT.velocity in state for exactly "
            f"one joint a command ({m}), in the commands' order; otherwise give initial_gain"
        )
    K = np.zeros((m, len(state)))
    for key, value, field in (("initial_kp", kp, "position"), ("initial_kd", kd, "velocity")):
        gains = as_vector(key, value, m, "joint")
        if (gains < 0).any():
            raise SettingsError(f"{key}: must not be negative; the law is u = −kp·q − kd·q̇")
        K[range(m), [state.index(f"{joint}.{field}") for joint in joints]] = -gains
    return K
