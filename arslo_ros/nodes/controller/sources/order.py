"""A trajectory as its sender has ordered it."""

from collections.abc import Callable
from typing import NamedTuple

from arslo_ros.signals.trajectories.tolerances import Tolerances
from arslo_ros.signals.trajectories.verdict import Ending
from arslo_ros.signals.trajectories.waypoints import Waypoints

__all__ = ["TrajectoryOrder"]

_LATE = 0.05  # seconds


class TrajectoryOrder(NamedTuple):
    """What to follow, how to judge it, and whom to tell."""

    waypoints: Waypoints
    tolerances: Tolerances
    on_end: Callable[[Ending], None]
    on_remark: Callable[[str, str], None]  # takes what was done to it, and the kind of that
    keeps_goal: bool  # its last point stays the setpoint, though the joints do not get there

    def remark_on(self, delay: float) -> None:
        """Say in what it is not followed as given."""
        if self.waypoints.efforts.any():
            self.on_remark("followed without its efforts: the feed-forward is learned", "effort")
        if delay > _LATE:
            self.on_remark(f"slowed to the limits, and ends {delay:.3g} s late", "slowed")
