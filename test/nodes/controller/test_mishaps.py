"""The faults and the people that a real joint meets, against the real process."""

import json
import math
import signal
from functools import partial

import numpy as np
import pytest
from support.machines.arm import Arm
from support.machines.joint import POSE
from support.robot import NODE, SAFE
from support.ros import LATCHED

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.srv import SetParameters
from rclpy.duration import Duration
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Bool, Float32, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from arslo_ros.analysis.controller.log import read_log
from arslo_ros.cli.main import main
from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.samples import Selection

GENTLE = 0.5  # rad/s


def trajectories(arm):
    """Return a function that sends points of a time, a position and a velocity."""
    topic = arm.ros.node.create_publisher(JointTrajectory, f"{NODE}/joint_trajectory", 1)
    arm.ros.wait_for(topic.get_subscription_count, "the subscription")

    def send(*points):
        message = JointTrajectory(joint_names=["arm"])
        for seconds, position, velocity in np.array(points, float).tolist():
            time = Duration(seconds=seconds).to_msg()
            message.points.append(
                JointTrajectoryPoint(
                    time_from_start=time, positions=[position], velocities=[velocity]
                )
            )
        topic.publish(message)
        arm.ros.wait_for(lambda: topic.wait_for_all_acked(Duration(seconds=0.01)), "an ack")

    return send


def test_a_glitch_an_emergency_stop_and_an_approval_replay_step_for_step(ros, capsys):
    arm = Arm(ros, learned=False, enable="/drives:data", approve_gains=True)
    drives = ros.node.create_publisher(Bool, "/drives", LATCHED)
    drives.publish(Bool(data=True))  # once, long before the controller
    controller, replay = arm.start_recorded()
    arm.told("control", action="enabled", value=True)
    assert arm.trigger("approve").message == "no gain waits for approval"
    assert not arm.trigger("revert").success and not arm.trigger("clear").success

    arm.step_until(lambda: arm.events("proposed"), "a proposal")
    ros.wait_for(lambda: "waits for approval" in arm.status()[0].message, "the diagnostics")
    details, values = arm.events("proposed")[0]["details"], arm.status()[1]
    assert json.loads(values["proposal"]) == details["proposal"]
    assert json.loads(values["proposal_margins"]) == details["margins"]
    assert "waits for approval: K = [[" in controller.output
    assert arm.trigger("reject").success and not arm.events("accepted")
    arm.step_until(lambda: len(arm.events("proposed")) > 1, "another proposal")
    assert arm.trigger("approve").success
    arm.step_until(lambda: arm.events("proven"), "its trial")

    command = arm.ask(arm.state(100 * arm.x))
    assert abs(command - 3) < 3
    arm.move(command)
    arm.step(20)
    assert "arm.position" in arm.told("screened", fault="outlier")[0]["details"]["signal"]
    assert any("WARN" in line and "screened" in line for line in controller.output.splitlines())

    trajectories(arm)((10, 1, 0))
    arm.step(5)
    drives.publish(Bool(data=False))
    ros.wait_for(lambda: arm.commands[-1] == SAFE, "the safe command, with no new state")
    assert "the drives are off" in arm.told("trajectory", status="cancelled")[0]["reason"]
    arm.joint.braked = True
    arm.put(POSE - 0.3)
    samples = arm.value("samples")
    arm.step(100)
    status, values = arm.status()
    assert set(arm.commands[-100:]) == {SAFE} and int(values["samples"]) == samples
    assert (status.level, values["safe"]) == (DiagnosticStatus.WARN, "the drives are off")
    drives.publish(Bool(data=True))
    ros.wait_for(lambda: len(arm.events("control", action="enabled", value=True)) > 1, "on")
    arm.joint.braked = False
    assert arm.top_speed(200) < 2 * GENTLE and abs(arm.x[0] - POSE) < 0.1  # with its noise

    for service in ("stop", "clear", "revert"):
        assert arm.trigger(service).success
    ros.wait_for(lambda: arm.commands[-1] == SAFE, "the safe command")
    arm.step(20)
    assert arm.value("frozen") and not arm.events("control", action="reset")
    bag = replay(capsys)

    other = ros.directory / "other.yaml"
    other.write_text("certificate: robust")
    assert main(["replay", str(bag), "--json", "--config", str(other)]) == 0
    assert json.loads(capsys.readouterr().out)["accepted"]
    with Bag(bag) as reader:
        log = read_log(reader)
        samples = log.read_samples(Selection(log.settings.state, log.settings.command))
    linked = samples.block(0, len(samples)).linked
    assert not linked[-320:-220].any() and linked[-200:].any()  # the drives off, and on


