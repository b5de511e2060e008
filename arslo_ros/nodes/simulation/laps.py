"""`laps`: keeps the controller of a Gazebo world on that world's moving reference."""

import json
import time
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.duration import Duration
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from arslo_ros.nodes.parameters import declare_fixed
from arslo_ros.nodes.running import ros_session, spin
from arslo_ros.plants.gazebo.plant import GazeboPlant
from arslo_ros.plants.motion import SineReference
from arslo_ros.plants.options import plant_options

__all__ = ["main"]

_CONTROLLER = "arslo_controller"
_CYCLES = 20  # in one lap
_POINTS_A_CYCLE = 16
_PAUSE = 3.0  # seconds between two laps that are sent, so that the first shows in a status


class Laps:
    """Sends a lap, from rest to rest, whenever the controller is at work and follows nothing."""

    def __init__(self, node: Node, plant: str) -> None:
        options = plant_options(plant, move_at=0)
        world = GazeboPlant(options, np.random.default_rng(0))  # which starts no server
        motion = SineReference(options, world)
        self._first_step = options.steps // 5
        self._due = 0.0
        steps = np.arange(_CYCLES * _POINTS_A_CYCLE) * motion.cycle_steps / _POINTS_A_CYCLE
        states = [*(world.state + motion.offsets(steps)), world.state]
        ease = options.cycle / 2  # from wherever the reference is, and back to the start
        times = ease + np.append(steps * world.period, steps[-1] * world.period + ease)
        self._lap = JointTrajectory(
            joint_names=list(world.joints), points=list(map(_point, times, states))
        )
        self._publisher = node.create_publisher(
            JointTrajectory, f"{_CONTROLLER}/joint_trajectory", 1
        )
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_status, 10)

    def _on_status(self, message: Any) -> None:
        for status in message.status:
            if status.name.rpartition("/")[2] == _CONTROLLER and self._is_idle(status):
                self._due = time.monotonic() + _PAUSE
                self._publisher.publish(self._lap)

    def _is_idle(self, status: Any) -> bool:
        values = {pair.key: pair.value for pair in status.values}
        return (
            time.monotonic() > self._due
            and status.level != DiagnosticStatus.ERROR
            and (values["active"], values["following"]) == ("true", "setpoint")
            and json.loads(values["steps"]) >= self._first_step
        )


def _point(seconds: float, state: Any) -> Any:
    positions, velocities = np.split(state, 2)
    return JointTrajectoryPoint(
        positions=positions.tolist(),
        velocities=velocities.tolist(),
        time_from_start=Duration(nanoseconds=round(seconds * 1e9)).to_msg(),
    )


def main() -> None:
    """Run until a signal. Raises ArsloError."""
    with ros_session() as stop:
        node = Node("arslo_laps", start_parameter_services=False)
        try:
            Laps(node, declare_fixed(node, "plant", "gazebo_arm", "A Gazebo plant that moves."))
            spin(node, stop)
        finally:
            node.destroy_node()
