"""The controller on a cart-pole or an arm in Gazebo, with the bridge and the guard."""

from pathlib import Path

from launch.actions import LogInfo

from arslo_ros.launching.actions import describe, node, once_active, once_said, process, tethered
from arslo_ros.launching.gazebo_programs import GAZEBO_ARGUMENTS, plan_gazebo
from arslo_ros.launching.gazebo_start import RUNNING

CONFIG = Path(__file__).parents[1] / "config"


def generate_launch_description():
    """Declare the arguments. The programs follow from their values."""
    return describe(GAZEBO_ARGUMENTS, _programs)


def _programs(**arguments):
    run = plan_gazebo(CONFIG, **arguments)
    options = tethered(run.variables)
    bridge = {"package": "ros_gz_bridge", "parameters": [{"config_file": str(run.bridge)}]}
    nodes = {
        name: node(name, words, vital=name == "arslo_controller", **options)
        for name, words in run.nodes.items()
    }
    guard = nodes.pop("arslo_guard")  # its commands must not pass for the controller's
    gazebo = {
        name: process(name, words, vital=True, **tethered(run.gazebo_variables))
        for name, words in run.gazebo.items()
    }
    return [
        LogInfo(msg=f"For gz, use GZ_IP=127.0.0.1 GZ_PARTITION={run.variables['GZ_PARTITION']}"),
        once_active(nodes["arslo_controller"], list(gazebo.values())),
        once_said(gazebo["gazebo_start"], RUNNING, [guard]),
        node("bridge", ["parameter_bridge"], vital=True, **bridge, **options),
        *nodes.values(),
    ]
