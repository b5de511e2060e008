"""`recorder`: writes a controller's run to a rosbag2 folder that `arslo replay` can repeat.

The bag holds the state and command topics, /diagnostics and the controller's own topics, with their
message definitions and QoS. After SIGKILL it has no metadata.yaml and no index, and is read as it
is. Best-effort topics can lose messages, but a replay needs only `sample`, which is reliable.

A lockstep simulation waits for the recorder, though one that is stalled for over a second can still
lose commands. On hardware the controller does not wait, so the first steps can be missing. Such a
bag cannot be repeated, but can still be analysed, or replayed with other settings.
"""

import heapq
import itertools
import os
import time
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64, Float64MultiArray, Int64, String

from arslo_ros.errors import RecordingError, SettingsError
from arslo_ros.nodes.bags.clock import BagClock
from arslo_ros.nodes.bags.writer import BagWriter
from arslo_ros.nodes.graph import Topic, topics_of
from arslo_ros.nodes.parameters import declare_fixed, declare_settings
from arslo_ros.nodes.running import ros_session
from arslo_ros.settings.model import Settings
from arslo_ros.signals.paths import stamp_of

__all__ = ["main"]

_DEPTH = 100_000
_RELIABLE = QoSProfile(depth=_DEPTH)
_LATCHED = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_LAST = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_BEST_EFFORT = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
_CONTROLLER_TOPICS = (
    ("arslo_controller/gain", Float64MultiArray, _LATCHED),
    ("arslo_controller/sample", Float64MultiArray, _RELIABLE),
    ("arslo_controller/applied_setpoint", Float64MultiArray, _RELIABLE),
    ("arslo_controller/applied_rate", Float64MultiArray, _RELIABLE),
    ("arslo_controller/applied_ahead", Float64MultiArray, _RELIABLE),
    ("arslo_controller/reference", Float64MultiArray, _RELIABLE),
    ("arslo_controller/cost", Float64, _RELIABLE),
    ("/diagnostics", DiagnosticArray, _RELIABLE),
)
_POLL_SECONDS = 0.02
_REORDER_TIME = 1_000_000_000  # ns that a message waits for earlier ones on other topics
_LINGER_SECONDS = 3.0  # for a controller that got the same Ctrl-C to send its last command


class _Queued(NamedTuple):
    wall: int
    order: int
    topic: str
    data: bytes
    stamp: int  # of a message that sets the bag's clock; else 0


class Recorder:
    """Takes messages as they are, and writes them in the order in which they were sent."""

    def __init__(self, node: Node, settings: Settings, bag: BagWriter) -> None:
        self._node = node
        self._bag = bag
        self._clock = BagClock()
        states, commands = settings.state, settings.command
        if settings.watched:
            states, commands = [f"{settings.watched}:{settings.joints[0]}.position"], []
        self._states = topics_of(node, states, settings.topic_types)
        self._commands = topics_of(node, commands, settings.topic_types)
        self._subscriptions: dict[str, Any] = {}
        self._offered: dict[str, list[QoSProfile]] = {}  # of the topics that have been heard
        self._queue: list[_Queued] = []
        self._order = itertools.count()
        # Send times give the true order, but only where every sender shares this machine's clock.
        local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"
        self._time_key = "source_timestamp" if local else "received_timestamp"
        # DDS drops what a stalled reader leaves, so a plant in lockstep keeps pace with this.
        self._progress = node.create_publisher(Int64, "~/stamp", _LAST)
        for name, message_type, qos in _CONTROLLER_TOPICS:
            self._subscribe(name, message_type, qos)
        self._connect(self._commands)
        # Discovery keeps their order, so an event shows that the controller knows all the above.
        self._events = self._subscribe("arslo_controller/events", String, _LATCHED)

    def poll(self) -> None:
        """Take what has arrived, and write out what has waited long enough."""
        self._connect(self._commands)
        if self._events in self._offered:  # a simulated plant takes this as its signal to start
            self._connect(self._states)
        settled = time.time_ns() - _REORDER_TIME
        self._take()
        # In batches, as each flush makes a chunk with an index of its own.
        if self._queue and self._queue[0].wall < settled - _REORDER_TIME // 2:
            self._write(until=settled)

    def finish(self) -> None:
        """Wait briefly for the controller to end, then write everything."""
        deadline = time.monotonic() + _LINGER_SECONDS
        while self._node.count_publishers(self._events) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        self._take()
        self._write(until=float("inf"))

    def _connect(self, topics: list[Topic]) -> None:
        for topic in topics:
            if topic.name in self._offered or (message_type := topic.message_type()) is None:
                continue
            # A reliable subscriber loses nothing, but hears nothing of a best-effort publisher,
            # and that may show only after the type does.
            offered = {qos.reliability for qos in self._offered_on(topic.name)}
            qos = _BEST_EFFORT if ReliabilityPolicy.BEST_EFFORT in offered else _RELIABLE
            present = self._subscriptions.get(topic.name)
            if present and present.qos_profile is qos:
                continue
            if present:
                self._node.destroy_subscription(present)
            self._subscribe(topic.given_name, message_type, qos)

    def _subscribe(self, name: str, message_type: Any, qos: QoSProfile) -> str:
        subscription = self._node.create_subscription(
            message_type, name, lambda _: None, qos, raw=True
        )
        self._subscriptions[subscription.topic_name] = subscription
        return str(subscription.topic_name)

    def _offered_on(self, topic: str) -> list[QoSProfile]:
        return [found.qos_profile for found in self._node.get_publishers_info_by_topic(topic)]

    def _take(self) -> None:
        # rclpy's executor takes one message a turn, which a lockstep run would outpace.
        for topic, subscription in self._subscriptions.items():
            sets_clock = topic == self._states[0].name
            stamp = 0
            while taken := subscription.handle.take_message(subscription.msg_type, True):
                data, info = taken
                if topic not in self._offered:  # now, while the publisher is still there
                    self._offered[topic] = self._offered_on(topic)
                wall = info[self._time_key] or time.time_ns()
                if sets_clock:
                    stamp = stamp_of(deserialize_message(data, subscription.msg_type))
                heapq.heappush(self._queue, _Queued(wall, next(self._order), topic, data, stamp))
            if stamp:
                self._progress.publish(Int64(data=stamp))

    def _write(self, until: float) -> None:
        while self._queue and self._queue[0].wall <= until:
            wall, _, topic, data, stamp = heapq.heappop(self._queue)
            if topic not in self._bag:
                self._bag.add_topic(
                    topic, self._subscriptions[topic].msg_type, self._offered[topic]
                )
            self._bag.write(topic, self._clock.place(wall, stamp), data)
        self._bag.flush()


def main() -> None:
    """Record until SIGINT or SIGTERM. Raises ArsloError if `output` cannot be written."""
    with ros_session() as stop:
        node = Node("arslo_recorder", start_parameter_services=False)
        output = declare_fixed(node, "output", "", "The bag's folder, which must not exist yet.")
        if not output:
            raise SettingsError("output: missing; start with --ros-args -p output:=FOLDER")
        settings = declare_settings(node)
        try:
            with closing(BagWriter(Path(output).expanduser())) as bag:
                recorder = Recorder(node, settings, bag)
                node.get_logger().info(f"recording to {output}")
                while not stop.is_set():
                    recorder.poll()
                    time.sleep(_POLL_SECONDS)
                recorder.finish()
        except OSError as error:
            raise RecordingError(f"{output}: cannot be written: {error.strerror}") from None
