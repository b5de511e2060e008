"""The ros2_control controller that takes our commands, and what it takes them for."""

import numpy as np

from arslo_ros.settings.joints import driven_joints, joints_of
from arslo_ros.settings.model import Settings

__all__ = [
    "INTERFACES",
    "interface_named",
    "listener_of",
    "mismatch",
    "name_mismatch",
    "owners_of",
]

INTERFACES = ("effort", "position", "velocity")
_WORDS = {
    "effort": "effort",
    "torque": "effort",
    "force": "effort",
    "position": "position",
    "velocity": "velocity",
}


def listener_of(settings: Settings) -> str | None:
    """Return `plugin` or `listener`, or else the name in the first command topic, if that has one.

    ros2_control's controllers listen under their own name, as in /left/effort_controller/commands.
    """
    if settings.plugin:
        return settings.plugin
    if settings.listener:
        return settings.listener.strip("/").rpartition("/")[2]
    return _name_in(settings.command[0]) or None


def owners_of(settings: Settings) -> list[str]:
    """Return the controllers that `handover` names."""
    given = [settings.handover] if isinstance(settings.handover, str) else settings.handover
    return [name.rpartition("/")[2] for name in given or []]


def interface_named(name: str) -> str | None:
    """Return the interface that a controller's name speaks of, if it speaks of only one."""
    found = {interface for word, interface in _WORDS.items() if word in name.lower()}
    return found.pop() if len(found) == 1 else None


def mismatch(settings: Settings, listener: str, taken: str | None) -> str | None:
    """Describe the fault, if a listener's commands are `taken` for what they are not."""
    sent = _sent_interface(settings)
    if sent is None or taken not in INTERFACES or taken == sent:
        return None
    return (
        f"interface: the commands are for {sent}, and {listener} would take them for {taken}. "
        f"Name a listener of {sent}, or draft again with `arslo init --interface {taken}`"
    )


def name_mismatch(settings: Settings) -> str | None:
    """Judge by the names of the listener and of the command topics alone."""
    for name in (listener_of(settings) or "", *map(_name_in, settings.command)):
        if fault := mismatch(settings, f"by its name {name}", interface_named(name)):
            return fault
    return None


def _name_in(signal: str) -> str:
    topic = signal.partition(":")[0].strip()
    return topic.rpartition("/")[0].rpartition("/")[2]


def _sent_interface(settings: Settings) -> str | None:
    """A machine that is no arm keeps the default, whatever it is sent. PD gains give efforts."""
    if settings.shadow:
        return None
    if settings.is_arm or "interface" in settings.model_fields_set:
        return settings.interface
    joints = joints_of(settings.state)
    K = np.array(settings.initial_gain)
    terms = [
        np.count_nonzero(K[command, list(joints[joint].values())])
        for command, joint in driven_joints(settings).items()
    ]
    return "effort" if terms and min(terms) == 2 else None
