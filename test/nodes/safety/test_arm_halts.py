"""Each way out of control ends at rest, within the limits, on a position or velocity interface."""

import signal
import sys

import numpy as np
import pytest
from support.machines.wired_arm import START, WiredArm
from support.robot import NODE, PERIOD

# isort: split
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from std_msgs.msg import Bool

both_interfaces = pytest.mark.parametrize("interface", ["position", "velocity"])
FAILING_NODE = """
import sys
from arslo_ros import Arslo
from arslo_ros.nodes.controller.node import main

def step(self, state, step=Arslo.step):
    if state[2] > 50:
        raise RuntimeError("a fault in the learner")
    return step(self, state) * (float("nan") if abs(state[3] - 4) < 0.01 else 1)

Arslo.step = step
sys.exit(main())
"""
HANGING_NODE = """
import os, signal, sys
from arslo_ros import Arslo
from arslo_ros.nodes.controller.node import main

def hanging(self, *state, method=Arslo.{method}):
    if os.path.exists("{flag}"):
        os.remove("{flag}")
        os.kill(os.getpid(), signal.SIGSTOP)
    return method(self, *state)

Arslo.{method} = hanging
sys.exit(main())
"""


def change_state(ros, transition):
    ros.call(ChangeState, f"{NODE}/change_state", transition=Transition(id=transition))


def assert_halted(arm, first):
    """See that the commands from `first` on end at rest, and never exceed a limit."""
    wire = arm.wire[first:]
    arm.assert_within_limits(np.vstack([wire, wire[-1], wire[-1], wire[-1]]))
    if arm.interface == "velocity":
        assert not wire[-1].any()
    else:
        assert wire[-1] == pytest.approx(arm.x[:2], abs=0.1)


def assert_resumes_in_place(arm):
    pose = arm.x[:2].copy()
    arm.step(20)
    assert arm.x[:2] == pytest.approx(pose, abs=2e-3)


@both_interfaces
def test_each_break_in_control_ends_at_rest_and_control_resumes_in_place(ros, interface):
    arm = WiredArm(ros, interface, enable="/enable:data", screening=False)
    enable = ros.node.create_publisher(Bool, "/enable", 10)
    controller = arm.start()

    def switch(on):
        count = len(arm.events("control", action="enabled", value=on))

        def is_heard():
            enable.publish(Bool(data=on))
            return len(arm.events("control", action="enabled", value=on)) > count

        ros.wait_for(is_heard, "the drives to switch")

    switch(True)
    assert_resumes_in_place(arm)  # and not toward the configured setpoint
    assert arm.wire[0] == pytest.approx(START if interface == "position" else 0, abs=1e-4)

    arm.get_going()
    assert (np.abs(arm.x[2:]) > 0.4).all()
    arm.trigger("stop")
    arm.step(30)
    assert_halted(arm, 0)
    arm.trigger("clear")
    assert_resumes_in_place(arm)

    arm.get_going(-1)
    arm.ask(arm.state(arm.x + np.array([0, 0, 6.0, 0])))  # past its limit
    arm.step(30)
    assert arm.events("phase", phase="stopped")[-1]["reason"] != "an operator called stop"
    assert_halted(arm, 0)
    arm.trigger("clear")
    assert_resumes_in_place(arm)

    arm.get_going()
    arm.publisher.publish(arm.state(arm.x * np.nan))
    arm.wait_for_rest()
    assert_halted(arm, 0)
    arm.settle()
    assert_resumes_in_place(arm)

    arm.get_going(-1)
    switch(False)
    arm.step(30)
    assert_halted(arm, 0)
    arm.x[:2] += 0.5  # by hand
    arm.step(2)
    first = len(arm.wire)
    switch(True)
    assert_resumes_in_place(arm)

    arm.get_going()
    change_state(ros, Transition.TRANSITION_DEACTIVATE)
    arm.wait_for_rest()
    assert_halted(arm, first)
    arm.x = np.r_[START, 0, 0]  # by another controller
    first = len(arm.wire)
    change_state(ros, Transition.TRANSITION_ACTIVATE)
    assert_resumes_in_place(arm)

    arm.get_going()
    controller.send_signal(signal.SIGINT if interface == "position" else signal.SIGTERM)
    assert ros.exit_status(controller) == 0
    arm.wait_for_rest()
    assert_halted(arm, first)


@both_interfaces
def test_a_learner_that_overflows_or_raises_ends_at_rest(ros, interface):
    arm = WiredArm(ros, interface, screening=False)
    words = [sys.executable, "-c", FAILING_NODE, "--ros-args", "-p", f"config:={arm.config}"]
    controller = ros.run(words)
    ros.wait_for(lambda: arm.diagnostics and arm._is_matched(), "the controller")
    arm.get_going()
    arm.publisher.publish(arm.state(np.r_[arm.x[:3], 4.0]))
    ros.wait_for(lambda: "the command overflowed" in controller.output, "the stop")
    arm.wait_for_rest()
    assert_halted(arm, 0)
    arm.settle()
    arm.trigger("clear")
    arm.get_going(-1)
    arm.publisher.publish(arm.state(arm.x + np.array([0, 0, 100.0, 0])))
    assert ros.exit_status(controller) == 1
    assert "a fault in the learner" in controller.output
    arm.wait_for_rest()
    assert_halted(arm, 0)