def test_enable_is_off_until_heard_and_may_be_any_number(ros):
    arm = Arm(ros, enable="/power:data")
    arm.start()
    arm.wait_for_warning("enable: nobody publishes /power")
    assert arm.ask(arm.state()) == SAFE

    def is_obeyed(power, volts, is_on):
        power.publish(Float32(data=volts))
        return (arm.ask(arm.state()) != SAFE) == is_on

    for qos in (10, qos_profile_sensor_data):
        power = ros.node.create_publisher(Float32, "/power", qos)
        for volts, is_on in ((48.0, True), (math.nan, False), (-1.0, True), (0.0, False)):
            ros.wait_for(partial(is_obeyed, power, volts, is_on), f"{volts} to count")
        ros.node.destroy_publisher(power)


def test_a_frozen_sensor_gets_the_safe_command_and_a_stop_can_be_cleared(ros):
    arm = Arm(ros)
    arm.start()
    send = trajectories(arm)
    arm.step(300)
    send((4, 0.9, 0))
    arm.step(60)
    arm.joint.frozen = True
    arm.step(50)
    assert arm.commands[-1] == SAFE
    assert "/joint_states:arm" in arm.told("screened", fault="frozen")[0]["details"]["signal"]
    assert "stuck" in arm.told("trajectory", status="cancelled")[0]["reason"]
    ros.wait_for(lambda: arm.status()[0].level == DiagnosticStatus.ERROR, "the error")
    send((4, 0.4, 0))
    arm.wait_for_warning("was refused: stuck")

    arm.joint.frozen = False
    arm.put(0.5)
    arm.step(100)
    arm.joint.braked = True
    arm.put(1.4)  # a real excursion
    arm.step(4)
    assert arm.commands[-1] == SAFE
    assert "state_limit" in arm.told("phase", phase="stopped")[0]["reason"]
    updates = arm.value("updates")
    arm.joint.braked = False
    arm.put(0.2)
    assert arm.trigger("clear").success
    assert arm.top_speed(40) < 2 * GENTLE
    ros.wait_for(lambda: arm.step(20) or arm.status()[1]["phase"] == "learning", "learning")
    assert arm.value("updates") >= updates > 0


def test_a_trajectory_is_slowed_halted_refused_or_aborted_aloud_and_all_of_it_replays(ros, capsys):
    arm = Arm(ros, state_min=[-1.5, -2.2], state_max=[1.5, 2.2])
    _, replay = arm.start_recorded()
    topic = ros.node.create_publisher(JointTrajectory, f"{NODE}/joint_trajectory", 1)
    send = trajectories(arm)
    ros.wait_for(topic.get_subscription_count, "the subscription")
    arm.step(20)

    def step_until(status):
        count = len(arm.events("trajectory", status=status))
        ros.wait_for(
            lambda: arm.step() or arm.events("trajectory", status=status)[count:], f"it is {status}"
        )

    time = Duration(seconds=0.1).to_msg()
    point = JointTrajectoryPoint(positions=[POSE - 1], effort=[2.0], time_from_start=time)
    topic.publish(JointTrajectory(joint_names=["arm"], points=[point]))
    step_until("finished")
    assert abs(arm.x[0] - POSE + 1) < 0.06 and np.abs(arm.joint.path)[:, 1].max() < 2.2
    arm.wait_for_warning("was slowed to the limits, and ends 0.9")
    arm.wait_for_warning("was followed without its efforts")

    send((0, POSE, 0), (1, POSE + 0.1, 0))
    arm.wait_for_warning("from where 'arm' is, past the start tolerance of 0.3")
    send((3, 1.2, 0))
    arm.step(50)
    topic.publish(JointTrajectory())
    step_until("cancelled")
    assert arm.top_speed(30) > 0.5 > arm.top_speed(50) and arm.x[0] < 0.7

    send((1.5, -1.2, 0))
    arm.step(10)
    arm.joint.braked, place = True, arm.x[0]
    step_until("aborted")
    arm.step(30)
    arm.wait_for_warning("from its path, past the path tolerance of 0.3")
    arm.joint.braked = False
    arm.step(100)
    assert abs(arm.x[0] - place) < 0.15 and not arm.events("phase", phase="stopped")
    replay(capsys)


