"""A node's two ends: signals read from topics, and commands written to them."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message

from arslo_ros.nodes.graph import Topic, topics_of
from arslo_ros.nodes.inbox import Timed
from arslo_ros.settings.model import Settings
from arslo_ros.signals.access import Reader
from arslo_ros.signals.overlap import Overlap
from arslo_ros.signals.paths import stamp_of

__all__ = [
    "CommandOutput",
    "SignalInput",
    "nanoseconds",
    "sim_clock",
    "state_timeout",
    "watch_period",
]

# The readings by index, the header's stamp, and the middleware's times.
Receiver = Callable[[dict[int, float], int, dict[str, int]], None]

# Asking for the least matches every publisher; offering the most matches every subscriber.
_INPUT_QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
_OUTPUT_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_DELIVERY_TIMEOUT = Duration(seconds=1)


def nanoseconds(seconds: float) -> int:
    """Convert a time."""
    return round(seconds * 1e9)


def state_timeout(settings: Settings) -> int:
    """Return the setting or its default, in nanoseconds."""
    return nanoseconds(settings.timeout)


def watch_period(settings: Settings) -> int:
    """Return how often to look for a timeout, in nanoseconds."""
    return min(max(state_timeout(settings) // 20, nanoseconds(0.001)), nanoseconds(0.02))


def sim_clock(node: Node) -> Callable[[], int] | None:
    """Return the node's clock, in nanoseconds, if it runs on simulation time."""
    clock = node.get_clock()
    return (lambda: clock.now().nanoseconds) if node.get_parameter("use_sim_time").value else None


class SignalInput:
    """Subscribes to the topics of some signals as their types become known."""

    def __init__(
        self, node: Node, signals: Sequence[str], settings: Settings, receive: Receiver
    ) -> None:
        self.topics = topics_of(node, signals, settings.topic_types)
        self._node = node
        self._receive = receive
        self._subscriptions: dict[Topic, Any] = {}
        self._lacking: dict[int, Any] = {}  # for each signal, the last message that was without it
        self._overlap = Overlap(len(signals))

    def connect(self) -> bool:
        """Subscribe to what can be. Return whether that is everything."""
        for topic in self.topics:
            if topic not in self._subscriptions and (message_type := topic.message_type()):
                self._subscriptions[topic] = self._node.create_subscription(
                    message_type, topic.given_name, self._callback(topic), _INPUT_QOS
                )
        return len(self._subscriptions) == len(self.topics)

    def troubles(self) -> list[str]:
        """Say what the graph shows to be wrong."""
        return [trouble for topic in self.topics if (trouble := topic.trouble(incoming=True))]

    def overlaps(self) -> list[str]:
        """Name the signals that come from more than one publisher, and their topic's publishers."""
        shared = self._overlap.shared(time.monotonic())
        found = []
        for topic in self.topics:
            fields = [path.field for index, path in topic.paths.items() if index in shared]
            if fields and len(names := topic.publishers()) > 1:
                who = "both" if len(names) == 2 else "at least two of"
                found.append(
                    f"{who} {', '.join(names[:-1])} and {names[-1]} publish {', '.join(fields)} on "
                    f"{topic.name}, so their readings are mixed: end one, or remap its topic"
                )
        return found

    def may_overlap(self) -> bool:
        """Whether there is a first sign of that."""
        return self._overlap.is_suspected(time.monotonic())

    def why_missing(self, index: int) -> str:
        """Say why one signal has no recent reading."""
        path = next(topic.paths[index] for topic in self.topics if index in topic.paths)
        if index in self._lacking:
            return path.why_absent(self._lacking[index])
        return f"no new message on {path.topic}"

    def close(self) -> None:
        """Unsubscribe."""
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.popitem()[1])

    def _callback(self, topic: Topic) -> Timed:
        readers: dict[int, Reader] = {}
        lacking = self._lacking

        def on_message(message: Any, info: dict[str, int]) -> None:
            if not readers:  # made from a real message, so that an error can name its joints
                readers.update({i: path.reader(message) for i, path in topic.paths.items()})
            readings = {}
            for index, read in readers.items():
                if (value := read(message)) is None:
                    lacking[index] = message
                else:
                    readings[index] = value
                    lacking.pop(index, None)
            if number := info.get("publication_sequence_number"):  # not every middleware gives it
                self._overlap.note(readings, number, time.monotonic())
            if readings:
                self._receive(readings, stamp_of(message), info)

        return Timed(on_message)


class _Outlet:
    """One command topic. Its one message is filled anew for each command."""

    def __init__(self, topic: Topic, message_type: Any) -> None:
        self.message = message_type()
        self.writers = [(i, path.writer(self.message)) for i, path in topic.paths.items()]
        self.fill([0.0] * (max(topic.paths) + 1))  # so that its arrays have their length
        self.readers = [(i, path.reader(self.message)) for i, path in topic.paths.items()]
        self.stamp = getattr(getattr(self.message, "header", None), "stamp", None)
        self.publisher = topic.node.create_publisher(message_type, topic.given_name, _OUTPUT_QOS)

    def fill(self, command: Sequence[float]) -> None:
        for index, write in self.writers:
            write(self.message, command[index])


class CommandOutput:
    """Publishes commands, on each of their topics once its type is known."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self.topics = topics_of(node, settings.command, settings.topic_types)
        self._node = node
        self._last: Sequence[float] = settings.safe_command
        self._now = sim_clock(node) or time.time_ns
        self._outlets: dict[Topic, _Outlet] = {}

    def connect(self) -> bool:
        """Make the publishers that can be made. Return whether that is all of them."""
        for topic in self.topics:
            if topic not in self._outlets and (message_type := topic.message_type()):
                self._outlets[topic] = _Outlet(topic, message_type)
        return len(self._outlets) == len(self.topics)

    def send(self, command: Sequence[float]) -> None:
        """Publish a command, with a fresh stamp where the type has one."""
        self._last = command
        for outlet in self._outlets.values():
            outlet.fill(command)
            if outlet.stamp is not None:
                outlet.stamp.sec, outlet.stamp.nanosec = divmod(self._now(), 1_000_000_000)
            outlet.publisher.publish(outlet.message)

    def readings(self, command: Sequence[float] | None = None) -> dict[int, float | None]:
        """Return a command, or the last, as a listener reads it: rounded to its fields."""
        readings: dict[int, float | None] = {}
        for outlet in self._outlets.values():
            outlet.fill(self._last if command is None else command)
            heard = deserialize_message(serialize_message(outlet.message), type(outlet.message))
            readings |= {index: read(heard) for index, read in outlet.readers}
        return readings

    def is_heard(self) -> bool:
        """Whether every topic reaches something that could drive a machine."""
        return len(self._outlets) == len(self.topics) and all(
            outlet.publisher.get_subscription_count() and topic.has_listener()
            for topic, outlet in self._outlets.items()
        )

    def troubles(self) -> list[str]:
        """Say what the graph shows to be wrong."""
        return [trouble for topic in self.topics if (trouble := topic.trouble(incoming=False))] + [
            f"{rival} also publishes {topic.name}: nothing is learned while its commands flow"
            for topic in self.topics
            for rival in topic.rivals()
        ]

    def close(self) -> None:
        """Wait until the listeners have the last command, and withdraw the publishers."""
        while self._outlets:
            publisher = self._outlets.popitem()[1].publisher
            publisher.wait_for_all_acked(_DELIVERY_TIMEOUT)
            self._node.destroy_publisher(publisher)
