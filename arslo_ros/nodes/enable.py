"""The `enable` signal: whether the drives are on."""

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from arslo_ros.nodes.graph import PublisherWatch, topics_of
from arslo_ros.nodes.inbox import Timed
from arslo_ros.settings.model import Settings
from arslo_ros.signals.access import Reader

__all__ = ["EnableSignal"]

_DEPTH = 100
_CROSSING = 2.0  # seconds by which one subscription may lag another


class EnableSignal:
    """Calls `switch` with each reading of `signal`. NaN is off.

    Such a topic may speak once in an hour, so no message may be lost. Best effort matches every
    publisher; beside it goes a subscription that takes all that each publisher offers.
    """

    def __init__(
        self, node: Node, signal: str, settings: Settings, switch: Callable[[bool], None]
    ) -> None:
        self._node = node
        self._switch = switch
        (self._topic,) = topics_of(node, [signal], settings.topic_types)
        self._path = self._topic.paths[0]
        self._watch = PublisherWatch(self._topic)
        self._subscriptions: dict[tuple[Any, Any], Any] = {}
        self._read: Reader | None = None
        self._unheard: str | None = f"no message on {self._topic.name}"
        self._off_sent = 0
        self._off_heard = -math.inf

    def tend(self) -> None:
        """Subscribe as publishers appear."""
        if not (self._watch.poll() and (message_type := self._topic.message_type())):
            return
        kinds = [(ReliabilityPolicy.BEST_EFFORT, DurabilityPolicy.VOLATILE)]
        for publisher in self._node.get_publishers_info_by_topic(self._topic.name):
            kinds.append((publisher.qos_profile.reliability, publisher.qos_profile.durability))
        for kind in kinds:
            if kind not in self._subscriptions:
                # Of a latched history, only the last word counts.
                depth = _DEPTH if kind[1] == DurabilityPolicy.VOLATILE else 1
                qos = QoSProfile(depth=depth, reliability=kind[0], durability=kind[1])
                self._subscriptions[kind] = self._node.create_subscription(
                    message_type, self._topic.given_name, Timed(self._on_message), qos
                )

    def warnings(self) -> list[str]:
        """Say why the signal has not been heard, or could not be now."""
        if trouble := self._topic.trouble(incoming=True):
            return [f"enable: {trouble}"]
        return [f"waiting for enable: {self._unheard}"] if self._unheard else []

    def close(self) -> None:
        """Unsubscribe."""
        for subscription in self._subscriptions.values():
            self._node.destroy_subscription(subscription)

    def _on_message(self, message: Any, info: dict[str, int]) -> None:
        self._read = self._read or self._path.reader(message)
        if (value := self._read(message)) is None:
            self._unheard = self._unheard and self._path.why_absent(message)
            return
        self._unheard = None
        now = time.monotonic()
        sent = info["source_timestamp"]
        if not abs(value) > 0:
            self._off_sent = sent
            self._off_heard = now
            self._switch(False)
        elif sent >= self._off_sent or now - self._off_heard > _CROSSING:  # not a late copy
            self._switch(True)
