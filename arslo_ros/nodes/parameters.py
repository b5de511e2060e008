"""The settings as ROS parameters: the `config` file, with any key overridden by a parameter."""

import array
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from arslo_ros.errors import SettingsError
from arslo_ros.settings.document import parse_document
from arslo_ros.settings.files import load_settings
from arslo_ros.settings.model import Settings

__all__ = ["declare_fixed", "declare_settings", "setting_value"]

_CHANGEABLE = ("setpoint",)
_TYPES = "topic_types"
# One parameter file may serve the controller, its guard and the recorder.
_OF_OTHER_NODES = ("autostart", "startup_time")


def declare_fixed(node: Node, name: str, default: Any, description: str) -> Any:
    """Declare a read-only parameter of the node's own, and return its value."""
    descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
    value = node.declare_parameter(name, default, descriptor).value
    if type(value) is not type(default):
        raise SettingsError(f"{name}: got {value!r}; give a value like {default!r}. {description}")
    return value


def declare_settings(node: Node) -> Settings:
    """Read the settings, and declare each as a parameter that holds the value in force.

    Declare the node's own parameters first: any other that was given is refused, like every bad
    value, with a SettingsError. All but `setpoint` are read-only.
    """
    path = declare_fixed(node, "config", "", "The YAML file of settings.")
    overrides = _overrides(node)
    if not path and not overrides:
        raise SettingsError("config: missing; start with --ros-args -p config:=robot.yaml")
    settings = load_settings(path, overrides) if path else Settings.parse(overrides, "parameters")
    for name, value in settings.model_dump().items():
        descriptor = ParameterDescriptor(
            description=Settings.model_fields[name].description or "",
            read_only=name not in _CHANGEABLE,
            dynamic_typing=True,  # 1, 1.0 and [1, 1] are all good values
        )
        node.declare_parameter(
            name, _parameter_value(name, value), descriptor, ignore_override=True
        )
    return settings


def setting_value(name: str, value: Any) -> Any:
    """Return a parameter's value as a file would give it.

    Text in brackets is read as YAML, which is the way past ROS's ban on mixed and nested lists.
    """
    if isinstance(value, array.array):
        return value.tolist()
    if isinstance(value, str) and value.lstrip().startswith(("[", "{")):
        return parse_document(value, f"parameter {name}")
    return value


def _overrides(node: Node) -> dict[str, Any]:
    overrides: dict[str, Any] = {}
    # rclpy's one public way to these would declare them all, with no descriptors.
    for name, parameter in node._parameter_overrides.items():
        if node.has_parameter(name) or name in _OF_OTHER_NODES or name.startswith("qos_overrides."):
            continue
        if name.startswith(f"{_TYPES}."):  # how ROS flattens a mapping
            overrides.setdefault(_TYPES, {})[name.partition(".")[2]] = parameter.value
        else:
            overrides[name] = setting_value(name, parameter.value)
    return overrides


def _parameter_value(name: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {item}" for key, item in value.items()) + "}"
    if not isinstance(value, list):
        return value
    flat = np.ravel(np.array(value, dtype=object)).tolist()
    none = -math.inf if name in ("input_min", "state_min") else math.inf
    return [none if item is None else item for item in flat] or None
