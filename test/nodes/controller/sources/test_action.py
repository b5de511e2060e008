"""The action of the real process. Without `control_msgs`, its bindings are generated first."""

import importlib.util
import json
import os
import shutil
import signal
import sys

import numpy as np
import pytest
from support.machines.wired_arm import START, WiredArm
from support.robot import NODE, PERIOD
from support.trajectories import bindings as action_bindings
from support.trajectories.goals import (
    CANCELED,
    END_STATES,
    JOINTS,
    OFF_GOAL,
    REJECTED,
    REPLACED,
    SUCCEEDED,
    Client,
)

# isort: split
from rclpy.duration import Duration
from trajectory_msgs.msg import JointTrajectory

from arslo_ros.cli.main import main


@pytest.fixture(scope="session")
def bindings(tmp_path_factory):
    """Return the folders that a node needs on its Python path."""
    if importlib.util.find_spec("control_msgs"):
        return []
    if not (shutil.which("c++") and (action_bindings.PREFIX / "include/trajectory_msgs").is_dir()):
        pytest.skip("needs control_msgs, or the ROS wheels and a C++ compiler to generate it")
    folder = tmp_path_factory.mktemp("bindings")
    action_bindings.build(folder)
    sys.path.append(str(folder))
    return [str(folder)]


@pytest.fixture(autouse=True)
def _with_bindings(bindings, monkeypatch):
    paths = filter(None, [os.environ.get("PYTHONPATH"), *bindings])
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(paths))


class Goals(WiredArm):
    """A position arm in lockstep, with a client of its controller's action."""

    is_blocked = False  # the elbow

    def __init__(self, ros, interface="position"):
        super().__init__(ros, interface, state_limit=[0.5, 0.5, 5.0, 5.0])

    def move(self, command):
        elbow = self.x[1]
        super().move(command)
        if self.is_blocked:
            self.x[1::2] = elbow, 0.0

    def connect(self):
        def wait(condition, what):
            return self.ros.wait_for(lambda: condition() or self.step(), what)

        name = f"{NODE}/follow_joint_trajectory"
        return Client(self.ros.node, name, wait, lambda: self.x[:2].copy())


def test_each_goal_ends_as_it_does_on_the_stock_controller_and_the_run_replays(ros, capsys):
    arm, bag = Goals(ros), ros.directory / "bag"
    arm.is_blocked = True
    recorder = ros.start("recorder", config=arm.config, output=bag)
    controller = arm.start()
    ros.wait_for(lambda: arm.publisher.get_subscription_count() == 2, "the recorder")
    arm.step(3)
    assert arm.connect().end_states() == END_STATES
    arm.assert_within_limits(arm.wire)
    assert arm.wire[-1, 1] == pytest.approx(START[1], abs=0.02)  # it presses on nothing
    path_abort = arm.wait_for_warning("past the path tolerance of 0.25")[0]
    assert arm.events("control", action="stay_at")[-1]["step"] <= path_abort["step"]
    arm.wait_for_warning("follow_joint_trajectory was rejected: unknown joint 'wrist'")

    steps = len(arm.wire)
    arm.catch_up()
    for process in (recorder, controller):
        process.send_signal(signal.SIGINT)
    assert ros.exit_status(recorder) == 0
    assert main(["replay", str(bag), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["reproduced"] and result["steps"] > 0.9 * steps


def test_a_goal_gives_feedback_and_ends_with_whatever_takes_the_arm_from_it(ros):
    arm = Goals(ros, "velocity")
    controller = arm.start()
    arm.step(3)
    client = arm.connect()

    assert client.run(client.goal(client.move(0.5, -0.3, seconds=2))) == SUCCEEDED
    assert arm.x[:2] == pytest.approx(START + np.array([0.5, -0.3]), abs=0.01)
    times = [Duration.from_msg(f.desired.time_from_start).nanoseconds for f in client.feedback]
    assert np.median(np.diff(times)) == pytest.approx(3e9 * PERIOD)
    middle = client.feedback[np.searchsorted(times, 1e9)]
    assert middle.joint_names == JOINTS and middle.header.stamp.sec >= 10
    assert middle.desired.velocities[0] == pytest.approx(0.47, abs=0.02)
    for field in ("positions", "velocities"):
        wanted, actual = getattr(middle.desired, field), getattr(middle.actual, field)
        assert list(getattr(middle.error, field)) == pytest.approx(np.subtract(wanted, actual))
        assert 0 < np.abs(np.subtract(wanted, actual)).max() < 0.05

    hurried, pose = client.goal([(0.1, arm.x[:2] + 1)]), arm.x[:2]
    hurried.goal_time_tolerance = Duration(seconds=0.2).to_msg()
    assert client.run(hurried) == OFF_GOAL and "s late" in client.reason
    assert arm.x[:2] == pytest.approx(pose, abs=0.01)

    waits = []
    for _ in range(9):
        handle = client.get_going(-0.5)
        before = len(arm.wire)
        client.cancel(handle)
        waits.append(len(arm.wire) - before)
        assert client.end_of(handle) == CANCELED
    assert np.median(waits) <= 5  # steps, which a busy computer slows as much as the answers
    assert not client.cancel(handle).goals_canceling
    arm.step(40)
    assert np.abs(arm.x[2:]).max() < 0.01

    for take, reason in [
        (lambda: arm._paths.publish(JointTrajectory()), "an empty trajectory halts it"),
        (lambda: arm.go_to(START, 3.0), "a new trajectory replaces it"),
        (lambda: arm.trigger("stop"), "the controller has stopped"),
    ]:
        handle = client.get_going(0.5)
        take()
        assert client.end_of(handle) == REPLACED and reason in client.reason
    assert client.run(client.goal(client.move(0.1))) == REJECTED
    arm.step_to_rest()
    arm.trigger("clear")
    arm.step(3)

    handle = client.get_going(0.5)
    controller.send_signal(signal.SIGINT)
    client.wait = ros.wait_for
    assert client.end_of(handle) == REPLACED and client.reason == "the node is ending"
    assert ros.exit_status(controller) == 0
    arm.assert_within_limits(arm.wire)
