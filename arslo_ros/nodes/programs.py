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
See docs/nodes.md, and docs/settings.md for the settings. Its own parameters are:

  config        the YAML file; not needed if parameters give all that is required
  autostart     true by default; false leaves configure and activate to a lifecycle manager
  use_sim_time  timeouts, arrival times and command stamps follow /clock; give it at the start
  startup_time  seconds before a missing state, listener or controller gives a warning.
                The launch files give 60. Without it, only a simulator gets time: up to 20

ROS refuses lists that are nested or that mix 1 with 1.1. Write a matrix flat and in floats, or
as text: -p 'state_cost:="[1, 1.1]"'. An unknown parameter or a bad value ends the node with
status 2, before any command.""",
    "arslo_guard": """\
usage: arslo_guard --ros-args -p config:=FILE [-p SETTING:=VALUE ...]

Sends the safe command when the controller falls silent, or if it finds none running.
Give it the controller's settings. See docs/hardware.md.""",
    "plant_sim": """\
usage: plant_sim [--ros-args -p plant:=NAME -p realtime:=true -p steps:=N -p seed:=S ...]

Simulates a plant: states on /joint_states, commands from /effort_controller/commands.
`arslo sim` starts it together with a controller. See docs/simulation.md. Its parameters are:

  plant, seed, realtime  as the flags of `arslo sim`
  steps                  0, the default, for no end
  trace                  a new file for each step's true state and command, as raw float64
  recorded               send nothing until arslo_recorder listens, and do not outrun it
  watched                set by `arslo sim` and the launch, whose watcher it then waits for
  setpoint, state_order  for a moving reference: its centre, and which of the plant's states each
                         of the controller's is

These override the plant file's keys: period, delay, sensor_noise, drop, change_at, motor_strength,
load, friction, encoder, lag, armature, move, move_at, hidden, motors, moving, start, gravity,
disturbance, gust and swing. So do those of an arm at a job: interface, payload, speed,
acceleration, jerk, job_min, job_max, waypoints, mass_error, viscous_friction, effort_limit,
servo_stiffness and servo_damping.

In lockstep each command ends a step, and a state is repeated until it is answered. So the
commands' publisher must be transient-local and send nothing else: give the controller a long
state_timeout, and run no guard.""",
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
