"""The controller and its guard, on a robot that is already running."""

from arslo_ros.launching.actions import describe, node
from arslo_ros.launching.robot_programs import hardware_commands

ARGUMENTS = {
    "config": ("", "The YAML file of settings. It must have input_limit and state_limit."),
    "record": ("", "A new folder to record the run in."),
    "use_sim_time": ("false", "Take the time from /clock."),
}


def generate_launch_description():
    """Declare the arguments. The programs follow from their values."""
    return describe(ARGUMENTS, _programs)


def _programs(**arguments):
    return [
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
