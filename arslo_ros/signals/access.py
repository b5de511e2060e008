"""Getting at the fields of rclpy's and rosbags' messages, for `paths`."""

import array
import math
import re
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from transforms3d.euler import euler2quat, quat2euler

Reader = Callable[[Any], float | None]
Writer = Callable[[Any, float], None]
Step = str | int

ANGLES = ("roll", "pitch", "yaw")
JOINT_QUANTITIES = ("position", "velocity", "effort")


def field_names(value: Any) -> Sequence[str]:
    """The fields of a message; none for anything else."""
    if hasattr(value, "get_fields_and_field_types"):
        return list(value.get_fields_and_field_types())
    # rosbags keeps a type's constants, which are upper case, and its name among the fields.
    return [
        name
        for name in getattr(value, "__dataclass_fields__", ())
        if not name.isupper() and not name.startswith("__")
    ]


def is_number(value: Any) -> bool:
    """Whether the value is one number."""
    return isinstance(value, Real | np.bool_)


def is_array(value: Any) -> bool:
    """Whether the value is a sequence other than text."""
    return hasattr(value, "__len__") and not isinstance(value, str)


def is_quaternion(value: Any) -> bool:
    """Whether the value is a message of x, y, z and w."""
    return sorted(field_names(value)) == ["w", "x", "y", "z"]


def lists_joints(message: Any) -> bool:
    """Whether the message is laid out like sensor_msgs/JointState."""
    return all(is_array(getattr(message, name, None)) for name in ("name", *JOINT_QUANTITIES))


def _follow(value: Any, steps: Sequence[Step]) -> Any:
    for step in steps:
        value = value[step] if isinstance(step, int) else getattr(value, step)
    return value


def _euler_angles(q: Any) -> tuple[float, float, float]:
    if not 1e-6 < q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z < math.inf:
        return math.nan, math.nan, math.nan  # all zeros is how a driver says "no orientation"
    return quat2euler((q.w, q.x, q.y, q.z))  # transforms3d puts w first; ROS puts it last


def joint_reader(name: str, quantity: str) -> Reader:
    """Read one joint's quantity, wherever the message lists that joint."""

    def read(message: Any) -> float | None:
        try:
            return float(getattr(message, quantity)[message.name.index(name)])
        except (ValueError, IndexError):
            return None

    return read


def nested_reader(steps: Sequence[Step]) -> Reader:
    """Read the number at the end of `steps`."""
    *way, last = steps

    def read(message: Any) -> float | None:
        try:
            owner = _follow(message, way)
            if isinstance(last, int):
                return float(owner[last])
        except IndexError:
            return None
        if last in ANGLES and not hasattr(owner, last):
            return _euler_angles(owner)[ANGLES.index(last)]
        return float(getattr(owner, last))

    return read


def joint_writer(name: str, quantity: str) -> Writer:
    """Write one joint's quantity, adding the joint when the message lacks it."""

    def write(message: Any, value: float) -> None:
        if name not in message.name:
            message.name.append(name)
        if len(getattr(message, quantity)) < len(message.name):
            _grow(message, quantity, len(message.name))
        getattr(message, quantity)[message.name.index(name)] = value

    return write


def nested_writer(example: Any, steps: Sequence[Step]) -> Writer:
    """Write the number at the end of `steps`, in messages of the example's type."""
    index = steps[-1] if isinstance(steps[-1], int) else None
    *way, last = steps if index is None else steps[:-1]
    name = str(last)
    example_owner = _follow(example, way)
    if not hasattr(example_owner, name):
        return lambda message, value: _turn(_follow(message, way), ANGLES.index(name), value)
    fit = _fitter(example_owner, name)

    def write(message: Any, value: float) -> None:
        owner = _follow(message, way)
        if index is None:
            setattr(owner, name, fit(value))
            return
        if len(getattr(owner, name)) <= index:
            _grow(owner, name, index + 1)
        getattr(owner, name)[index] = fit(value)

    return write


def can_grow(message: Any, steps: Sequence[Step]) -> bool:
    """Whether `steps` end in an element of an array of numbers whose length is free."""
    try:
        owner = _follow(message, steps[:-2])
    except IndexError:
        return False
    if not isinstance(steps[-1], int):
        return False
    free_length = array.array if hasattr(owner, "get_fields_and_field_types") else np.ndarray
    return isinstance(getattr(owner, str(steps[-2])), free_length)


def _grow(owner: Any, name: str, length: int) -> None:
    values = getattr(owner, name)
    if isinstance(values, np.ndarray):
        setattr(owner, name, np.pad(values, (0, length - len(values))))
    else:
        values.extend([0] * (length - len(values)))


def _turn(q: Any, axis: int, angle: float) -> None:
    angles = list(quat2euler((q.w, q.x, q.y, q.z)))
    angles[axis] = angle
    q.w, q.x, q.y, q.z = map(float, euler2quat(*angles))


def _fitter(owner: Any, name: str) -> Callable[[float], float]:
    # rclpy checks nothing: an integer that is too large wraps round, and a float32 turns infinite.
    if not hasattr(owner, "get_fields_and_field_types"):
        return float
    declared = owner.get_fields_and_field_types()[name]
    if whole := re.search(r"u?int\d+", declared):
        bounds = np.iinfo(whole[0])
        return lambda value: min(max(round(value), bounds.min), bounds.max)
    if "float" in declared:
        largest = float(np.finfo(np.float32).max)
        return lambda value: float(min(max(value, -largest), largest))
    return bool if "boolean" in declared else float
