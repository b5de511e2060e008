"""What the launch files share. Only this module imports `launch`."""

import atexit
import re
import shlex
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessExit, OnProcessIO, OnProcessStart
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from arslo_ros.launching.processes import Launched
from arslo_ros.launching.tether import TETHER

__all__ = [
    "describe",
    "held",
    "new_folder",
    "node",
    "noted",
    "once_active",
    "once_said",
    "once_spawned",
    "process",
    "tethered",
]

_HELD = ExitStack()
atexit.register(_HELD.close)


def describe(
    arguments: Mapping[str, tuple[str, str]], programs: Callable[..., list[Any]]
) -> LaunchDescription:
    """Declare `arguments`, each a default and a meaning. `programs` gets their values by name."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in arguments.items()
    ]

    def start(context: Any) -> list[Any]:
        return programs(**{name: context.launch_configurations[name] for name in arguments})

    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def node(name: str, words: list[str], *, vital: bool = False, **options: Any) -> Node:
    """Return the node that `words` start. The launch ends with one that is `vital`."""
    return Node(executable=words[0], arguments=words[1:], exec_name=name, **_usual(vital) | options)


def process(name: str, words: list[str], *, vital: bool = False, **options: Any) -> ExecuteProcess:
    """Do what `node` does, for a program that takes no ROS arguments."""
    return ExecuteProcess(cmd=words, name=name, **_usual(vital) | options)


def tethered(variables: Mapping[str, str]) -> dict[str, Any]:
    """Return the options of a simulation's program, which must not outlive a killed launch."""
    return {"prefix": shlex.join(TETHER), "additional_env": dict(variables)}


def once_active(controller: Node, actions: list[Any]) -> RegisterEventHandler:
    """Start `actions` when the controller says that it is active."""
    return once_said(controller, r"\]: active\b", actions)


def once_said(program: ExecuteProcess, pattern: str, actions: list[Any]) -> RegisterEventHandler:
    """Start `actions` when the output of `program` first matches `pattern`."""
    waiting = [actions]

    def on_output(output: Any) -> list[Any] | None:
        return waiting.pop() if waiting and re.search(pattern.encode(), output.text) else None

    return RegisterEventHandler(
        OnProcessIO(target_action=program, on_stdout=on_output, on_stderr=on_output)
    )


def once_spawned(arguments: list[str], actions: list[Any]) -> list[Any]:
    """Run ros2_control's spawner, and then start `actions`.

    It fails on controllers that are active already, which the node then takes as they are.
    """
    spawner = Node(
        package="controller_manager", executable="spawner", arguments=arguments, output="screen"
    )

    def on_exit(_: Any, context: Any) -> list[Any]:
        return [] if context.is_shutdown else actions

    return [RegisterEventHandler(OnProcessExit(target_action=spawner, on_exit=on_exit)), spawner]


def noted(action: Node, program: Launched) -> list[Any]:
    """Return `action`, after the handlers that tell `program` of its start and its end."""
    handlers = (
        OnProcessStart(target_action=action, on_start=lambda e, _: program.note_start(e.pid)),
        OnProcessExit(target_action=action, on_exit=lambda e, _: program.note_end(e.returncode)),
    )
    return [*map(RegisterEventHandler, handlers), action]


def held(resource: Any) -> Any:
    """Enter a context for as long as the launch lasts."""
    return _HELD.enter_context(resource)


def new_folder() -> Path:
    """Return an empty folder that goes with the launch."""
    return Path(held(tempfile.TemporaryDirectory(prefix="arslo_launch_")))


def _usual(vital: bool) -> dict[str, Any]:
    return {"output": "screen", "on_exit": Shutdown() if vital else None}
