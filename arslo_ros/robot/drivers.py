"""What is known of a robot's driver, from the name of its plugin in <ros2_control>."""

import math
import re
from typing import NamedTuple

from arslo_ros.robot.description import Robot

__all__ = ["Driver", "driver_of"]


class Driver(NamedTuple):
    """Attributes:
    carries_weight: Whether an effort is added to the drives' own gravity compensation.
    effort_rate: In N·m/s. Past this or the next two, the robot stops.
    acceleration: Of a commanded motion, in rad/s².
    jerk: In rad/s³.
    cycle: Seconds between the commands on which the robot tests those three.
    speed_slider: The state interface that tells by how much the robot slows its motion.
    """

    maker: str = ""
    carries_weight: bool = False
    effort_rate: float = math.inf
    acceleration: float = math.inf
    jerk: float = math.inf
    cycle: float | None = None
    speed_slider: str = ""

    @property
    def source(self) -> str:
        """How a draft credits these numbers."""
        return f"from {self.maker}'s driver"


_DRIVERS = {
    r"franka": Driver(
        "Franka", True, effort_rate=1000.0, acceleration=10.0, jerk=5000.0, cycle=0.001
    ),
    r"^ur_robot_driver/": Driver(
        "Universal Robots", True, speed_slider="speed_scaling/speed_scaling_factor"
    ),
    r"kuka|^lbr_|iiwa": Driver("KUKA", True),
}


def driver_of(robot: Robot) -> Driver:
    """Return the robot's driver, or one of which nothing is known."""
    for pattern, driver in _DRIVERS.items():
        if any(re.search(pattern, plugin, re.IGNORECASE) for plugin in robot.plugins):
            return driver
    return Driver()
