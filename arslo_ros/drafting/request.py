"""What a draft starts from, beside the URDF: the user's wishes, and what the ROS graph showed."""

from dataclasses import dataclass, field
from typing import NamedTuple

from arslo_ros.settings.listener import interface_named

__all__ = ["Graph", "Listener", "Request"]


@dataclass(frozen=True)
class Request:
    """The flags of `arslo init`. A list of one number serves every joint."""

    interface: str | None = None
    joints: list[str] | None = None
    passive: list[str] | None = None
    pose: list[float] | None = None
    kp: list[float] | None = None
    kd: list[float] | None = None
    ki: list[float] | None = None
    error: list[float] | None = None
    effort_limit: list[float] | None = None
    acceleration_limit: list[float] | None = None
    jerk_limit: list[float] | None = None
    armature: list[float] | None = None
    period: float | None = None
    gravity_compensated: bool | None = None
    plugin: bool = False
    listener: str | None = None
    handover: str | None = None
    state_topic: str | None = None
    namespace: str = ""
    """Empty, or with a leading slash."""


class Listener(NamedTuple):
    """A node that takes an array of commands. What its parameters do not tell is empty."""

    topic: str
    joints: tuple[str, ...] = ()
    interface: str = ""

    @property
    def name(self) -> str:
        """The controller's name, as its topic has it."""
        return self.topic.rpartition("/")[0].rpartition("/")[2]

    @property
    def takes(self) -> str:
        """Its interface, as it tells it, or else as its topic is named."""
        return self.interface or interface_named(self.topic) or ""


@dataclass(frozen=True)
class Graph:
    """A running robot. Signals that are missing or not finite are left out."""

    state_topic: str
    positions: dict[str, float]
    velocities: dict[str, float]
    efforts: dict[str, float] = field(default_factory=dict)
    spacings: dict[str, float] = field(default_factory=dict)
    """Seconds between the messages that have each joint."""
    description: str | None = None
    listeners: tuple[Listener, ...] = ()
    controllers: dict[str, frozenset[str]] = field(default_factory=dict)
    """Those of ros2_control, with the joints that each commands now, itself or through a chain."""
    interfaces: dict[str, str] = field(default_factory=dict)
    """That through which each joint is commanded now."""
    update_rate: int | None = None
    """That of the controller manager, in Hz."""
    other_sources: tuple["Graph", ...] = ()
    """What other topics of joint states show."""
