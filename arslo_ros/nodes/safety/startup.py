"""The time after a node's start in which it is no fault that others are not there yet."""

import math
import time

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from arslo_ros.errors import SettingsError
from arslo_ros.nodes.ports import sim_clock

__all__ = ["Startup", "declare_startup_time"]

_NAME = "startup_time"
_SIMULATOR_START = 20.0  # seconds that a simulator may take to load its world
_EARLY_CLOCK = 5_000_000_000  # ns of simulated time, past which a simulator has long been running


def declare_startup_time(node: Node) -> None:
    """Declare the parameter, before the settings. Raises SettingsError."""
    meaning = "Seconds that programs which were started with this one may take to appear."
    descriptor = ParameterDescriptor(description=meaning, read_only=True, dynamic_typing=True)
    value = node.declare_parameter(_NAME, None, descriptor).value
    if value is not None and not (type(value) in (int, float) and 0 <= value < math.inf):
        raise SettingsError(f"{_NAME}: got {value!r}; give a number from 0. {meaning}")


class Startup:
    """Lasts for `startup_time`; without it, only while a simulator is still getting going."""

    def __init__(self, node: Node) -> None:
        seconds = node.get_parameter_or(_NAME).value
        self._clock = sim_clock(node) if seconds is None else None
        self._end = time.monotonic() + (_SIMULATOR_START if self._clock else seconds or 0)

    def is_over(self) -> bool:
        """Whether what is missing should be warned of."""
        return time.monotonic() >= self._end or bool(self._clock and self._clock() > _EARLY_CLOCK)
