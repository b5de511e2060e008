import os
import signal
import time

from support.robot import SAFE, Robot

# isort: split
from geometry_msgs.msg import TwistStamped
from std_msgs.msg import Float64MultiArray

from arslo_ros.signals.paths import stamp_of


def start_guard(ros, robot, **parameters):
    guard = ros.start("arslo_guard", config=robot.config, **parameters)
    ros.wait_for(lambda: "guarding /commands" in guard.output, "the guard")
    return guard


def test_a_hung_or_killed_controller_is_followed_by_the_safe_command(ros):
    robot = Robot(ros)
    controller = robot.start()
    guard = start_guard(ros, robot, state_timeout=0.5)
    (ours,) = (s for s in ros.node.subscriptions if s.topic_name == "/commands")
    ros.wait_for(lambda: ours.get_publisher_count() == 2, "the guard to reach the robot")
    ros.node.create_timer(0.02, lambda: robot.publisher.publish(robot.state()))

    def wait_for_control():
        count = len(robot.commands)
        ros.wait_for(
            lambda: len(robot.commands) > count + 30 and SAFE not in robot.commands[-30:], "control"
        )

    wait_for_control()
    ros.wait_for(lambda: "hearing commands" in guard.output, "the guard to hear")
    controller.send_signal(signal.SIGSTOP)
    ros.wait_for(lambda: robot.commands[-3:] == [SAFE] * 3, "the safe command")
    controller.send_signal(signal.SIGCONT)
    wait_for_control()  # the guard gives way to a controller that comes back

    (worker,) = controller.family()
    os.kill(worker, signal.SIGSTOP)  # so that it cannot notice by itself
    controller.kill()
    ros.wait_for(lambda: robot.commands[-3:] == [SAFE] * 3, "the safe command")
    ros.wait_for(lambda: not controller.family(), "the worker to end")
    count = len(robot.commands)
    ros.spin(1.2)
    assert len(robot.commands) == count  # its own commands do not keep it going
    guard.send_signal(signal.SIGINT)
    assert ros.exit_status(guard) == 0
    assert "sent the safe command" in guard.output and "Traceback" not in guard.output


def test_a_guard_that_starts_after_the_crash_still_stops_the_robot(ros):
    robot = Robot(ros, command=["/cmd_vel:twist.linear.x"], state_timeout=0.1)
    twists, began = ros.listen(TwistStamped, "/cmd_vel"), time.time()
    guard = ros.start("arslo_guard", config=robot.config)
    ros.wait_for(lambda: twists, "the safe command")
    ros.wait_for(lambda: "no controller is running" in guard.output, "the reason")
    assert twists[0].twist.linear.x == SAFE
    assert began < stamp_of(twists[0]) / 1e9 <= time.time()


def test_a_guard_that_ends_disturbs_no_live_controller_and_abandons_no_dead_one(ros):
    robot = Robot(ros)
    controller = ros.node.create_publisher(Float64MultiArray, "/commands", 1)
    timer = ros.node.create_timer(0.01, lambda: controller.publish(Float64MultiArray(data=[5.0])))
    first, second = start_guard(ros, robot), start_guard(ros, robot)
    ros.wait_for(lambda: controller.get_subscription_count() == 3, "the guards to listen")
    first.terminate()
    assert ros.exit_status(first) == 0
    assert set(robot.commands) == {5.0}

    timer.cancel()
    ros.spin(0.3)
    second.terminate()  # long before its timeout
    assert ros.exit_status(second) == 0
    ros.wait_for(lambda: robot.commands[-1] == SAFE, "the safe command")
    assert "sent the safe command" in second.output


def test_in_shadow_mode_the_guard_publishes_nothing(ros):
    guard = ros.start("arslo_guard", config=Robot(ros, shadow=True).config)
    ros.wait_for(lambda: "shadow mode" in guard.output, "the guard")
    ros.wait_for(lambda: "arslo_guard" in ros.node.get_node_names(), "discovery")
    ros.spin(0.3)
    assert ros.node.count_publishers("/commands") == 0
