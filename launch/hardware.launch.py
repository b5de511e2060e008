"""On a robot that is already running: the controller and its guard, or the plugin's learner."""

from arslo_ros.launching.actions import describe, node, once_spawned
from arslo_ros.launching.robot_programs import hardware_commands, spawner_arguments

ARGUMENTS = {
    "config": ("", "The YAML file of settings. It must have input_limit and state_limit."),
    "controllers": ("", "A file of ros2_control's parameters, whose controllers are loaded first."),
    "record": ("", "A new folder to record the run in."),
    "use_sim_time": ("false", "Take the time from /clock."),
}


def generate_launch_description():
    """Declare the arguments. The programs follow from their values."""
    return describe(ARGUMENTS, _programs)


def _programs(controllers, **arguments):
    nodes = [
        # The guard outlives the controller long enough to send the safe command.
        node(
            name,
            words,
            vital=name == "arslo_controller",
            respawn=name == "arslo_guard",
            respawn_delay=1.0,
        )
        for name, words in hardware_commands(**arguments).items()
    ]
    if controllers:
        return once_spawned(spawner_arguments(arguments["config"], controllers), nodes)
    return nodes
