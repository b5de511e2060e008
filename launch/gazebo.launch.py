"""The controller on a cart-pole in Gazebo Harmonic, with the bridge and the guard."""

import re
import shlex
from pathlib import Path

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessIO
from launch.substitutions import IfElseSubstitution, LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from arslo_ros.nodes.programs import command_line

CONFIG = Path(__file__).parents[1] / "config"


def generate_launch_description():
    """Start Gazebo last, once the controller is active, so that the pole has no time to fall."""
    controller, guard = _program("arslo_controller", on_exit=Shutdown()), _program("arslo_guard")
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        parameters=[{"config_file": str(CONFIG / "gazebo_bridge.yaml")}],
        output="screen",
    )
    server_only = IfElseSubstitution(LaunchConfiguration("gui"), if_value="", else_value="-s ")
    world = shlex.quote(str(CONFIG / "gazebo_cartpole.sdf"))  # ros_gz_sim runs it in a shell
    gazebo = IncludeLaunchDescription(
        PathJoinSubstitution([FindPackageShare("ros_gz_sim"), "launch", "gz_sim.launch.py"]),
        launch_arguments={
            "gz_args": [server_only, "-r ", world],
            "on_exit_shutdown": "true",
        }.items(),
    )
    waiting = [gazebo]

    def start_gazebo_once(output):
        return waiting.pop() if waiting and re.search(rb"\bactive\b", output.text) else None

    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "config",
                default_value=str(CONFIG / "gazebo_cartpole.yaml"),
                description="The controller's settings.",
            ),
            DeclareLaunchArgument("gui", default_value="true", description="Open Gazebo's window."),
            RegisterEventHandler(
                OnProcessIO(
                    target_action=controller,
                    on_stdout=start_gazebo_once,
                    on_stderr=start_gazebo_once,
                )
            ),
            bridge,
            guard,
            controller,
        ]
    )


def _program(name, **options):
    executable, *arguments = command_line(name)
    config = ParameterValue(LaunchConfiguration("config"), value_type=str)
    return Node(
        executable=executable,
        arguments=arguments,
        exec_name=name,
        parameters=[{"config": config, "use_sim_time": True}],
        output="screen",
        **options,
    )
