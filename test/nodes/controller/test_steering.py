"""Streams of setpoints and trajectories, on the real process."""

import json
import signal

import numpy as np
import pytest
from support.robot import NODE, PERIOD, SAFE, Robot

# isort: split
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.duration import Duration
from rclpy.time import Time
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from arslo_ros.cli.main import main
from arslo_ros.recordings.revision import REVISIONS
from arslo_ros.signals.trajectories.waypoints import MAX_POINTS


def trajectory(names, *points, stamp=0.0):
    """Each point is its time, its positions, and perhaps its velocities."""
    message = JointTrajectory(joint_names=names)
    message.header.stamp = Time(seconds=stamp).to_msg()
    for seconds, *given in points:
        fields = dict(
            zip(("positions", "velocities"), np.array(given, float).tolist(), strict=False)
        )
        time = Duration(seconds=seconds).to_msg()
        message.points.append(JointTrajectoryPoint(time_from_start=time, **fields))
    return message


class Steered(Robot):
    """A robot whose state is one joint, and an operator who sends it setpoints."""

    def __init__(self, ros, **settings):
        joint = ["/joint_states:cart.position", "/joint_states:cart.velocity"]
        super().__init__(ros, **{"state": joint} | settings)
        self._applied = ros.listen(Float64MultiArray, f"{NODE}/applied_setpoint")
        self._topics = {
            Float64MultiArray: ros.node.create_publisher(Float64MultiArray, f"{NODE}/setpoint", 1),
            JointTrajectory: ros.node.create_publisher(
                JointTrajectory, f"{NODE}/joint_trajectory", 1
            ),
        }

    def start(self):
        process = super().start()
        (ours,) = (s for s in self.ros.node.subscriptions if "applied" in s.topic_name)
        self.ros.wait_for(ours.get_publisher_count, "the applied setpoints")
        for topic in self._topics.values():
            self.ros.wait_for(topic.get_subscription_count, "the subscriptions")
        return process

    def state(self, x=None):
        message = super().state(x)
        message.velocity[0] = message.velocity[1]
        return message

    def send(self, message):
        """Return once the controller has the message, though it may not have read it."""
        if isinstance(message, list):
            message = Float64MultiArray(data=np.array(message, float).tolist())
        self._topics[type(message)].publish(message)
        self.ros.wait_for(
            lambda: self._topics[type(message)].wait_for_all_acked(Duration(seconds=0.01)), "an ack"
        )

    def applied(self, count):
        """Wait for so many rows of a step and its setpoint, and take them."""
        self.ros.wait_for(lambda: len(self._applied) >= count, "the applied setpoints")
        rows = np.array([list(message.data) for message in self._applied])
        self._applied.clear()
        return rows

    def told(self, status, count=1):
        events = lambda: self.events("trajectory", status=status)  # noqa: E731
        self.ros.wait_for(lambda: len(events()) >= count, f"a trajectory to be {status}")
        return events()[count - 1]


def step_into_a_trial(robot):
    """Stop within a few steps of a new gain, and see that the diagnostics tell of it."""
    count = len(robot.events("accepted"))

    def accepted():
        robot.step()
        return len(robot.events("accepted")) > count

    robot.ros.wait_for(accepted, "a new gain")
    robot.ros.wait_for(lambda: robot.status()[1]["on_trial"] == "true", "the diagnostics")
    values, margins = robot.status()[1], robot.events("accepted")[-1]["details"]["margins"]
    assert (values["mode"], json.loads(values["margins"])) == ("trial", margins)


def test_a_stream_sets_each_step_and_raises_no_events(ros):
    robot = Steered(ros)
    robot.start()
    for step in range(30):
        robot.send([1 + step / 100, 0.5])
        robot.step()
    assert robot.applied(29).tolist() == [[step, 1 + step / 100, 0.5] for step in range(1, 30)]
    assert robot.status()[1]["following"] == "stream"
    for step in range(30, 110, 4):  # a quarter of the control rate
        robot.send([1 + step / 100, 0.5])
        robot.step(4)
    ros.wait_for(lambda: robot._applied and robot._applied[-1].data[0] == 109, "the last step")
    assert np.diff(robot.applied(1)[-30:, 1]) == pytest.approx(0.01)
    assert [event["step"] for event in robot.events("control", action="setpoint")] == [0]
    assert robot.events("start")[0]["details"]["revision"] == REVISIONS["practical"]


