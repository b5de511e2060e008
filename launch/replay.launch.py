"""The controller in shadow mode, on a played bag."""

import atexit
import tempfile
from contextlib import ExitStack
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from arslo_ros.analysis.replay_settings import shadow_settings
from arslo_ros.launching.domain import private_domain
from arslo_ros.launching.robot_programs import replay_commands

ARGUMENTS = {
    "bag": ("", "The bag to play."),
    "config": ("", "The YAML file of settings; unless given, those recorded in the bag."),
    "rate": ("1", "How many times faster than it was recorded."),
    "checkpoint": ("", "A file to save what is learned in. That of the settings is left alone."),
}


def generate_launch_description():
    """Declare the arguments. The programs follow from their values."""
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_programs)])


def _programs(context):
    bag, config, rate, checkpoint = (context.launch_configurations[key] for key in ARGUMENTS)
    settings = shadow_settings(bag, config, checkpoint or None)
    held = ExitStack()
    atexit.register(held.close)
    folder = Path(held.enter_context(tempfile.TemporaryDirectory(prefix="arslo_replay_")))
    # The bag's commands are sent again, so they must reach no robot.
    domain = held.enter_context(private_domain())
    nodes = [
        Node(
            executable=words[0],
            arguments=words[1:],
            exec_name=name,
            output="screen",
            additional_env=domain,
            on_exit=Shutdown(),
        )
        for name, words in replay_commands(settings, bag, folder, rate=rate).items()
    ]
    return [LogInfo(msg=f"To watch, use ROS_DOMAIN_ID={domain['ROS_DOMAIN_ID']}"), *nodes]
