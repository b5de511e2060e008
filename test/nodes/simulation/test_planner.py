"""The simulator's job reaches a controller's reference unchanged."""

from types import SimpleNamespace

import numpy as np
import pytest
from support.trajectories.steered import Steered, settings_of

pytest.importorskip("rclpy")

from arslo_ros.nodes.simulation.planner import JobSender
from arslo_ros.plants.arms.legs import Leg, through


def test_a_long_leg_goes_in_parts_that_keep_the_limits_and_the_timing():
    times = np.linspace(0, 9, 400)
    leg = through(times, (1 - np.cos(2 * np.pi * times / 3))[:, None] / 2)
    job = SimpleNamespace(home=0.0, leg=lambda index: Leg(leg.times + 1 + 10 * index, leg.knots))
    limits = {"input_rate_limit": 1.1, "input_acceleration_limit": 2.5, "state_limit": [0.5, 3]}
    joint = Steered(settings_of("a", interface="position", **limits))
    delays, path = [], []

    def publish(message):
        delays.append(joint.send(message))

    node = SimpleNamespace(create_publisher=lambda *_: SimpleNamespace(publish=publish))
    planner = JobSender(node, SimpleNamespace(period=0.01, joints=["a"]), job, 0.0)
    for step in range(2100):
        planner.send(step, round((joint.time + 0.01) * 1e9))
        path.append(joint.step(1).q[0, 0])
    assert len(delays) > 6 and max(delays) < 1e-6
    assert path[1100::4][: len(leg.times)] == pytest.approx(leg.knots[:, 0, 0], abs=1e-6)
