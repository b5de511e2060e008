"""Second controllers and foreign commands, against real processes."""

import signal

import pytest
from support.machines.arm import Arm
from support.robot import CONFIG, SAFE, Robot
from support.ros import rclpy

# isort: split
from std_msgs.msg import Float64MultiArray

from arslo_ros.nodes.controller.intruders import Intruders
from arslo_ros.nodes.ports import CommandOutput
from arslo_ros.settings.model import Settings


def test_a_second_controller_stands_down_and_a_killed_one_is_replaced(ros):
    arm = Arm(ros)
    first = arm.start()
    arm.run_freely()
    saved = arm.checkpoint.read_bytes()
    guard = arm.start_guard(state_timeout=1.0)
    other = ros.directory / "other.checkpoint"
    other.write_bytes(saved)
    second = ros.start("arslo_controller", config=arm.config, checkpoint=other)
    assert ros.exit_status(second) == 2
    assert "not starting: another controller, /arslo_controller, commands /commands" in (
        second.output
    )
    guard.send_signal(signal.SIGINT)  # as its launch file would
    assert ros.exit_status(guard) == 0
    assert SAFE not in arm.commands and other.read_bytes() == saved
    assert len(arm.events("start")) == 1 and not arm.events("control", action="contested")
    assert first.poll() is None

    first.kill()
    third = ros.start("arslo_controller", config=arm.config)
    ros.wait_for(lambda: "start" in third.output, "the restart")
    ros.wait_for(lambda: ros.node.count_publishers("/commands") == 2, "it, beside the dead one")
    count = len(arm.commands)
    ros.wait_for(lambda: len(arm.commands) > count + 20, "control")
    assert third.poll() is None and not arm.events("control", action="contested")


def test_of_two_that_start_together_one_goes_on(ros):
    robot = Robot(ros)
    both = [ros.start("arslo_controller", "-r", f"__node:={n}", config=robot.config) for n in "ab"]
    ros.wait_for(lambda: any(process.poll() for process in both), "one to stand down")
    robot.step(50)
    assert {process.poll() for process in both} == {None, 2}
    assert SAFE not in robot.commands


def test_foreign_commands_suspend_learning_while_they_flow(ros):
    arm = Arm(ros)
    arm.start()
    foreign = ros.node.create_publisher(Float64MultiArray, "/commands", 1)
    ros.wait_for(lambda: foreign.get_subscription_count() == 2, "the controller to listen")
    arm.step(100)
    assert not arm.events("control", action="contested")  # its own commands are not foreign

    states = arm.run_freely()
    guard = arm.start_guard(state_timeout=0.3)
    states.cancel()
    ros.wait_for(lambda: arm.commands[-1] == SAFE, "the guard's command")
    arm.status()
    assert not arm.events("control", action="contested")  # nor are the guard's
    guard.terminate()

    states.reset()
    timer = ros.node.create_timer(0.05, lambda: foreign.publish(Float64MultiArray(data=[SAFE])))
    arm.wait_for_warning("someone else commands /commands")
    samples = arm.value("samples")
    assert arm.value("samples") == samples
    timer.cancel()
    arm.told("control", action="contested", value=False)
    ros.node.destroy_publisher(foreign)


@pytest.mark.parametrize("name", ["arslo_guard", "joystick"])
def test_a_guard_that_speaks_before_the_next_look_at_the_graph_is_no_intruder(ros, name):
    settings = Settings.parse(CONFIG | {"period": 1e-6})  # so every moment is a pause
    idle = rclpy.create_node("idle", context=ros.node.context)
    idle.create_publisher(Float64MultiArray, "/commands", 1)
    heard = ros.listen(Float64MultiArray, "/commands")
    output = CommandOutput(ros.node, settings)
    ros.wait_for(output.connect, "the type")
    intruders = Intruders(ros.node, settings, output)
    output.send([1.0])
    intruders.note_sent()
    ros.wait_for(lambda: intruders.tend() or len([*ros.node.subscriptions]) == 2, "it to listen")

    late = rclpy.create_node(name, context=ros.node.context)
    publisher = late.create_publisher(Float64MultiArray, "/commands", 1)
    safe = Float64MultiArray(data=[SAFE])
    ros.wait_for(lambda: publisher.publish(safe) or len(heard) > 20, "the safe commands")
    assert intruders.flowing == (name == "joystick")
    for node in (idle, late):
        node.destroy_node()
