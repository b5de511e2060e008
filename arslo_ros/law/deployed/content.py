"""A program or an order as JSON values, and back. docs/export.md lists the keys.

Reading raises KeyError, TypeError or ValueError for values of the wrong kind or size.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.arm.model import Arm, ArmModel
from arslo_ros.law.data import Law
from arslo_ros.law.deployed.program import Order, Program, Stage
from arslo_ros.law.deployed.runner import MOST_HISTORY
from arslo_ros.law.feed_forward import LinearFeedForward, width
from arslo_ros.law.policy import Integral, Policy
from arslo_ros.law.smoothing import Smoothness
from arslo_ros.lqr.history import history_of
from arslo_ros.robot.chain import PARAMETERS, Chain

__all__ = ["content_of", "first_difference", "order_content", "program_of"]

Content = dict[str, Any]


def content_of(program: Program) -> Content:
    """Return the JSON values of a program."""
    law, smoothness = program.law, program.law.smoothness
    differences = smoothness and [smoothness.first, smoothness.second, smoothness.third]
    return _plain(
        {
            "period": law.period,
            "interface": law.interface,
            "joints": program.joints,
            "states": program.states,
            "origin": program.origin,
            "angles": program.angles,
            "state_limit": program.limit,
            "state_min": program.low,
            "state_max": program.high,
            "input_min": law.lowest,
            "input_max": law.highest,
            "largest_change": law.largest_change,
            "largest_differences": differences,
            "authority": law.authority,
            "trim": law.trim,
            "safe_command": law.safe_command,
            "integral_gain": law.integral_gain,
            "Q": law.Q,
            "arm": law.arm and _arm_content(law.arm),
            "stages": [_stage_content(stage) for stage in program.stages],
        }
    )


def order_content(order: Order) -> Content:
    """Return the JSON values of an order."""
    return _plain(vars(order) | {"stages": [_stage_content(stage) for stage in order.stages]})


def program_of(content: Content) -> Program:
    """Return the program that `content_of` was given."""
    n, m = len(content["origin"]), len(content["trim"])
    arm = content["arm"] and _arm(content, m)
    stages = _stages(content["stages"], n, m, arm)
    lowest = _limits(content["input_min"], m, -np.inf)
    highest = _limits(content["input_max"], m, np.inf)
    differences = _optional(content["largest_differences"], 3, m)
    law = Law(
        period=float(content["period"]),
        policy=stages[0].policy,
        trim=_array(content["trim"], m),
        lowest=lowest,
        highest=highest,
        largest_change=content["largest_change"] and _limits(content["largest_change"], m, np.inf),
        threshold=stages[0].threshold,
        Q=_array(content["Q"], n, n),
        safe_command=_optional(content["safe_command"], m),
        arm=arm,
        smoothness=None if differences is None else Smoothness.within(differences, lowest, highest),
        integral_gain=_optional(content["integral_gain"], m, n),
        authority=content["authority"] and _limits(content["authority"], m, np.inf),
    )
    return Program(
        law=law,
        stages=stages,
        joints=list(content["joints"]),
        states=list(content["states"]),
        origin=_array(content["origin"], n),
        angles=[int(index) for index in content["angles"]],
        limit=_array(content["state_limit"], n),
        low=_limits(content["state_min"], n, -np.inf),
        high=_limits(content["state_max"], n, np.inf),
    )


def first_difference(ours: Content, theirs: Content) -> str | None:
    """Name the first key, but for what is learned, in which two programs' contents differ."""
    keys = (key for key in ours if key not in ("stages", "learned_on"))
    return next((key for key in keys if not _agree(ours[key], theirs.get(key))), None)


def _agree(ours: Any, theirs: Any) -> bool:
    """What is computed from a URDF differs in its last digits between computers."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return all(_agree(value, theirs.get(key)) for key, value in ours.items())
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) == len(theirs) and all(map(_agree, ours, theirs))
    if isinstance(ours, float) and isinstance(theirs, int | float):
        return bool(np.isclose(ours, theirs, rtol=1e-9, atol=1e-14))
    return bool(ours == theirs)


def _plain(value: Any) -> Any:
    """JSON has no infinity, so a limit that is not set becomes null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        is_infinite = np.isinf(value)
        return (
            np.where(is_infinite, np.array(None), value) if is_infinite.any() else value
        ).tolist()
    return [_plain(item) for item in value] if isinstance(value, list) else value


