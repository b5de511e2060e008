"""The controller in shadow mode, on a played bag."""

from launch.actions import LogInfo

from arslo_ros.analysis.replay.settings import shadow_settings
from arslo_ros.launching.actions import describe, held, new_folder, node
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
    return describe(ARGUMENTS, _programs)


def _programs(bag, config, rate, checkpoint):
    settings = shadow_settings(bag, config, checkpoint or None)
    commands = replay_commands(settings, bag, new_folder(), rate=rate)
    domain = held(private_domain())  # the bag's commands are sent again, and must reach no robot
    return [
        LogInfo(msg=f"To watch, use ROS_DOMAIN_ID={domain['ROS_DOMAIN_ID']}"),
        *(node(name, words, vital=True, additional_env=domain) for name, words in commands.items()),
    ]
