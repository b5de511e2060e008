"""The entry points of the nodes. This module loads without ROS, to say what to install.

`python -m arslo_ros.nodes.programs NAME [--ros-args …]` starts any of them.
"""

import importlib
import importlib.util
import os
import signal
import sys

from threadpoolctl import threadpool_limits

from arslo_ros.errors import ArsloError, MissingExtraError

__all__ = ["command_line", "controller", "guard", "plant_sim", "require_ros"]

# Each program is a module of this package with `main()`, which returns the exit status or None.
PROGRAMS = {
    "arslo_controller": "controller.node",
    "plant_sim": "simulation.plant_sim",
    "arslo_guard": "safety.guard",
    "recorder": "bags.recorder",
    "echo": "latency.echo",
    "player": "bags.player",
    "laps": "simulation.laps",
}
_USAGE = {
    "arslo_controller": """\
usage: arslo_controller --ros-args -p config:=FILE [-p SETTING:=VALUE ...]

Learns an LQR gain while it controls a machine. A parameter overrides the file's setting.
See docs/nodes.md, and docs/configuration.md for the settings.""",
    "arslo_guard": """\
usage: arslo_guard --ros-args -p config:=FILE [-p SETTING:=VALUE ...]

Sends the safe command when the controller falls silent, or if it finds none at work.
Give it the controller's settings. See docs/nodes.md.""",
    "plant_sim": """\
usage: plant_sim [--ros-args -p plant:=NAME -p realtime:=true -p steps:=N -p seed:=S ...]

Simulates a plant: states on /joint_states, commands from /effort_controller/commands.
`arslo sim` starts it together with a controller. See docs/simulation.md.""",
}


def require_ros() -> None:
    """Raise MissingExtraError, with what to install, when there is no rclpy."""
    if importlib.util.find_spec("rclpy") is None:
        raise MissingExtraError(
            "this needs ROS 2. Source your ROS 2 install, or run: pip install 'arslo_ros[ros]'"
        )


def command_line(program: str) -> list[str]:
    """Return the words that start a program with this Python, however it was installed."""
    return [sys.executable, "-m", "arslo_ros.nodes.programs", program]


def controller() -> int:
    """Run `arslo_controller`."""
    return _run("arslo_controller")


def plant_sim() -> int:
    """Run `plant_sim`."""
    return _run("plant_sim")


def guard() -> int:
    """Run `arslo_guard`."""
    return _run("arslo_guard")


def _run(program: str) -> int:
    if program in _USAGE and {"-h", "--help"} & set(sys.argv[1:]):
        print(_USAGE[program])
        return 0
    # Until a node installs its own handlers it has sent nothing, and may simply leave.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))
    try:
        require_ros()
        module = importlib.import_module(f"arslo_ros.nodes.{PROGRAMS[program]}")
        with threadpool_limits(1):  # the matrices are small: BLAS threads would only add jitter
            return int(module.main() or 0)
    except ArsloError as error:
        print(f"{program}: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in PROGRAMS:
        print(f"name one program of: {', '.join(PROGRAMS)}", file=sys.stderr)
        sys.exit(2)
    sys.exit(_run(sys.argv.pop(1)))
