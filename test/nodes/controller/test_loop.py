"""What real robots do to a stream of states, against the controller as a real process."""

import math
import time

import numpy as np
import pytest
from support.robot import K0, NODE, PERIOD, SAFE, Robot, joint_state

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Quaternion, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64, Float64MultiArray


def test_joints_in_any_order_from_any_publishers_at_best_effort(ros):
    robot = Robot(ros, state_qos=qos_profile_sensor_data, excitation=0)
    second = ros.node.create_publisher(JointState, "/joint_states", 10)
    costs = ros.listen(Float64, f"{NODE}/cost")
    robot.start()
    expected = pytest.approx(K0 @ [1, 4])
    assert robot.ask(joint_state(10.00, cart=(1, 2), pole=(3, 4))) == expected
    unused = math.nan
    shuffled = joint_state(10.02, pole=(unused, 4), wheel=(unused, unused), cart=(1, unused))
    assert robot.ask(shuffled) == expected

    ros.wait_for(second.get_subscription_count, "the second publisher's match")
    second.publish(joint_state(10.04, pole=(3, 5)))
    assert robot.ask(joint_state(10.04, cart=(2, 2))) == pytest.approx(K0 @ [2, 5])
    assert robot.sampled()[:, 1:4].tolist() == [[0, 1, 4], [1, 1, 4], [1, 2, 5]]
    cost = pytest.approx(2**2 + 5**2 + (K0 @ [2, 5]) ** 2)
    ros.wait_for(
        lambda: robot.ask(robot.state([2, 5])) and costs and costs[-1].data == cost, "cost"
    )


def test_an_empty_or_nan_velocity_is_named_and_never_used(ros):
    robot = Robot(ros)
    robot.start()
    no_velocity = JointState(name=["cart", "pole"], position=[1.0, 2.0])
    timer = ros.node.create_timer(0.05, lambda: robot.publisher.publish(no_velocity))
    robot.wait_for_warning("no velocity for joint 'pole'")
    timer.cancel()
    assert not robot.commands

    robot.step(10)
    assert robot.ask(robot.state([0.0, math.nan])) == SAFE
    assert robot.ask(robot.state([math.inf, 0.0])) == SAFE
    ros.wait_for(lambda: robot.status()[0].level == DiagnosticStatus.ERROR, "the error")
    (event,) = robot.events("control", action="interrupt")
    assert "/joint_states:pole.velocity is nan" in event["reason"]
    assert robot.ask(robot.state([1, 2])) == pytest.approx(K0 @ [1, 2])
    samples = robot.sampled()
    assert np.isfinite(samples).all() and len(samples) == 11 and samples[-1, 1] == 0


def test_nothing_is_learned_across_a_jump_or_a_repeat_and_control_goes_on(ros):
    robot = Robot(ros)
    robot.start()
    stamps = [10.00, 10.02, 0.00, 0.02, 0.04, 0.04, 0.06, 0.08, 0.12, 0.14, 99.0, 99.02]
    learned = [0, 1, 0, 0, 1, 0, 0, 1, 0, 1, 0, 1]
    for count, stamp in enumerate(stamps):
        assert robot.ask(joint_state(stamp, cart=(count, 0), pole=(0, 0))) != SAFE
    contiguous = robot.sampled()[:, 1]
    assert len(contiguous) == len(stamps)
    assert (contiguous <= learned).all()
    assert contiguous.sum() >= 3  # a busy machine can make a command too late to learn from


@pytest.mark.parametrize("stamped", [True, False], ids=["stamped", "zero stamps"])
def test_fast_states_get_one_command_a_period(ros, stamped):
    period = 0.2  # long, so that a busy machine's delays are a small part of it
    robot = Robot(ros, period=period)
    robot.start()

    def publish():
        stamp = time.time() if stamped else 0
        robot.publisher.publish(joint_state(stamp, cart=(time.monotonic() % 1, 0), pole=(0, 0)))

    ros.node.create_timer(0.01, publish)
    began = time.monotonic()
    ros.wait_for(lambda: robot.samples[:, 1].sum() >= 6, "transitions one period long")
    assert len(robot.commands) <= (time.monotonic() - began) / period * 1.2 + 1


def test_a_stream_that_stops_gets_the_safe_command_and_then_k0(ros):
    robot = Robot(ros, state_timeout=2.0)
    robot.start()
    robot.learn()
    frozen, last_state = robot.state(), time.monotonic()
    robot.ask(frozen)
    # A driver that repeats its last message is as dead as a silent one.
    timer = ros.node.create_timer(0.05, lambda: robot.publisher.publish(frozen))
    ros.wait_for(lambda: robot.commands[-1] == SAFE, "the safe command")
    assert time.monotonic() - last_state > 1.5
    timer.cancel()
    ros.wait_for(lambda: "stale" in robot.status()[0].message, "the diagnosis")

    ros.wait_for(lambda: robot.ask(robot.state([1, 2])) != SAFE, "control")
    assert robot.commands[-1] == pytest.approx(K0 @ [1, 2])
    robot.step_until(lambda: len(robot.events("phase", phase="learning")) > 1, "the learned gain")


def test_a_plant_that_has_been_repeating_its_first_state_is_answered(ros):
    robot = Robot(
        ros,
        state_timeout=0.3,
        excitation=0,
        topic_types={"/joint_states": "sensor_msgs/JointState"},
    )
    first = robot.state([1, 2])
    ros.node.create_timer(0.1, lambda: robot.publisher.publish(first))
    ros.start("arslo_controller", config=robot.config)
    ros.wait_for(lambda: pytest.approx(K0 @ [1, 2]) in robot.commands, "the answer")


