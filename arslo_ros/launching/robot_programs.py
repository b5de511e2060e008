"""The processes of `hardware.launch.py` and `replay.launch.py`. Needs no ROS."""

import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from arslo_ros.errors import SettingsError
from arslo_ros.nodes.programs import command_line
from arslo_ros.settings.files import load_settings
from arslo_ros.settings.model import Settings

__all__ = ["hardware_commands", "replay_commands"]


def hardware_commands(
    config: str, *, use_sim_time: str = "false", record: str = ""
) -> dict[str, list[str]]:
    """The command lines of the controller, its guard and, with `record`, the recorder.

    The arguments are text, as launch gives them. Raises SettingsError before anything starts,
    in particular for a configuration that commands a machine with no limits.
    """
    if not config:
        raise SettingsError("config: missing; start with config:=robot.yaml")
    if use_sim_time.lower() not in ("true", "false"):
        raise SettingsError(f"use_sim_time: got {use_sim_time!r}; give true or false")
    settings = load_settings(config)
    shared = {"config": _absolute(config), "use_sim_time": use_sim_time.lower() == "true"}
    commands = {"arslo_controller": _command("arslo_controller", **shared)}
    if not settings.shadow:
        _require_limits(settings, config)
        commands["arslo_guard"] = _command("arslo_guard", **shared)
    if record:
        if os.path.lexists(_absolute(record)):
            raise SettingsError(f"record: {record} exists already; name a new folder")
        commands["recorder"] = _command("recorder", output=_absolute(record), **shared)
    return commands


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
    values = settings.model_dump(exclude_none=True)
    if settings.checkpoint:
        values["checkpoint"] = _absolute(settings.checkpoint)
    config = folder / "settings.yaml"
    config.write_text(json.dumps(values, ensure_ascii=False), encoding="utf-8")
    return {
        "arslo_controller": _command("arslo_controller", config=str(config)),
        "player": _command("player", config=str(config), bag=_absolute(bag), rate=speed),
    }


def _require_limits(settings: Settings, config: str) -> None:
    lacking = []
    if not np.isfinite(settings.command_range()).all():
        lacking.append(
            "input_limit, the largest command of every input (or input_min and input_max)"
        )
    if not any(settings.state_limit or []):
        lacking.append("state_limit, how far the states may go from the setpoint before it stops")
    if lacking:
        raise SettingsError(f"{config}: hardware needs limits. Add {', and '.join(lacking)}.")


def _command(program: str, **parameters: Any) -> list[str]:
    words = [*command_line(program), "--ros-args"]
    for name, value in parameters.items():  # quoted, so that ROS takes any path for text
        words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return words


def _absolute(path: str) -> str:
    return os.path.abspath(os.path.expanduser(path))
