"""What the ROS graph says about the topics of a configuration."""

import importlib
import re
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node

from arslo_ros.errors import SettingsError
from arslo_ros.signals.paths import SignalPath, near

__all__ = ["UNNAMED", "PublisherWatch", "Topic", "message_class", "topics_of"]

UNNAMED = "_NODE_NAME_UNKNOWN_"  # DDS finds a publisher before it hears whose that is
# Nodes that listen to commands without driving anything.
_BYSTANDERS = re.compile(r"arslo_(controller$|guard|recorder|sim|check)|rosbag2_recorder|_ros2cli")
_PLUMBING = ("/rosout", "/parameter_events", "/diagnostics", "/clock")
_BESIDE = "/arslo_"
_COUNT_PERIOD, _SURVEY_PERIOD = 0.05, 1.0  # seconds


class Topic:
    """One topic, with the signals on it by their index in the state or the command."""

    def __init__(self, node: Node, name: str, type_name: str | None) -> None:
        self.node = node
        self.given_name = name  # rclpy applies the remappings itself, and must do so only once
        self.name = _resolve(node, name)
        self.paths: dict[int, SignalPath] = {}
        self._given_type = message_class(name, type_name) if type_name else None

    def message_type(self) -> Any | None:
        """Return the message class, or None while the graph does not settle it."""
        if self._given_type:
            return self._given_type
        names = self._type_names()
        return message_class(self.name, names[0]) if len(names) == 1 else None

    def has_listener(self) -> bool:
        """Whether something that could drive a machine subscribes."""
        subscribers = self.node.get_subscriptions_info_by_topic(self.name)
        names = {subscriber.node_name for subscriber in subscribers} - {self.node.get_name()}
        return not all(map(_BYSTANDERS.match, names))

    def beside(self, subject: str) -> str:
        """Name a topic on which our own nodes talk about this one, whatever they are called."""
        return f"{self.name}{_BESIDE}{subject}"

    def publishers(self) -> list[str]:
        """Give the full name of each publisher's node."""
        endpoints = self.node.get_publishers_info_by_topic(self.name)
        return sorted(f"{end.node_namespace.rstrip('/')}/{end.node_name}" for end in endpoints)

    def rivals(self) -> list[str]:
        """Name the other nodes that publish here, the guard aside."""
        aside = ("arslo_guard", UNNAMED)
        return [name for name in self.other_publishers() if not name.startswith(aside)]

    def other_publishers(self) -> list[str]:
        """Name the other nodes that publish here."""
        own = self.node.get_name()
        # Two nodes may share a name, so it is the publishers that are counted.
        others = Counter(p.node_name for p in self.node.get_publishers_info_by_topic(self.name))
        others[own] -= sum(publisher.topic_name == self.name for publisher in self.node.publishers)
        return sorted(
            f"another {name}" if name == own else name
            for name, count in others.items()
            if count > 0
        )

    def trouble(self, *, incoming: bool) -> str | None:
        """Say why messages cannot pass, if the graph shows a reason."""
        if len(names := self._type_names()) > 1:
            return f"{self.name} has several types, {' and '.join(names)}: see topic_types"
        if incoming and not self.node.count_publishers(self.name):
            return f"nobody publishes {self.name}{self._near_misses()}"
        if not incoming and not self.has_listener():
            return f"nobody listens to {self.name}{self._near_misses()}"
        return None

    def _type_names(self) -> list[str]:
        publishers = self.node.get_publishers_info_by_topic(self.name)
        subscribers = self.node.get_subscriptions_info_by_topic(self.name)
        return sorted({endpoint.topic_type for endpoint in publishers + subscribers})

    def _near_misses(self) -> str:
        own = f"{self.node.get_fully_qualified_name()}/"
        others = [
            name
            for name, _ in self.node.get_topic_names_and_types()
            if name not in (self.name, *_PLUMBING)
            and not (name.startswith(own) or name[name.rfind("/") :].startswith(_BESIDE))
        ]
        return near(self.name, others)


class PublisherWatch:
    """Says when a topic's publishers are worth a look, since that is slow and counting is not."""

    def __init__(self, topic: Topic) -> None:
        self._topic = topic
        self._count = 0
        self._count_due = self._survey_due = 0.0

    def poll(self) -> bool:
        """Whether their number has changed, or the last look is long ago."""
        if (now := time.monotonic()) < self._count_due:
            return False
        self._count_due = now + _COUNT_PERIOD
        before = self._count
        self._count = self._topic.node.count_publishers(self._topic.name)
        if self._count == before and now < self._survey_due:
            return False
        self._survey_due = now + _SURVEY_PERIOD
        return True


def topics_of(node: Node, signals: Sequence[str], types: Mapping[str, str]) -> list[Topic]:
    """Group `topic:field` signals by topic. `types` is the setting `topic_types`."""
    given_types = {_resolve(node, name): type_name for name, type_name in types.items()}
    topics: dict[str, Topic] = {}
    for index, path in enumerate(map(SignalPath.parse, signals)):
        name = _resolve(node, path.topic)
        if name not in topics:
            topics[name] = Topic(node, path.topic, given_types.get(name))
        topics[name].paths[index] = path
    return list(topics.values())


def _resolve(node: Node, name: str) -> str:
    try:
        return str(node.resolve_topic_name(name))
    except (InvalidTopicNameException, RuntimeError, ValueError):
        raise SettingsError(
            f"{name!r} is not a topic name: use letters, digits, underscores and slashes"
        ) from None


def message_class(topic: str, type_name: str) -> Any:
    """Import a type by its name. Raises SettingsError, which names `topic`."""
    if not (match := re.fullmatch(r"([a-z]\w*)/(?:msg/)?([A-Z]\w*)", type_name)):
        raise SettingsError(
            f"topic_types: {type_name!r}, for {topic}, is not a type like sensor_msgs/msg/Imu"
        )
    try:
        return getattr(importlib.import_module(f"{match[1]}.msg"), match[2])
    except (ImportError, AttributeError):
        raise SettingsError(
            f"{topic}: its type, {type_name}, is not installed here. Check the name, and source "
            f"the workspace that has {match[1]}"
        ) from None
