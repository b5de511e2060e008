"""Taking the joints from a ros2_control controller and handing them back, over real services."""

import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from support.machines.arm import Arm
from support.machines.wired_arm import START, WiredArm
from support.robot import SAFE

# isort: split
from diagnostic_msgs.srv import AddDiagnostics, SelfTest

TYPES = Path(__file__).parents[2] / "support" / "ros2_control"
NAMES = {"handover": "holder", "listener": "effort"}
HELD, TAKEN = (
    {"holder": "active", "effort": "inactive"},
    {"holder": "inactive", "effort": "active"},
)


class Manager:
    """Answers by the rules of a strict switch in Jazzy's controller_manager.cpp."""

    def __init__(self, arm, states=HELD):
        self.arm, self.states, self.refusal = arm, dict(states), None
        self.switches, self.broken = 0, None
        for kind, name, answer in (
            (SelfTest, "list_controllers", self._list),
            (AddDiagnostics, "switch_controller", self._switch),
        ):
            arm.ros.node.create_service(kind, f"/controller_manager/{name}", answer)

    def _list(self, _request, response):
        response.id = json.dumps(self.states)
        return response

    def _switch(self, request, response):
        activate, deactivate, strictness, _ = json.loads(request.load_namespace)
        assert strictness == 2
        assert all(self.states[name] == "inactive" for name in activate)
        assert all(self.states[name] == "active" for name in deactivate)
        if self.broken in activate:  # the manager has deactivated the others by then
            self.states |= dict.fromkeys(deactivate, "inactive")
            return response
        response.success, response.message = not self.refusal, self.refusal or ""
        if response.success:
            self.switches += 1
            self.states |= dict.fromkeys(activate, "active") | dict.fromkeys(deactivate, "inactive")
        return response

    def wait_for(self, states, stepping=False):
        def reached():
            self.arm.step(stepping)
            return self.states == states

        self.arm.ros.wait_for(reached, f"the controllers to be {states}")


@pytest.fixture
def arm(ros, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(TYPES), prepend=os.pathsep)
    return Arm(ros, **NAMES)


def test_the_joints_are_taken_once_commands_flow_and_go_back_on_a_stop_and_an_exit(ros, arm):
    manager = Manager(arm)
    controller = arm.start()
    arm.wait_for_warning("waiting for the state")
    assert manager.states == HELD
    manager.wait_for(TAKEN, stepping=True)
    arm.step_until(lambda: arm.sampled()[-1, 1], "learning")
    assert not arm.samples[arm.samples[:, 0] <= arm.told("handover")[0]["step"], 1].any()

    arm.trigger("stop")
    manager.wait_for(HELD)
    arm.trigger("clear")
    manager.wait_for(TAKEN, stepping=True)

    manager.states = dict(HELD)  # a person switches
    ros.wait_for(lambda: "no longer has the joints" in controller.output, "the stop")
    arm.step(5)
    assert (manager.states, arm.commands[-1]) == (HELD, SAFE)
    arm.put(0.4)
    arm.trigger("reset")
    manager.wait_for(TAKEN, stepping=True)

    controller.send_signal(signal.SIGINT)
    assert ros.exit_status(controller) == 0
    assert (manager.states, manager.switches) == (HELD, 5)
    ros.wait_for(lambda: arm.commands[-1] == SAFE, "the safe command")


def test_joints_that_cannot_be_taken_or_handed_back_are_left_where_they_are(ros, arm):
    manager = Manager(arm, HELD | {"holder": "unconfigured"})
    controller = arm.start()

    def fails(reason):
        arm.put(0.4)
        arm.trigger("clear")
        arm.step()
        ros.wait_for(lambda: f"taken from holder: {reason}" in controller.output, reason)
        ros.wait_for(lambda: arm.commands[-1] == SAFE, "the safe command")

    fails("holder is unconfigured")
    manager.states = {"holdr": "active", "effort": "inactive"}
    fails("holder is not loaded; did you mean holdr")
    manager.states, manager.refusal = dict(HELD), "no such interface"
    fails("the controller manager refused: no such interface")
    manager.refusal, manager.broken = None, "effort"
    fails("the controller manager refused: see its log")
    assert manager.states == HELD
    manager.refusal, manager.broken = "no such interface", None

    manager.states = dict(TAKEN)  # as a killed controller leaves them
    arm.trigger("clear")
    arm.step_until(lambda: arm.events("handover"), "the joints")
    arm.trigger("stop")
    arm.wait_for_warning("could not be handed back to holder")
    manager.refusal = None
    manager.wait_for(HELD)


def test_the_guard_hands_back_for_a_killed_controller(ros, arm):
    manager = Manager(arm)
    controller = arm.start()
    arm.run_freely()
    manager.wait_for(TAKEN)
    guard = arm.start_guard(state_timeout=1.0)
    controller.kill()
    manager.wait_for(HELD)
    ros.wait_for(lambda: "handed back to holder" in guard.output, "the guard's word")
    assert arm.commands[-1] == SAFE


def test_a_position_arm_is_handed_back_at_rest_and_taken_where_it_then_is(ros, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(TYPES), prepend=os.pathsep)
    arm = WiredArm(ros, "position", **NAMES)
    manager = Manager(arm)
    arm.start()
    manager.wait_for(TAKEN, stepping=True)
    arm.get_going()
    arm.trigger("stop")
    arm.step(2)
    assert manager.states == TAKEN
    arm.step_to_rest()
    manager.wait_for(HELD)
    arm.assert_within_limits(arm.wire)

    count, arm.x = len(arm.wire), np.r_[START, 0, 0]  # by the other controller
    steps = len(arm._samples)
    arm.publisher.publish(arm.state())
    ros.wait_for(lambda: len(arm._samples) > steps, "a step")
    arm.trigger("clear")
    manager.wait_for(TAKEN, stepping=True)
    assert np.abs(arm.wire[count:] - START).max() < 1e-3


def test_with_no_hand_over_nothing_is_learned_while_the_listener_is_inactive(ros, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(TYPES), prepend=os.pathsep)
    arm = Arm(ros, listener="effort")
    manager = Manager(arm)
    arm.start()
    arm.wait_for_warning("effort is inactive, so it ignores the commands")
    arm.step(30)
    assert not arm.sampled()[:, 1].any()
    manager.states = dict(TAKEN)
    arm.step_until(lambda: arm.sampled()[-1, 1], "learning")


def test_without_the_types_nothing_is_commanded(ros):
    try:
        import controller_manager_msgs  # noqa: F401
    except ImportError:
        arm = Arm(ros, **NAMES)
    else:
        pytest.skip("ros2_control is installed")
    arm.run_freely()
    controller = ros.start("arslo_controller", config=arm.config)
    assert ros.exit_status(controller) == 2
    assert "needs ros2_control's controller_manager_msgs" in controller.output
    assert "Traceback" not in controller.output and not arm.commands and not controller.family()
