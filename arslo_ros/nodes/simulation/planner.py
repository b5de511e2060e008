"""Sends an arm's job to the controller as a planner would, a `JointTrajectory` for each leg.

Each is sent in the pause before it, and stamped on the states' clock. So the controller follows the
very reference that the run is judged by, whichever topic DDS delivers first. The rest of the pause
is the time to the first point, so an arm that has missed a leg is led back to its job. A long leg
goes in parts that overlap.
"""

from collections.abc import Iterator

import numpy as np
from builtin_interfaces.msg import Duration
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from arslo_ros.arrays import Array
from arslo_ros.plants.arms.job import PAUSE, Job
from arslo_ros.plants.arms.legs import Leg
from arslo_ros.plants.defaults import TRAJECTORY_TOPIC
from arslo_ros.plants.protocol import Plant

__all__ = ["JobSender"]

NOTICE = 0.75 * PAUSE  # seconds by which a leg is sent ahead
PART = 50  # knots from one part of a long leg to the next; each has twice as many
EASING = 40  # knots in which a part comes to rest


class JobSender:
    """It has the methods of `ReferenceStream`. `centre` is where the controller starts from."""

    def __init__(self, node: Node, plant: Plant, job: Job, centre: Array) -> None:
        self._job = job
        self._period = plant.period
        self._joints = list(plant.joints)
        self._shift = centre - job.home
        self._publisher = node.create_publisher(JointTrajectory, TRAJECTORY_TOPIC, 10)
        self._parts = self._all_parts()
        self._due, self._part = next(self._parts)

    def is_unheard(self) -> bool:
        """Whether nobody would hear a trajectory yet."""
        return not self._publisher.get_subscription_count()

    def send(self, step: int, stamp: int) -> None:
        """Publish what is due before the state of `step`, which will have this stamp."""
        now = step * self._period
        if now < self._due:
            return
        times, knots = self._part
        message = JointTrajectory(joint_names=self._joints)
        start = message.header.stamp
        start.sec, start.nanosec = divmod(stamp + round(1e9 * (self._due - now)), 10**9)
        message.points = list(map(self._point, times - self._due, knots))
        self._publisher.publish(message)
        self._due, self._part = next(self._parts)

    def _all_parts(self) -> Iterator[tuple[float, Leg]]:
        index = 0
        while True:
            times, knots = self._job.leg(index)
            for first in range(0, max(len(times) - PART, 1), PART):
                part = Leg(times[first : first + 2 * PART], knots[first : first + 2 * PART])
                yield times[first] - (0.0 if first else NOTICE), _ending_at_rest(part)
            index += 1

    def _point(self, seconds: float, knot: Array) -> JointTrajectoryPoint:
        sec, nanosec = divmod(round(1e9 * seconds), 10**9)
        return JointTrajectoryPoint(
            positions=(knot[0] + self._shift).tolist(),
            velocities=knot[1].tolist(),
            accelerations=knot[2].tolist(),
            time_from_start=Duration(sec=sec, nanosec=nanosec),
        )


def _ending_at_rest(part: Leg) -> Leg:
    """The controller takes no other. The next part replaces this one before it slows down."""
    if not part.knots[-1, 1:].any():
        return part
    times, knots = np.array(part.times), np.array(part.knots)
    # The clock slows evenly to a stand, so the path and the limits are kept.
    start = times[-EASING]
    span = times[-1] - times[-EASING]
    rate = np.sqrt((times[-1] - times[-EASING:]) / span)
    velocity, acceleration = knots[-EASING:, 1], knots[-EASING:, 2]
    acceleration[:] = acceleration * rate[:, None] ** 2 - velocity / (2 * span)
    velocity *= rate[:, None]
    times[-EASING:] = start + 2 * span * (1 - rate)
    return Leg(times, knots)
