"""The controller as a real process: learning, its lifecycle, and every way out."""

import os
import signal

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from support.robot import K0, NODE, SAFE, A, B, Robot
from support.ros import LATCHED

# isort: split
from geometry_msgs.msg import Pose, PoseArray
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from std_msgs.msg import Float64MultiArray


def change_state(ros, transition):
    return ros.call(
        ChangeState, f"{NODE}/change_state", transition=Transition(id=transition)
    ).success


def test_it_learns_the_optimal_gain_and_tells_of_it(ros):
    robot = Robot(ros, history=0)
    robot.start()
    robot.learn()
    P = solve_discrete_are(A, B[:, None], np.eye(2), np.eye(1))
    best = -(B @ P @ A) / (1 + B @ P @ B)
    gains = ros.listen(Float64MultiArray, f"{NODE}/gain", LATCHED)  # joins late
    robot.step_until(lambda: gains and np.allclose(gains[-1].data, best, atol=0.05), "the gain")
    assert [dimension.size for dimension in gains[-1].layout.dim] == [1, 2]

    samples = robot.sampled()
    assert samples[:, 0].tolist() == list(range(len(samples)))
    assert samples[:, 4].tolist() == robot.commands  # one command a state, and no other
    assert samples[0, 1] == 0 and samples[:, 1].mean() > 0.9
    status, values = robot.status()
    assert (status.name, values["phase"]) == ("arslo_controller", "learning")
    assert robot.events("start") and robot.events("accepted")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_it_with_the_safe_command(ros, number):
    robot = Robot(ros, checkpoint="robot.checkpoint")
    process = robot.start()
    robot.step(30)
    robot.publisher.publish(robot.state())  # a step is under way
    for pid in [*process.family(), process.pid] if number == signal.SIGTERM else [process.pid]:
        os.kill(pid, number)  # systemd sends its SIGTERM to the workers too
    assert ros.exit_status(process) == 0
    ros.wait_for(lambda: robot.commands[-1] == SAFE, "the safe command")
    ros.spin(0.2)
    assert robot.commands[-1] == SAFE
    assert "Traceback" not in process.output
    assert not process.family()
    assert (ros.directory / "robot.checkpoint").exists()


def test_a_signal_during_start_up_is_a_clean_exit(ros):
    process = ros.start("arslo_controller", config=Robot(ros).config)
    ros.wait_for(process.family, "the worker")
    os.killpg(process.pid, signal.SIGINT)
    assert ros.exit_status(process) == 0
    assert "Traceback" not in process.output and not process.family()


def test_a_lifecycle_manager_can_drive_it(ros):
    robot = Robot(ros)
    process = ros.start("arslo_controller", config=robot.config, autostart=False)
    assert ros.call(GetState, f"{NODE}/get_state").current_state.label == "unconfigured"
    assert change_state(ros, Transition.TRANSITION_CONFIGURE)
    ros.wait_for(robot.publisher.get_subscription_count, "the subscription")
    robot.publisher.publish(robot.state())
    assert robot.status()[0].message == "inactive" and not robot.commands

    assert change_state(ros, Transition.TRANSITION_ACTIVATE)
    assert not change_state(ros, Transition.TRANSITION_CONFIGURE)  # invalid, and harmless
    robot.step_until(lambda: robot.events("accepted"), "a new gain")
    assert change_state(ros, Transition.TRANSITION_DEACTIVATE)
    ros.wait_for(lambda: robot.commands[-1] == SAFE, "the safe command")
    count = len(robot.commands)
    robot.publisher.publish(robot.state())
    ros.spin(0.3)
    assert len(robot.commands) == count

    assert change_state(ros, Transition.TRANSITION_ACTIVATE)
    assert robot.ask(robot.state([1, 2])) == pytest.approx(K0 @ [1, 2])

    assert change_state(ros, Transition.TRANSITION_DEACTIVATE)
    assert change_state(ros, Transition.TRANSITION_CLEANUP)
    assert not process.family()
    assert change_state(ros, Transition.TRANSITION_CONFIGURE)
    assert change_state(ros, Transition.TRANSITION_ACTIVATE)
    robot.step_until(lambda: robot.commands[-1] != SAFE, "control")
    assert change_state(ros, Transition.TRANSITION_ACTIVE_SHUTDOWN)
    assert ros.exit_status(process) == 0
    ros.wait_for(lambda: robot.commands[-1] == SAFE, "the safe command")


def test_commands_flow_while_the_worker_is_stuck_or_dead(ros):
    robot = Robot(ros)
    process = robot.start()
    (worker,) = process.family()
    assert os.getpriority(os.PRIO_PROCESS, worker) > os.getpriority(os.PRIO_PROCESS, process.pid)
    os.kill(worker, signal.SIGSTOP)
    robot.step(300)
    assert robot.status()[1]["solving"] == "true"
    assert SAFE not in robot.commands and not robot.events("accepted")

    os.kill(worker, signal.SIGKILL)
    robot.step_until(lambda: robot.events("failed"), "the failed solve")
    robot.learn()
    assert SAFE not in robot.commands
    assert int(robot.status()[1]["solver_restarts"]) == 1
    assert worker not in process.family()


def test_an_error_ends_it_with_the_safe_command(ros):
    robot = Robot(ros, state=["/joint_states:cart.position", "/poses:poses[0].position.hight"])
    poses = ros.node.create_publisher(PoseArray, "/poses", 1)
    process = robot.start()
    poses.publish(PoseArray())  # too short to show the mistake
    ros.wait_for(lambda: poses.publish(PoseArray(poses=[Pose()])) or process.poll(), "the exit")
    assert process.returncode == 2
    assert "did you mean poses[0].position" in process.output and "Traceback" not in process.output
    ros.wait_for(lambda: robot.commands[-1:] == [SAFE], "the safe command")
    assert not process.family()
