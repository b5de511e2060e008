"""The controller and a simulated plant, as `arslo sim` runs them, with a summary and a report."""

from arslo_ros.launching.actions import describe, new_folder, node, noted, tethered
from arslo_ros.launching.domain import loopback
from arslo_ros.launching.processes import Launched
from arslo_ros.launching.sim_launch import LAUNCH_ARGUMENTS, WATCHER, launch_commands


def generate_launch_description():
    """Declare the arguments. The programs follow from their values."""
    return describe(LAUNCH_ARGUMENTS, _programs)


def _programs(**arguments):
    folder = new_folder()
    commands = launch_commands(arguments, folder)
    # The topics are those of a real robot, so they must not leave this machine.
    options = tethered(loopback())
    # The watcher ends the others in their order. After Ctrl-C it still writes the report.
    actions = [node(WATCHER, commands.pop(WATCHER), vital=True, sigterm_timeout="600", **options)]
    for name, words in commands.items():
        actions += noted(node(name, words, sigterm_timeout="30", **options), Launched(folder, name))
    return actions