def _arm_content(arm: Arm) -> Content:
    return {
        "positions": arm.positions,
        "velocities": arm.velocities,
        "gravity_compensated": arm.is_gravity_compensated,
        "chain": arm.chain and asdict(arm.chain),
    }


def _stage_content(stage: Stage) -> Content:
    policy = stage.policy
    return {
        "threshold": stage.threshold,
        "policy": {
            "K": policy.K,
            **asdict(policy.feed_forward),
            "integral": policy.integral and asdict(policy.integral),
            "model": policy.arm and asdict(policy.arm),
        },
    }


def _array(rows: Any, *shape: int) -> Array:
    values = np.array(rows, dtype=float).reshape(shape)
    if not np.isfinite(values).all():
        raise ValueError("a number is missing")
    return values


def _optional(rows: Any, *shape: int) -> Array | None:
    return None if rows is None else _array(rows, *shape)


def _limits(values: list[float | None], size: int, none: float) -> Array:
    return np.array([none if value is None else value for value in values], float).reshape(size)


def _arm(content: Content, m: int) -> Arm:
    saved = content["arm"]
    positions = np.array(saved["positions"], dtype=int).reshape(m)
    return Arm(
        interface=content["interface"],
        chain=saved["chain"] and _chain(saved["chain"], m),
        positions=positions,
        velocities=np.array(saved["velocities"], dtype=int),
        origin=np.array(content["origin"], dtype=float)[positions],
        is_gravity_compensated=bool(saved["gravity_compensated"]),
    )


def _chain(saved: Content, m: int) -> Chain:
    bodies = len(saved["parents"])
    return Chain(
        parents=[int(parent) for parent in saved["parents"]],
        rotations=_array(saved["rotations"], bodies, 3, 3),
        offsets=_array(saved["offsets"], bodies, 3),
        axes=_array(saved["axes"], bodies, 3),
        slides=[bool(slides) for slides in saved["slides"]],
        coupling=_array(saved["coupling"], bodies, m),
        shifts=_array(saved["shifts"], bodies),
        parameters=_array(saved["parameters"], bodies, PARAMETERS),
        tip=int(saved["tip"]),
        tool=_array(saved["tool"], 3),
    )


def _stages(saved: list[Content], n: int, m: int, arm: Arm | None) -> tuple[Stage, ...]:
    if not saved:
        raise ValueError("it has no stage")
    # Equal models are one object, so that a fall back to K0 does not fade the model in anew.
    given = [stage["policy"]["model"] for stage in saved]
    models = [_model(model, arm) for model in given]
    return tuple(
        Stage(
            _policy(stage["policy"], n, m, models[given.index(model)]),
            _array(stage["threshold"], n),
        )
        for stage, model in zip(saved, given, strict=True)
    )


def _model(saved: Content | None, arm: Arm | None) -> ArmModel | None:
    if saved is None:
        return None
    if arm is None:
        raise ValueError("it has a model, but no arm")
    shapes = {key: np.shape(value) for key, value in asdict(arm.today).items()}
    numbers = {key: _array(saved[key], *shape) for key, shape in shapes.items()}
    return ArmModel(float(numbers.pop("lead")), **numbers)


def _policy(saved: Content, n: int, m: int, model: ArmModel | None) -> Policy:
    K = _array(saved["K"], m, -1)
    history = history_of(K, n)
    if K.shape[1] != n + history * (n + m) or not 0 <= history <= MOST_HISTORY:
        raise ValueError("its gain has the wrong size")
    holding, bias = (_array(saved[key], m, width(n)) for key in ("holding", "bias"))
    low, high = (_array(saved[key], width(n)) for key in ("low", "high"))
    integral = saved["integral"] and Integral(
        _array(saved["integral"]["curable"], n, n),
        _array(saved["integral"]["inverse"], m, n),
        float(saved["integral"]["steps"]),
    )
    return Policy(K, LinearFeedForward(holding, bias, low, high), integral, model)
