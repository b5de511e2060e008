"""The processes of `hardware.launch.py` and `replay.launch.py`. Needs no ROS."""

import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from arslo_ros.errors import SettingsError
from arslo_ros.nodes.programs import command_line
from arslo_ros.settings.document import parse_document
from arslo_ros.settings.files import MAX_CHARACTERS, load_settings
from arslo_ros.settings.listener import name_mismatch
from arslo_ros.settings.model import Settings
from arslo_ros.settings.text import open_text

__all__ = [
    "STARTUP_TIME",
    "absolute",
    "hardware_commands",
    "is_true",
    "node_command",
    "replay_commands",
    "spawner_arguments",
]

STARTUP_TIME = 60.0  # seconds that a node waits for those launched with it, before it warns


def hardware_commands(
    config: str, *, use_sim_time: str = "false", record: str = ""
) -> dict[str, list[str]]:
    """The command lines of the controller, its guard and, with `record`, the recorder.

    The arguments are text, as launch gives them. Raises SettingsError before anything starts,
    in particular for a configuration that commands a machine with no limits.
    """
    if not config:
        raise SettingsError("config: missing; start with config:=robot.yaml")
    shared = {"config": absolute(config), "use_sim_time": is_true("use_sim_time", use_sim_time)}
    settings = load_settings(config)
    commands = {"arslo_controller": node_command("arslo_controller", **shared)}
    if not settings.shadow:
        _require_limits(settings, config)
    if not (settings.shadow or settings.plugin):  # the plugin guards itself
        # A file that does not declare its interface is left to `arslo check`.
        if "interface" in settings.model_fields_set and (fault := name_mismatch(settings)):
            raise SettingsError(f"{config}: {fault}")
        commands["arslo_guard"] = node_command("arslo_guard", startup_time=STARTUP_TIME, **shared)
    if record:
        if os.path.lexists(absolute(record)):
            raise SettingsError(f"record: {record} exists already; name a new folder")
        commands["recorder"] = node_command("recorder", output=absolute(record), **shared)
    return commands


def spawner_arguments(config: str, controllers: str) -> list[str]:
    """The arguments with which ros2_control's spawner loads the controllers in a file.

    They stay inactive until the node's hand-over, or a person, switches to them. Only a plugin that
    takes the joints from nobody is activated at once. Raises SettingsError.
    """
    settings = load_settings(config)
    with open_text(absolute(controllers)) as file:
        document = parse_document(file.read(MAX_CHARACTERS), controllers)
    sections = document.items() if isinstance(document, dict) else ()
    names = [
        name.rpartition("/")[2]
        for name, section in sections
        if isinstance(section, dict) and "type" in (section.get("ros__parameters") or ())
    ]
    if not names:
        raise SettingsError(
            f"controllers: no controller in {controllers} has a type among its own parameters; "
            "name the file that `arslo init` writes"
        )
    state = "--activate-as-group" if settings.plugin and not settings.handover else "--inactive"
    manager = ["--controller-manager", settings.controller_manager]
    return [*names, state, *manager, "--param-file", absolute(controllers)]


def replay_commands(
    settings: Settings, bag: str, folder: Path, *, rate: str = "1"
) -> dict[str, list[str]]:
    """The command lines of a controller with `settings` and of the player of `bag`.

    The settings are written into `folder`. Run both in a private domain: the player sends the
    bag's commands again. Raises SettingsError.
    """
    try:
        speed = float(rate)
    except ValueError:
        speed = math.nan
    if not 0 < speed < math.inf:
        raise SettingsError(f"rate: got {rate!r}; give a number above 0, such as 1 or 2.5")
    values = settings.model_dump(
        exclude_none=True, exclude={"plugin", "handover", "controller_state"}
    )
    if settings.checkpoint:
        values["checkpoint"] = absolute(settings.checkpoint)
    config = folder / "settings.yaml"
    config.write_text(json.dumps(values, ensure_ascii=False), encoding="utf-8")
    return {
        "arslo_controller": node_command(
            "arslo_controller", config=str(config), startup_time=STARTUP_TIME
        ),
        "player": node_command("player", config=str(config), bag=absolute(bag), rate=speed),
    }


def _require_limits(settings: Settings, config: str) -> None:
    lacking = []
    if not np.isfinite(settings.command_range()).all():
        lacking.append(
            "input_limit, the largest command of every input (or input_min and input_max)"
        )
    if not any(settings.state_limit or []):
        lacking.append(
            "state_limit, how far the states may be from the reference before the controller stops"
        )
    if lacking:
        raise SettingsError(f"{config}: hardware needs limits. Add {', and '.join(lacking)}.")


def node_command(program: str, **parameters: Any) -> list[str]:
    """Return the command line of one of our programs, with these parameters."""
    words = [*command_line(program), "--ros-args"]
    for name, value in parameters.items():  # quoted, so that ROS takes any path for text
        words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return words


def is_true(name: str, text: str) -> bool:
    """Read the launch argument `name`. Raises SettingsError."""
    if text.lower() not in ("true", "false"):
        raise SettingsError(f"{name}: got {text!r}; give true or false")
    return text.lower() == "true"


def absolute(path: str) -> str:
    """Return the path as it holds from any folder."""
    return os.path.abspath(os.path.expanduser(path))
