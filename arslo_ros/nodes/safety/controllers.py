"""ros2_control's controllers as its manager lists them, and the chains that they form."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

__all__ = ["Listing", "Loaded", "chain_from", "feeders_of", "joints_of"]


class Loaded(NamedTuple):
    """What matters here of a controller_manager_msgs/msg/ControllerState."""

    state: str  # unconfigured, inactive, active or finalized
    interfaces: frozenset[str] = frozenset()  # that it commands when active, as elbow/effort
    is_chained: bool = False
    kind: str = ""  # its plugin's name


Listing = Mapping[str, Loaded]


def chain_from(names: Iterable[str], loaded: Listing) -> list[str]:
    """Return these controllers, and then all that they command, as far as the hardware."""
    chain = list(dict.fromkeys(names))
    for name in chain:  # which grows
        interfaces = loaded[name].interfaces if name in loaded else ()
        owners = {interface.partition("/")[0] for interface in interfaces}
        chain += sorted(owners & loaded.keys() - set(chain))
    return chain


def feeders_of(name: str, loaded: Listing) -> list[str]:
    """Return the controllers that command this one, or would if they were active."""
    return [
        other
        for other, each in loaded.items()
        if any(interface.startswith(f"{name}/") for interface in each.interfaces)
    ]


def joints_of(chain: Iterable[str], loaded: Listing) -> dict[str, dict[str, str]]:
    """Return each joint that a chain commands: the controller at each of its command interfaces."""
    joints: dict[str, dict[str, str]] = {}
    for name in chain:
        for interface in sorted(loaded[name].interfaces if name in loaded else ()):
            joint, _, kind = interface.rpartition("/")
            if joint.partition("/")[0] not in loaded:
                joints.setdefault(joint, {})[kind] = name
    return joints
