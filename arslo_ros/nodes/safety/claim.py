"""One commander: controllers that want the same command topic settle who goes on.

The graph cannot tell: DDS lists a killed process for many seconds, and two nodes may share a
name. So each active controller repeats its bid ten times a second, on
TOPIC/arslo_claim beside each command topic.

At activation, a controller that finds another:

- nowhere in sight, begins at once;
- active, stands down, and sends no command, not even the safe one, and leaves its checkpoint alone;
- still listed by DDS, but killed or inactive, begins after 1 s;
- hanging on the same computer, begins after 7 s, and if the other wakes, that one stands down.

Of two that start together, one goes on.
"""

import math
import time
import uuid
from collections.abc import Sequence
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from arslo_ros.errors import ArsloError
from arslo_ros.nodes.graph import Topic
from arslo_ros.nodes.inbox import Timed
from arslo_ros.nodes.safety.marker import Marker
from arslo_ros.signals.seniority import Bid

__all__ = ["Claim"]

# All in seconds.
_BEAT = 0.1
_DISCOVERY_TIME = 0.5
_PATIENCE = 1.0  # a controller that is silent for this long is dead, hung or inactive
_SLOW_DISCOVERY = 7.0  # two of Fast DDS's announcements, for one that is known to be there
_QOS = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)


class Claim:
    """The right to publish on `topics`.

    Attributes:
        is_won: Whether this controller has it. Without it, not even the safe command may go out.
    """

    def __init__(self, node: Node, topics: Sequence[Topic]) -> None:
        self.is_won = False
        self._node = node
        self._bid = Bid(math.inf, uuid.uuid4().hex, node.get_fully_qualified_name())
        self._born = self._renewed = time.monotonic()
        self._asked: float | None = None
        self._asked_stamp = 0
        self._defeat: str | None = None
        self._markers = list(map(Marker, topics))
        self._publishers = []
        self._subscriptions = []
        for topic in topics:
            name = topic.beside("claim")
            self._publishers.append(node.create_publisher(String, name, _QOS))
            on_bid = Timed(partial(self._on_bid, topic.name))
            self._subscriptions.append(node.create_subscription(String, name, on_bid, _QOS))

    def ask(self) -> None:
        """Begin to bid. With no other controller in sight, the claim is won at once."""
        self._asked = time.monotonic()
        self._asked_stamp = time.time_ns()
        self._renew(self._asked)

    def release(self) -> None:
        """Leave the topics to whoever wants them."""
        self.is_won = False
        self._asked = None
        self._bid = self._bid._replace(since=math.inf)
        for marker in self._markers:
            marker.clear()

    def tend(self) -> None:
        """Keep bidding. Raises ArsloError once another controller has the better claim."""
        if self._defeat:
            raise ArsloError(self._defeat)
        if self._asked is not None and (now := time.monotonic()) - self._renewed >= _BEAT:
            self._renew(now)

    def close(self) -> None:
        """Leave the topics of the bids."""
        self.release()
        for publisher in self._publishers:
            self._node.destroy_publisher(publisher)
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _renew(self, now: float) -> None:
        self._forfeit_seniority(now)
        for marker in self._markers:
            marker.set()
        if not self.is_won and self._has_listened(now):
            self.is_won, self._bid = True, self._bid._replace(since=time.time())
        self._renewed = now
        for publisher in self._publishers:
            publisher.publish(String(data=self._bid.to_json()))

    def _has_listened(self, now: float) -> bool:
        """Whether a better bid would have come by now."""
        assert self._asked is not None
        if any(marker.is_foreign() for marker in self._markers):
            return now - self._asked >= _SLOW_DISCOVERY
        alone = all(self._node.count_publishers(p.topic_name) < 2 for p in self._publishers)
        return now - self._born >= _DISCOVERY_TIME and (alone or now - self._asked >= _PATIENCE)

    def _forfeit_seniority(self, now: float) -> None:
        # After a hang, another may have begun in good faith, and it is the one that is in control.
        if self.is_won and now - self._renewed > _PATIENCE:
            self._bid = self._bid._replace(since=time.time())

    def _on_bid(self, topic: str, message: Any, info: dict[str, int]) -> None:
        bid = Bid.from_json(message.data)
        is_old = 0 < info["received_timestamp"] < self._asked_stamp
        if self._asked is None or is_old or not bid or bid.lot == self._bid.lot:
            return
        self._forfeit_seniority(time.monotonic())
        if bid < self._bid:
            self.release()
            self._defeat = (
                f"not starting: another controller, {bid.node}, commands {topic}. End that one "
                "first, or set shadow: true to learn beside it"
            )
