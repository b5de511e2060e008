"""The controller and its guard, on a robot that is already running."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from arslo_ros.launching.robot_programs import hardware_commands

ARGUMENTS = {
    "config": ("", "The YAML file of settings. It must have input_limit and state_limit."),
    "record": ("", "A new folder to record the run in."),
    "use_sim_time": ("false", "Take the time from /clock."),
}


def generate_launch_description():
    """Declare the arguments. The programs follow from their values."""
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_programs)])


def _programs(context):
    commands = hardware_commands(**{key: context.launch_configurations[key] for key in ARGUMENTS})
    return [
        Node(
            executable=words[0],
            arguments=words[1:],
            exec_name=name,
            output="screen",
            # The guard outlives the controller long enough to send the safe command.
            on_exit=Shutdown() if name == "arslo_controller" else None,
            respawn=name == "arslo_guard",
            respawn_delay=1.0,
        )
        for name, words in commands.items()
    ]
