"""The processes of `gazebo.launch.py`. Needs no ROS.

Gazebo starts paused, and `gazebo_start` unpauses it once the loop is closed. The guard must start
after that. From step 1200 the arm is sent laps of its reference as trajectories, whenever it
follows nothing else. Closing Gazebo's window ends the launch.
"""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import yaml

from arslo_ros.errors import SettingsError
from arslo_ros.launching import gazebo_start
from arslo_ros.launching.domain import loopback
from arslo_ros.launching.robot_programs import STARTUP_TIME, absolute, is_true, node_command
from arslo_ros.plants.gazebo.fitting import fit_to_world
from arslo_ros.plants.gazebo.installation import environment, gz_program, isolation
from arslo_ros.plants.options import WORLDS, plant_options
from arslo_ros.settings.files import load_settings, read_mapping
from arslo_ros.settings.model import Settings

__all__ = ["GAZEBO_ARGUMENTS", "GazeboRun", "plan_gazebo"]

# Each with its default and its meaning.
GAZEBO_ARGUMENTS = {
    "world": ("cartpole", "cartpole or arm."),
    "config": ("", "The controller's settings, in place of the world's own."),
    "gui": ("", "Whether to open Gazebo's window. By default, if there is a display."),
    "record": ("", "A new folder to record the run in."),
}
_BRIDGES = {"gazebo_cartpole": "gazebo_bridge.yaml", "gazebo_arm": "gazebo_arm_bridge.yaml"}


@dataclass(frozen=True)
class GazeboRun:
    """The command lines of our nodes and of Gazebo, and the file of the bridge between them."""

    nodes: dict[str, list[str]]
    gazebo: dict[str, list[str]]
    bridge: Path
    variables: dict[str, str]  # for all of them

    @property
    def gazebo_variables(self) -> dict[str, str]:
        """The whole environment of Gazebo's programs."""
        return environment() | self.variables


def plan_gazebo(
    folder: Path, *, world: str = "cartpole", config: str = "", gui: str = "", record: str = ""
) -> GazeboRun:
    """Check the texts of `GAZEBO_ARGUMENTS`. `folder` is the package's `config`.

    Raises ArsloError before anything starts.
    """
    plant = f"gazebo_{world.removeprefix('gazebo_')}"
    if plant not in WORLDS:
        raise SettingsError(
            f"world: got {world!r}; give cartpole or arm. For a world of your own, run "
            "`arslo sim --plant FILE.sdf`, or start it and then hardware.launch.py"
        )
    config = config or str(folder / f"{plant}.yaml")
    settings = load_settings(config)
    fit_to_world(plant, read_mapping(config), config)  # for a joint that the world lacks
    has_display = bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    has_window = is_true("gui", gui) if gui else has_display
    shared = {"config": absolute(config), "use_sim_time": True, "startup_time": STARTUP_TIME}
    nodes = {name: node_command(name, **shared) for name in ("arslo_controller", "arslo_guard")}
    if plant_options(plant).move:
        nodes["laps"] = node_command("laps", plant=plant)
    if record:
        if os.path.lexists(absolute(record)):
            raise SettingsError(f"record: {record} exists already; name a new folder")
        nodes["recorder"] = node_command("recorder", output=absolute(record), **shared)
    gz = str(gz_program())
    bridge = folder / _BRIDGES[plant]
    start = [sys.executable, "-m", gazebo_start.__name__, gz, plant.removeprefix("gazebo_")]
    # Apart, because `gz sim` forks for the two together, and a fork would not be tethered.
    gazebo = {
        "gazebo": [gz, "sim", "-s", str(folder / f"{plant}.sdf")],
        "gazebo_start": [*start, *_commanded_topics(settings, bridge)],
    }
    if has_window:
        gazebo["gazebo_window"] = [gz, "sim", "-g"]
    return GazeboRun(nodes, gazebo, bridge, loopback() | isolation())


def _commanded_topics(settings: Settings, bridge: Path) -> list[str]:
    """Return Gazebo's names of the topics on which the controller will publish."""
    if settings.shadow:
        return []
    ours = {signal.partition(":")[0].lstrip("/") for signal in settings.command}
    entries = yaml.safe_load(bridge.read_text(encoding="utf-8"))
    return [e["gz_topic_name"] for e in entries if e["ros_topic_name"].lstrip("/") in ours]