def test_missing_topics_are_reported_with_their_near_misses(ros):
    robot = Robot(
        ros,
        state=["/joint_state:cart.position", "/joint_state:pole.velocity"],
        command=["/comands:data[0]"],
    )
    ros.start("arslo_controller", config=robot.config)
    robot.wait_for_warning("nobody publishes /joint_state; did you mean /joint_states")
    robot.wait_for_warning("nobody listens to /comands; did you mean /commands")
    assert robot.status()[0].level == DiagnosticStatus.WARN


def test_commands_that_nobody_hears_teach_nothing(ros):
    types = {"/unheard": "std_msgs/msg/Float64"}
    robot = Robot(ros, command=["/unheard:data"], topic_types=types)
    ros.start("arslo_controller", config=robot.config)
    timer = ros.node.create_timer(0.01, lambda: robot.publisher.publish(robot.state()))
    ros.wait_for(lambda: len(robot.samples) > 30, "steps")
    assert not robot.samples[:, 1].any()
    ros.listen(Float64, "/unheard")
    ros.wait_for(lambda: robot.samples[:, 1].any(), "learning")
    timer.cancel()
    ros.node.create_publisher(Float64, "/unheard", 1)
    robot.wait_for_warning("test also publishes /unheard")
    assert "another" not in str(robot.events("warning"))
    twin = Node("arslo_controller", context=ros.node.context, start_parameter_services=False)
    try:
        twin.create_publisher(Float64, "/unheard", 1)
        robot.wait_for_warning("another arslo_controller also publishes /unheard")
    finally:
        twin.destroy_node()


def test_a_rate_that_fits_no_period_is_reported(ros):
    robot = Robot(ros, period=PERIOD * 2 / 3)
    robot.start()

    def advised():
        for drops in range(3):
            robot.time += drops * PERIOD
            robot.step()
        return "most steps cannot be learned from" in str(robot.events("warning"))

    ros.wait_for(advised, "the advice")
    assert not robot.sampled()[:, 1].any()


def test_odometry_and_imu_in_and_stamped_twist_out_on_simulation_time(ros):
    robot = Robot(
        ros,
        state=["/odom:twist.twist.linear.x", "/imu:orientation.yaw"],
        command=["/cmd_vel:twist.angular.z"],
        excitation=0,
        state_timeout=3.0,
    )
    clock = ros.node.create_publisher(Clock, "/clock", 10)
    odometry = ros.node.create_publisher(Odometry, "/odom", 10)
    imu = ros.node.create_publisher(Imu, "/imu", qos_profile_sensor_data)
    twists = ros.listen(TwistStamped, "/cmd_vel")
    ros.start("arslo_controller", config=robot.config, use_sim_time=True, startup_time=0)
    robot.wait_for_warning("nothing comes on /clock")

    def tick(seconds):
        stamp = joint_state(seconds).header.stamp
        clock.publish(Clock(clock=stamp))
        return stamp

    def publish_state():
        robot.time += PERIOD
        speed, heading = Odometry(), Imu(orientation=Quaternion(z=0.3827, w=0.9239))
        speed.twist.twist.linear.x = 2.0
        speed.header.stamp = heading.header.stamp = tick(robot.time)
        odometry.publish(speed)
        imu.publish(heading)

    timer = ros.node.create_timer(PERIOD, publish_state)
    ros.wait_for(lambda: len(twists) > 5 and twists[-1].header.stamp.sec >= 10, "commands")
    timer.cancel()
    assert twists[-1].twist.angular.z == pytest.approx(K0 @ [2, math.pi / 4], rel=1e-3)
    assert twists[-1].header.stamp.sec <= robot.time

    ros.spin(3.2)  # paused for longer than the timeout
    assert twists[-1].twist.angular.z != SAFE
    tick(robot.time + 3)
    ros.wait_for(lambda: twists[-1].twist.angular.z == SAFE, "the safe command", timeout=30)
    assert twists[-1].header.stamp.sec == int(robot.time + 3)


def test_shadow_mode_learns_from_another_controller_and_never_commands(ros):
    robot = Robot(ros, shadow=True, history=0)
    other = ros.node.create_publisher(Float64MultiArray, "/commands", 100)
    process = robot.start()
    ros.wait_for(lambda: other.get_subscription_count() == 2, "the shadow's subscription")
    random, sent = np.random.default_rng(1), {}

    def run_plant():
        for _ in range(3):  # in bursts, as a bag played fast would come
            command = K0 @ robot.x + random.standard_normal()
            sent[tuple(robot.x)] = command
            robot.publisher.publish(robot.state())
            other.publish(Float64MultiArray(data=[command]))
            robot.move(command)

    timer = ros.node.create_timer(0.02, run_plant)
    ros.wait_for(lambda: robot.events("phase", phase="learning"), "the end of warm-up")
    ros.wait_for(lambda: robot.samples[:, 1].sum() > 200, "transitions")
    timer.cancel()
    assert all(sent[tuple(row[2:4])] == row[4] for row in robot.samples)
    assert robot.trigger("stop").success
    assert ros.node.count_publishers("/commands") == 1
    process.terminate()
    assert ros.exit_status(process) == 0
    ros.spin(0.2)
    assert set(robot.commands) <= set(sent.values())