def test_setpoints_and_paths_out_of_bounds_are_refused_once(ros):
    arm = Arm(ros)
    controller = arm.start()
    aim, send = arm.setpoints(), trajectories(arm)
    parameter = Parameter("setpoint", value=[40.0, 0.0]).to_parameter_msg()
    (result,) = ros.call(SetParameters, f"{NODE}/set_parameters", parameters=[parameter]).results
    assert not result.successful and "is 40, over its state_max of 1.5" in result.reason
    aim(40, 0)
    arm.wait_for_warning("was refused: /joint_states:arm.position is 40, over its state_max")
    send((3, 1.4, 1), (6, 1.4, 0))  # each point is within, and the path between them is not
    arm.step(20)
    arm.wait_for_warning("on its path, /joint_states:arm.position is 1.84")
    assert not arm.events("trajectory") and abs(arm.x[0] - POSE) < 0.1

    for step in range(300):
        aim(POSE + 0.005 * step, 0.25)
        arm.step()
    position, velocity = arm.told("control", action="setpoint")[-1]["details"]["value"]
    assert (position, velocity) == (pytest.approx(1.49, abs=0.02), 0)
    assert str(arm.events("warning")).count("setpoint was refused") <= 2
    assert controller.poll() is None


@pytest.mark.parametrize("auto_resume", [True, False])
def test_states_that_return_displaced_are_met_with_a_ramp(ros, auto_resume):
    arm = Arm(ros, state_timeout=1.5, auto_resume=auto_resume)
    arm.start()
    arm.trigger("resume")
    arm.trigger("freeze")
    arm.step(100)
    ros.wait_for(lambda: arm.commands[-1] == SAFE, "the safe command")
    arm.time += 2
    arm.put(POSE + 0.3)
    if not auto_resume:
        assert {arm.ask(arm.state()) for _ in range(10)} == {SAFE}
        assert "waiting for a person" in arm.trigger("freeze").message
        assert arm.trigger("resume").success
    assert arm.top_speed(250) < GENTLE
    assert arm.x[0] == pytest.approx(POSE, abs=0.02)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_last_command_holds_the_arm(ros, number):
    arm = Arm(ros, safe_holding=True)
    controller = arm.start()
    told = ros.listen(Float64MultiArray, "/commands/arslo_safe_command", LATCHED)
    arm.setpoints()(0.6, 0)
    arm.step_until(lambda: arm.x[0] > 0.59 and len(arm.commands) > 300, "the new pose")
    timer = arm.run_freely()
    guard = arm.start_guard(state_timeout=0.5)
    count = len(arm.commands)
    ros.wait_for(lambda: len(arm.commands) > count + 25, "the guard to be told")
    controller.send_signal(number)
    ros.wait_for(lambda: arm.commands[-3:] == [told[-1].data[0]] * 3, "the safe command")
    timer.cancel()
    assert arm.commands[-1] == pytest.approx(3 * math.cos(0.6), abs=0.3)
    guard.terminate()
    assert ros.exit_status(guard) == 0 and arm.commands[-1] == told[-1].data[0]
    assert ("no command" in guard.output) == (number == signal.SIGKILL)
