"""`python -m arslo_ros.launching.gazebo_start GZ WORLD TOPIC …` unpauses a world under control.

A paused Gazebo publishes its state. The controller sends nothing before it has a state, and repeats
the safe command while that state stands still. So a command on each of Gazebo's `TOPIC`s shows that
the loop is closed, provided that no guard is running yet: it would send commands of its own.
"""

import os
import signal
import subprocess
import sys

from arslo_ros.launching.tether import TETHER

__all__ = ["RUNNING"]

RUNNING = "the loop is closed, and Gazebo is running"
_ANSWER_TIME = 3000  # ms


def _wait_for_commands(gz: list[str], topics: list[str]) -> None:
    echo = [*gz, "topic", "--echo", "-n", "1", "--topic"]
    listeners = [subprocess.Popen([*echo, topic], stdout=subprocess.PIPE) for topic in topics]
    for topic, listener in zip(topics, listeners, strict=True):
        listener.communicate()
        if listener.returncode:
            sys.exit(f"gz cannot listen to {topic}")


def _unpause(gz: list[str], world: str) -> None:
    words = [*gz, "service", "--service", f"/world/{world}/control", "--req", "pause: false"]
    words += ["--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean"]
    words += ["--timeout", str(_ANSWER_TIME)]
    # gz drops a request if its connection takes over 0.1 s, and still exits with 0.
    while b"data: true" not in subprocess.check_output(words):
        pass


def _main(program: str, world: str, *topics: str) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))
    gz = [*TETHER, program]
    _wait_for_commands(gz, list(topics))
    _unpause(gz, world)
    print(RUNNING, flush=True)
    signal.pause()  # the launch ends with any of Gazebo's programs


if __name__ == "__main__":
    _main(*sys.argv[1:])
