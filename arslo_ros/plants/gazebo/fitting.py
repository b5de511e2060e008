"""Lets a configuration that was written for Gazebo's bridge drive `plant_sim`."""

import re
from collections.abc import Mapping
from typing import Any

from arslo_ros.errors import SettingsError
from arslo_ros.plants.defaults import COMMAND_TOPIC
from arslo_ros.plants.gazebo.world import World
from arslo_ros.plants.options import plant_options
from arslo_ros.signals.paths import SignalPath

__all__ = ["fit_to_world"]


def fit_to_world(
    plant: str, given: Mapping[str, Any], source: str
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the settings `given` as the plant can serve them, and the plant options they imply.

    Joints that `state` leaves out are hidden. Commands that are a `Float64` topic each become one
    array, and drive the joints that their topics name, or else the world's motors in order.
    Raises SettingsError, which names `source`, for a joint that the world lacks.
    """
    options = plant_options(plant)
    settings = dict(given)
    if not options.is_gazebo:
        return settings, {}
    try:
        world = World(str(options.model))
    except SettingsError as error:
        raise SettingsError(f"{plant}: {error}") from None
    names = [joint.name for joint in world.joints]
    implied = {}
    try:
        fields = [path.field.rpartition(".") for path in _paths(settings.get("state"))]
        measured = list(dict.fromkeys(joint for joint, _, _ in fields if joint))
        world.named("state", measured)
        commands = _paths(settings.get("command"))
    except SettingsError as error:
        raise SettingsError(f"{source}: {error}") from None
    if measured and not options.hidden:
        implied["hidden"] = [name for name in names if name not in measured] or None
    if commands and all(path.field == "data" for path in commands):
        settings["command"] = [f"{COMMAND_TOPIC}:data[{index}]" for index in range(len(commands))]
        named = [[name for name in names if _is_in(name, path.topic)] for path in commands]
        if all(named):
            implied["motors"] = [max(each, key=len) for each in named]
    return settings, implied


def _paths(signals: Any) -> list[SignalPath]:
    listed = signals if isinstance(signals, list) else [signals] if signals else []
    return [SignalPath.parse(str(signal)) for signal in listed]


def _is_in(joint: str, topic: str) -> bool:
    return bool(re.search(rf"(^|[/_]){re.escape(joint)}([/_]|$)", topic))
