"""Rehearse a configuration whose signals are no joints, such as an odometry or a temperature.

The simulated plant speaks only as a ros2_control robot does, so its own signals stand in for those.
With no other plant, the configuration's `rough_a` and `rough_b` are the plant.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from arslo_ros.errors import SettingsError
from arslo_ros.plants.defaults import signals
from arslo_ros.plants.protocol import Plant
from arslo_ros.settings.files import read_mapping
from arslo_ros.settings.model import Settings

__all__ = ["plant_for", "with_stand_ins"]

_BY_SIGNAL = ("angles", "positions", "velocities", "initial_gain")  # each may follow from names
_FOR_K0 = ("initial_kp", "initial_kd", "rough_a", "rough_b")


def plant_for(config: str | None) -> str:
    """Return the plant to simulate when none is named."""
    return config if config and {"state", "rough_a"} <= read_mapping(config).keys() else "cartpole"


def with_stand_ins(plant: Plant, given: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the settings with the plant's signals in place of those that it cannot send.

    They are paired in order. The list says so, for a warning.
    """
    values, pairs = dict(given), []
    for key, own in signals(plant).items():
        listed = [given[key]] if isinstance(given.get(key), str) else given.get(key)
        if not isinstance(listed, list) or len(listed) != len(own):
            continue
        fields = [str(signal).partition(":")[2].strip() for signal in listed]
        by_field = {signal.partition(":")[2]: signal for signal in own}
        foreign = [field for field in fields if field not in by_field]
        # A joint that a plant with joints lacks is a mistake.
        names_a_joint = any(field.endswith((".position", ".velocity")) for field in foreign)
        if not (foreign and all(fields)) or (plant.joints and key == "state" and names_a_joint):
            continue
        if len(set(fields) - set(foreign)) < len(fields) - len(foreign):
            continue
        free = (signal for field, signal in by_field.items() if field not in fields)
        values[key] = [by_field.get(field) or next(free) for field in fields]
        pairs += [f"{new} for {old}" for new, old in zip(values[key], listed, strict=True)]
    if not pairs:
        return values, []
    with suppress(SettingsError):  # a file that is not whole only overlays the plant's settings
        whole = Settings.parse(given)
        values = {key: value for key, value in values.items() if key not in _FOR_K0}
        values |= {key: getattr(whole, key) for key in _BY_SIGNAL}
    return values, [f"the simulated plant's signals stand in: {', '.join(pairs)}"]