def start_guard(ros, arm):
    arm.step()
    timer = ros.node.create_timer(PERIOD, arm.tick)
    guard = ros.start("arslo_guard", config=arm.config)
    (ours,) = (s for s in ros.node.subscriptions if s.topic_name == "/commands")
    ros.wait_for(lambda: ours.get_publisher_count() == 2, "the guard to reach the arm")
    ros.wait_for(lambda: "hearing commands" in guard.output, "the guard to hear")
    timer.cancel()
    return guard


@both_interfaces
def test_silent_states_and_a_hung_or_killed_controller_end_at_rest(ros, interface):
    arm = WiredArm(ros, interface, state_timeout=1.0)
    controller = arm.start()
    guard = start_guard(ros, arm)

    def assert_rests_after(silence, is_over):
        """A listener keeps its last command during the silence, so the halt begins at rest."""
        arm.get_going()
        arm.catch_up()
        first, last = len(arm.wire), arm.wire[-1]
        silence()
        ros.wait_for(is_over, "the halt")
        ros.wait_for(lambda: len(arm.wire) > first, "a command")
        arm.wait_for_rest()
        arm.assert_within_limits(np.vstack([last, last, last, arm.wire[first:]]))
        assert (arm.wire[-1] == (last if interface == "position" else 0)).all()
        arm.settle()

    assert_rests_after(lambda: None, lambda: "the state is stale" in controller.output)
    assert_rests_after(
        lambda: controller.send_signal(signal.SIGSTOP), lambda: "no command for" in guard.output
    )
    first = len(arm.wire) - 1
    controller.send_signal(signal.SIGCONT)
    arm.step(3)
    assert np.abs(arm.wire[first:] - arm.wire[first]).max() < 0.01  # it does not brake again
    assert_rests_after(controller.kill, lambda: guard.output.count("no command for") == 2)


@pytest.mark.parametrize(
    ("interface", "method"),
    [("velocity", "step"), ("position", "catch_up")],
    ids=["before", "after"],
)
def test_a_hang_within_a_step_on_either_side_of_its_command_ends_at_rest(ros, interface, method):
    arm = WiredArm(ros, interface, state_timeout=1.0)
    flag = ros.directory / "hang"
    program = HANGING_NODE.format(method=method, flag=flag)
    controller = ros.run(
        [sys.executable, "-c", program, "--ros-args", "-p", f"config:={arm.config}"]
    )
    ros.wait_for(lambda: arm.diagnostics and arm._is_matched(), "the controller")
    guard = start_guard(ros, arm)
    arm.get_going()
    arm.catch_up()
    flag.touch()
    arm.tick()
    ros.wait_for(lambda: "no command for" in guard.output, "the guard")
    arm.wait_for_rest()
    arm.settle()
    first = len(arm.wire) - 1
    controller.send_signal(signal.SIGCONT)
    arm.step(10)
    assert np.abs(arm.wire[first:] - arm.wire[first]).max() < 0.01


def test_no_position_is_sent_until_the_arms_own_is_known(ros):
    checkpoint = str(ros.directory / "arm.json")
    arm = WiredArm(ros, "position", checkpoint=checkpoint)
    guard = ros.start("arslo_guard", config=arm.config, state_timeout=0.2)
    controller = arm.start()

    def is_refused():
        arm.publisher.publish(arm.state(arm.x * np.nan))
        return "the state is not finite" in controller.output

    ros.wait_for(is_refused, "the fault")
    ros.wait_for(lambda: "no position has been received" in guard.output, "the guard")
    arm.trigger("stop")
    guard.terminate()
    controller.terminate()
    assert ros.exit_status(guard) == ros.exit_status(controller) == 0
    assert not len(arm.wire)

    arm.x[:2] = [3.2, 0.5]  # outside the command's range, where the checkpoint's stop finds it
    controller = arm.start()
    arm.step(3)
    assert "keeps the stop" in controller.output
    arm.trigger("clear")
    arm.step(3)
    assert arm.wire == pytest.approx(np.tile([3.2, 0.5], (len(arm.wire), 1)), abs=1e-4)
    ros.wait_for(lambda: "outside its command's range" in controller.output, "the reason")

    arm.x[:2] = START  # by the pendant, during the stop
    arm.step()
    assert arm.wire[-1] == pytest.approx(START, abs=1e-4)
    arm.trigger("clear")
    assert_resumes_in_place(arm)
