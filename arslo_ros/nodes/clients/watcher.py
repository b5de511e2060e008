"""Listens to the controllers on the graph, for `arslo watch`. It calls and publishes nothing."""

import re
import time
from contextlib import suppress
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from arslo_ros.learning.events import Event
from arslo_ros.nodes.clients.remote import Visitor, as_status
from arslo_ros.nodes.clients.vitals import Vitals, Watched

__all__ = ["Watcher"]

_EVENTS = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_NODE_NAME = re.compile(r"(?=.{,200}$)(/[A-Za-z_]\w*)+", re.ASCII)
_FORGOTTEN = 60.0  # seconds of silence after which a controller gives way to the others


class Watcher:
    """Follows the controller `name`, or with None all that it hears.

    Attributes:
        others: The controllers that were heard, but not asked for.
    """

    def __init__(self, visitor: Visitor, name: str | None) -> None:
        self._visitor = visitor
        self._name = name
        self._watched: dict[str, Watched] = {}
        self.others: set[str] = set()
        visitor.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_status, 100)

    def listen(self, seconds: float) -> list[Watched]:
        """Listen for so long, and return the controllers by name."""
        self._visitor.wait_for(lambda: False, time.monotonic() + seconds, poll=seconds / 2)
        every = [self._watched[name] for name in sorted(self._watched)]
        return [each for each in every if each.silence < _FORGOTTEN] or every

    def is_on_the_graph(self) -> bool:
        """Whether a node has the name that was asked for."""
        nodes = self._visitor.node.get_node_names_and_namespaces()
        return self._name in {f"{space.rstrip('/')}/{name}" for name, space in nodes}

    def _on_status(self, message: Any) -> None:
        for status in message.status:
            name = f"/{status.name}"
            vitals = Vitals.read(*as_status(status))
            if vitals is None or not _NODE_NAME.fullmatch(name):  # an aggregator's copy has a label
                continue
            if self._name not in (None, name):
                self.others.add(name)
            elif name in self._watched:
                self._watched[name].take(vitals)
            else:
                watched = self._watched[name] = Watched(name, vitals)
                hear = partial(_on_event, watched)
                self._visitor.node.create_subscription(String, f"{name}/events", hear, _EVENTS)


def _on_event(watched: Watched, message: Any) -> None:
    with suppress(ValueError):
        watched.note(Event.from_json(message.data))
