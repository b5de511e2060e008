"""What the real process writes to its checkpoint, and when, on a sound disk and on a bad one."""

import os

import pytest
from support.machines.arm import Arm
from support.robot import NODE, SAFE, Robot

# isort: split
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from std_srvs.srv import Trigger

from arslo_ros.control.checkpoints.file import read_checkpoint

NEVER = 3600.0  # a checkpoint_period that no test outlasts


def orders(path):
    saved = read_checkpoint(path)
    return saved.frozen, saved.held, saved.tripped is not None


def scratch_file(path):
    """Each write begins here. A folder in its place fails the write, and a pipe blocks it."""
    return path.with_name(f".{path.name}.partial")


def version(path):
    status = path.stat()
    return status.st_ino, status.st_mtime_ns


def kill(ros, process):
    process.kill()
    ros.exit_status(process)
    ros.wait_for(lambda: not process.family(), "the workers to end with their parent")


def client_of(ros, name):
    client = ros.node.create_client(Trigger, f"{NODE}/{name}")
    ros.wait_for(client.service_is_ready, name)
    return client


def test_each_order_is_on_disk_when_it_is_answered(ros):
    arm = Arm(ros, checkpoint_period=NEVER)
    arm.start()
    arm.step(20)
    for name, expected in [
        ("freeze", (True, False, False)),
        ("resume", (False, False, False)),
        ("fall_back", (False, True, False)),
        ("stop", (False, True, True)),
        ("clear", (False, True, False)),
        ("resume", (False, False, False)),
        ("revert", (True, False, False)),
        ("reset", (False, False, False)),
    ]:
        answer = arm.trigger(name)
        assert answer.success and "not saved" not in answer.message, name
        assert orders(arm.checkpoint) == expected, name
    assert read_checkpoint(arm.checkpoint).updates == 0


@pytest.mark.parametrize("cause", ["operator", "limit"])
def test_a_stop_outlasts_a_kill(ros, cause):
    arm = Arm(ros, checkpoint_period=NEVER, screening=False)
    process = arm.start()
    arm.step(20)
    if cause == "operator":
        arm.trigger("stop")
    else:
        ros.wait_for(lambda: arm.ask(arm.state([1.6, 0])) == SAFE, "the trip")
        ros.wait_for(lambda: read_checkpoint(arm.checkpoint).tripped, "the trip to be saved")
    kill(ros, process)

    arm.start()
    assert {arm.ask(arm.state()) for _ in range(5)} == {SAFE}
    assert "keeps the stop of an earlier run" in arm.told("phase", phase="stopped")[-1]["reason"]
    assert arm.trigger("clear").success
    ros.wait_for(lambda: arm.ask(arm.state()) != SAFE, "control")


def test_before_the_first_command_only_an_operators_stop_is_kept(ros):
    path = ros.directory / "robot.checkpoint"
    robot = Robot(ros, checkpoint=str(path), state_limit=1)
    robot.start()
    assert robot.trigger("stop").message == "phase: stopped"
    assert read_checkpoint(path).tripped == "an operator called stop"

    robot.trigger("reset")
    ros.wait_for(
        lambda: robot.ask(robot.state([5, 0])) and robot.events("phase", phase="stopped")[1:],
        "the stop at the limit",
    )
    assert "not saved" in robot.trigger("stop").message
    assert robot.trigger("save").success
    assert read_checkpoint(path).tripped is None


def test_a_disk_that_hangs_holds_up_no_stop_and_no_safe_command(ros):
    arm = Arm(ros, checkpoint_period=NEVER)
    process = arm.start()
    arm.step(20)
    freeze, stop = client_of(ros, "freeze"), client_of(ros, "stop")
    os.mkfifo(scratch_file(arm.checkpoint))
    answers = [freeze.call_async(Trigger.Request()) for _ in range(5)]
    ros.wait_for(lambda: len(arm.events("control", action="freeze")) == 5, "the orders to act")
    assert arm.ask(arm.state()) != SAFE
    answers.append(stop.call_async(Trigger.Request()))
    ros.wait_for(lambda: arm.commands[-1] == SAFE, "the safe command")
    assert not any(answer.done() for answer in answers)

    ros.wait_for(lambda: all(answer.done() for answer in answers), "the answers")
    assert all(a.result().success and "not saved" in a.result().message for a in answers)
    count = len(arm.commands)
    process.terminate()
    ros.wait_for(lambda: len(arm.commands) == count + 2, "the safe command, and its repetition")
    assert process.poll() is None
    kill(ros, process)


def test_an_order_acts_on_a_failing_disk_and_is_saved_once_that_is_mended(ros):
    arm = Arm(ros, checkpoint_period=NEVER)
    process = arm.start()
    arm.step(20)
    scratch_file(arm.checkpoint).mkdir()
    for _ in range(2):  # the second changes nothing, and is no more saved than the first
        answer = arm.trigger("stop")
        assert answer.success and "not saved" in answer.message
        assert "Is a directory" in answer.message
    assert arm.ask(arm.state()) == SAFE
    assert not arm.trigger("save").success
    arm.wait_for_warning("the checkpoint was not saved")

    scratch_file(arm.checkpoint).rmdir()
    ros.wait_for(lambda: read_checkpoint(arm.checkpoint).tripped, "another try")
    process.terminate()
    assert ros.exit_status(process) == 0


def test_a_node_that_learns_nothing_writes_nothing_until_it_ends(ros):
    arm = Arm(ros, checkpoint_period=0.05)
    process = arm.start()
    first = version(arm.checkpoint)
    arm.step_until(lambda: version(arm.checkpoint) != first, "a periodic write")
    for name in ("freeze", "fall_back", "stop"):
        assert "not saved" not in arm.trigger(name).message
        written = version(arm.checkpoint)
        for _ in range(2):
            arm.step(50)
            arm.status()  # these come a second apart, which is 20 periods
        assert version(arm.checkpoint) == written, name
    steps = arm.value("steps")
    process.terminate()
    assert ros.exit_status(process) == 0
    assert read_checkpoint(arm.checkpoint).steps == steps


@pytest.mark.parametrize("ending", ["signal", "shutdown"])
def test_a_failed_last_save_shows_in_the_exit_status(ros, ending):
    arm = Arm(ros, checkpoint_period=NEVER)
    process = arm.start()
    arm.step(20)
    scratch_file(arm.checkpoint).mkdir()
    if ending == "signal":
        process.terminate()
    else:
        transition = Transition(id=Transition.TRANSITION_ACTIVE_SHUTDOWN)
        ros.call(ChangeState, f"{NODE}/change_state", transition=transition)
    assert ros.exit_status(process) == 1
    assert "cannot write the checkpoint" in process.output and "Traceback" not in process.output
    ros.wait_for(lambda: arm.commands[-1] == SAFE, "the safe command")
