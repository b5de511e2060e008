"""An operator's services, the setpoint, parameters and checkpoints, on the real process."""

import math

import pytest
from support.robot import CONFIG, K0, NODE, SAFE, Robot

# isort: split
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from std_msgs.msg import Float64MultiArray

from arslo_ros import Arslo
from arslo_ros.control.checkpoints.file import read_checkpoint
from arslo_ros.settings.model import Settings


def get(ros, name):
    (value,) = ros.call(GetParameters, f"{NODE}/get_parameters", names=[name]).values
    return parameter_value_to_python(value)


def put(ros, name, value):
    parameter = Parameter(name, value=value).to_parameter_msg()
    return ros.call(SetParameters, f"{NODE}/set_parameters", parameters=[parameter]).results[0]


def test_each_service_does_what_it_says(ros):
    robot = Robot(ros, history=0, screening=False)  # its states jump, and then stand still
    robot.start()
    robot.learn()

    def answers_to_one_state():
        return {round(robot.ask(robot.state([1, 2])), 9) for _ in range(3)}

    assert robot.trigger("freeze").success
    (frozen,) = answers_to_one_state()  # no noise
    assert frozen != pytest.approx(K0 @ [1, 2])
    assert robot.trigger("fall_back").message == "phase: fallback"
    assert answers_to_one_state() == {round(K0 @ [1, 2], 9)}
    assert robot.trigger("resume").message == "phase: learning"
    assert len({robot.ask(robot.state([0, 0])) for _ in range(3)}) == 3

    assert robot.trigger("stop").success
    ros.wait_for(lambda: robot.commands[-1] == SAFE, "the safe command, with no new state")
    refusal = robot.trigger("resume")
    assert not refusal.success and "reset" in refusal.message
    assert answers_to_one_state() == {SAFE}
    assert robot.trigger("reset").message == "phase: warmup"
    assert SAFE not in answers_to_one_state()

    refusal = robot.trigger("save")
    assert not refusal.success and "checkpoint" in refusal.message


def test_parameters_override_the_file_and_the_setpoint_can_change(ros):
    robot = Robot(ros)
    robot.start(
        initial_gain=[-1, -2],
        excitation=0,
        input_cost=2.5,
        state_cost="'[1, 1.1]'",
        state_limit="'[null, 1000]'",
    )
    assert get(ros, "state_cost") == [1, 0, 0, 1.1]
    assert get(ros, "state_limit") == [math.inf, 1000]
    names = list(Settings.model_fields)
    described = ros.call(DescribeParameters, f"{NODE}/describe_parameters", names=names).descriptors
    assert [d.description for d in described] == [
        field.description for field in Settings.model_fields.values()
    ]
    assert not put(ros, "period", 0.5).successful
    assert robot.ask(robot.state([1, 1])) == pytest.approx(-3)

    assert put(ros, "setpoint", [1, 0]).successful
    ros.wait_for(lambda: robot.ask(robot.state([1, 1])) == pytest.approx(-2), "the setpoint")
    for bad in ([1.0, 2.0, 3.0], [math.nan, 0.0], "up"):
        assert "setpoint" in put(ros, "setpoint", bad).reason

    topic = ros.node.create_publisher(Float64MultiArray, f"{NODE}/setpoint", 1)
    ros.wait_for(topic.get_subscription_count, "the subscription")
    topic.publish(Float64MultiArray(data=[1.0, 2.0, 3.0]))
    robot.wait_for_warning("was ignored")
    topic.publish(Float64MultiArray(data=[3.0, 0.0]))
    ros.wait_for(lambda: robot.ask(robot.state([1, 1])) == pytest.approx(0), "the setpoint")
    ros.wait_for(lambda: get(ros, "setpoint") == [3, 0], "the parameter to follow")
    assert len(robot.events("control", action="setpoint")) == 2


@pytest.mark.parametrize(
    ("parameters", "advice"),
    [
        ({"excitaton": 1}, "excitation"),
        ({"state_cost": "[1,1.1]"}, "in quotes"),
        ({"command": ["/bad topic:data"]}, "not a topic name"),
        ({"topic_types": "'{/commands: no_msgs/msg/Nothing}'"}, "not installed"),
    ],
)
def test_a_bad_parameter_is_refused_before_any_command(ros, parameters, advice):
    robot = Robot(ros)
    process = ros.start("arslo_controller", config=robot.config, **parameters)
    assert ros.exit_status(process) == 2
    assert advice in process.output and "Traceback" not in process.output
    assert not robot.commands and not process.family()


def test_a_restart_after_a_kill_resumes_with_no_new_warm_up(ros):
    path = ros.directory / "new folder" / "robot.checkpoint"
    robot = Robot(ros, checkpoint=str(path), checkpoint_period=0.2)
    process = robot.start()
    robot.step_until(lambda: path.exists() and read_checkpoint(path).warmup_steps, "a checkpoint")
    assert robot.trigger("save").message == str(path)
    saved = read_checkpoint(path)
    assert saved.steps == len(robot.commands)
    process.kill()
    ros.wait_for(lambda: not process.family(), "the workers to end with their parent")
    ros.spin(0.2)

    robot.start()
    robot.step_until(lambda: robot.events("control", action="restore"), "the checkpoint")
    ros.wait_for(lambda: int(robot.status()[1]["steps"]) > saved.steps, "the count to go on")
    assert robot.events("phase", phase="learning")[-1]["step"] == saved.steps
    assert int(robot.status()[1]["warmup_steps"]) == saved.warmup_steps


@pytest.mark.parametrize("fault", ["damaged", "another configuration"])
def test_a_bad_checkpoint_is_refused_and_left_untouched(ros, fault):
    path = ros.directory / "robot.checkpoint"
    Arslo.from_settings(Settings.parse(CONFIG | {"input_cost": 7})).save(path)
    if fault == "damaged":
        path.write_bytes(path.read_bytes()[:-40])
    before = path.read_bytes()
    robot = Robot(ros, checkpoint=str(path))
    process = ros.start("arslo_controller", config=robot.config)
    assert ros.exit_status(process) == 2
    assert fault in process.output and str(path) in process.output
    assert path.read_bytes() == before and not robot.commands and not process.family()