def test_a_trajectory_is_followed_on_the_states_clock_past_bad_ones(ros):
    robot = Steered(ros, setpoint=[1, 0])
    robot.start()
    robot.step(2)
    robot.send(trajectory(["cart"], (1, [3], [0])))
    robot.step(10)
    for bad, reason in [
        (trajectory(["cort"], (1, [0])), "unknown joint 'cort'"),
        (trajectory(["cart"], (1, [0]), stamp=robot.time - 2), "already over"),
        (trajectory(["cart"], *[(1 + i, [0]) for i in range(MAX_POINTS + 1)]), "past the limit"),
    ]:
        robot.send(bad)
        robot.wait_for_warning(reason)
    ros.wait_for(lambda: "past the limit" in robot.status()[0].message, "the diagnostics")
    assert robot.status()[1]["following"] == "trajectory"  # though the parameter has been updated
    robot.time += 2 * PERIOD  # dropped states
    robot.step(45)
    t = PERIOD * np.r_[0:10, 12:51]
    expected = np.c_[2 + np.arange(49), 1 + 2 * (3 * t**2 - 2 * t**3), 12 * (t - t**2)]
    assert robot.applied(49) == pytest.approx(expected)
    assert (robot.told("started")["step"], robot.told("finished")["step"]) == (2, 50)
    assert not robot.events("control", action="setpoint")


def test_a_new_trajectory_goes_on_from_the_old_and_a_setpoint_ends_it(ros):
    robot = Steered(ros, initial_gain=[[0, 0]])
    robot.start()
    robot.send(trajectory(["cart"], (100, [1])))
    robot.step(5)
    robot.time -= 5  # the clock is reset
    robot.step(5)
    robot.send(trajectory(["cart"], (1, [0], [0])))
    robot.step()
    assert robot.applied(11)[:, 1:] == pytest.approx(np.c_[np.arange(11) * PERIOD, [1] * 11] / 100)
    robot.send([0.5, 0])
    assert "a setpoint replaces it" in robot.told("cancelled")["reason"]
    robot.step(5)
    assert robot.status()[1]["following"] == "setpoint" and not robot._applied


def test_a_trajectory_begins_at_the_reference_while_a_jump_is_approached(ros):
    robot = Steered(ros, state_limit=100)
    references = ros.listen(Float64MultiArray, f"{NODE}/reference")
    robot.start()
    robot.send([50, 0])
    robot.step(10)
    step, position, _ = ros.wait_for(lambda: references, "the reference")[-1].data
    assert step < 10 and 0 < position < 5
    ros.wait_for(lambda: robot.status()[1]["approaching"] == "true", "the diagnostics")
    robot.send(trajectory(["cart"], (10, [0], [0])))
    robot.step(3)
    assert 0.1 < robot.applied(3)[0, 1] < 5
    ros.wait_for(lambda: robot.status()[1]["approaching"] == "false", "the diagnostics")


def test_a_break_in_control_ends_a_trajectory_where_it_is(ros):
    robot = Steered(ros)
    robot.start()

    def transition(number):
        request = Transition(id=number)
        assert ros.call(ChangeState, f"{NODE}/change_state", transition=request).success

    breaks = [
        ("stopped", lambda: robot.trigger("stop"), lambda: robot.trigger("reset")),
        ("not finite", lambda: robot.ask(robot.state([np.nan, 0])), lambda: None),
        (
            "not active",
            lambda: transition(Transition.TRANSITION_DEACTIVATE),
            lambda: transition(Transition.TRANSITION_ACTIVATE),
        ),
    ]
    for count, (reason, interrupt, mend) in enumerate(breaks, 1):
        robot.send(trajectory(["cart"], (10, [1])))
        robot.step(5)
        position = robot.applied(5)[-1, 1]
        interrupt()
        assert reason in robot.told("cancelled", count)["reason"]
        assert robot.events("control", action="setpoint")[-1]["details"]["value"] == [position, 0]
        ros.wait_for(lambda: robot.commands[-1] == SAFE, "the safe command")
        robot.send(trajectory(["cart"], (10, [1])))
        robot.wait_for_warning(reason)
        mend()
        robot.time += 5
        robot.step(3)
        robot.sampled()
        assert not robot._applied


def test_a_run_with_a_moving_setpoint_is_recorded_and_replays(ros, capsys):
    robot = Steered(ros, state_limit=100)
    bag = ros.directory / "bag"
    recorder = ros.start("recorder", config=robot.config, output=bag)
    controller = robot.start()
    ros.wait_for(lambda: robot.publisher.get_subscription_count() == 2, "the recorder")
    robot.send(trajectory(["cart"], (1, [1], [0.5]), (2, [0], [0])))
    robot.step(70)
    for step in range(20):
        robot.send([np.sin(step / 5), 0])
        robot.step(3)
    robot.send(trajectory(["cart"], *[(second, [second % 2], [0]) for second in range(1, 3000)]))
    robot.step_until(lambda: robot.events("proven"), "a gain to pass its trial")
    step_into_a_trial(robot)
    robot.trigger("freeze")
    robot.step(5)
    robot.trigger("resume")
    robot.step(20)
    robot.trigger("stop")
    robot.trigger("reset")
    robot.step(20)
    steps = len(robot.sampled())
    for process in (recorder, controller):
        process.send_signal(signal.SIGINT)
    assert ros.exit_status(recorder) == 0
    assert main(["replay", str(bag), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["reproduced"], result["steps"]) == (True, steps)
    assert len(result["accepted"]) > 1 and result["rolled_back"]
    assert controller.output.count("\n") < steps / 10
