"""The controller and a simulated plant, as `arslo sim` runs them."""

import atexit
import shutil
import tempfile
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from arslo_ros.launching.sim_programs import LAUNCH_ARGUMENTS, LOOPBACK, plan_launch


def generate_launch_description():
    """Declare the arguments. The programs follow from their values."""
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in LAUNCH_ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_programs)])


def _programs(context):
    run = plan_launch(context.launch_configurations)
    folder = Path(tempfile.mkdtemp(prefix="arslo_sim_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return [
        Node(
            executable=words[0],
            arguments=words[1:],
            exec_name=name,
            output="screen",
            # The topics are those of a real robot, so they must not leave this machine.
            additional_env=LOOPBACK,
            on_exit=Shutdown(),
        )
        for name, words in run.commands(folder).items()
    ]
