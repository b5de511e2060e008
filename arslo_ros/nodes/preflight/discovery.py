"""Finds out, for `arslo init --live`, what a running robot has. Nothing is published or set.

It reads the URDF from /robot_description, and the joints, the pose and the rate from /joint_states
and from each other topic of that name, which may be a faster source. A listener is a node with a
/NAME/commands topic, whose `joints` and `interface_name` say what it takes. The controller
manager's list_controllers shows which controller owns each joint now, and through which interface.
"""

import math
import os
import re
import time
from collections import defaultdict
from contextlib import closing
from dataclasses import replace
from statistics import median

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from arslo_ros.drafting.request import Graph, Listener, Request
from arslo_ros.errors import SettingsError
from arslo_ros.nodes.clients.remote import Visitor, visit
from arslo_ros.nodes.graph import UNNAMED
from arslo_ros.nodes.preflight.listener import ask_listener
from arslo_ros.nodes.safety.controller_manager import (
    ControllerManager,
    ManagerError,
    can_ask_manager,
    wait_for,
)
from arslo_ros.nodes.safety.controllers import chain_from, feeders_of, joints_of
from arslo_ros.signals.paths import stamp_of

__all__ = ["discover"]

_ENOUGH_SECONDS = 2.0  # of joint states, in which the rest of the graph is found too
_ENOUGH_MESSAGES = 10
_PATIENCE = 5.0  # seconds for an answer from a node that is known to be there
_STATES = "sensor_msgs/msg/JointState"
_ARRAY = "std_msgs/msg/Float64MultiArray"


class _Source:
    """Keeps what a topic of joint states shows."""

    def __init__(self, node: Node, topic: str) -> None:
        self.topic = topic
        self.first = math.inf
        self.values: dict[str, dict[str, float]] = defaultdict(dict)  # by quantity and joint
        self.times: dict[str, list[int]] = defaultdict(list)
        qos = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
        node.create_subscription(JointState, topic, self._on_state, qos)

    def has_enough(self) -> bool:
        """Say whether its rate is known."""
        is_long = time.monotonic() > self.first + _ENOUGH_SECONDS
        return is_long and max(map(len, self.times.values())) >= _ENOUGH_MESSAGES

    def graph(self) -> Graph:
        """Return the newest values, and the rates."""
        return Graph(
            state_topic=self.topic,
            positions=self.values["position"],
            velocities=self.values["velocity"],
            efforts=self.values["effort"],
            spacings={name: _spacing(times) for name, times in self.times.items()},
        )

    def _on_state(self, message: JointState) -> None:
        for index, name in enumerate(message.name):
            self.first = min(self.first, time.monotonic())
            self.times[name].append(stamp_of(message) or time.monotonic_ns())
            for quantity in ("position", "velocity", "effort"):
                numbers = getattr(message, quantity)
                if index < len(numbers) and math.isfinite(numbers[index]):
                    self.values[quantity][name] = numbers[index]


class _Ears:
    """Subscribes to the joint states and the description, once the graph shows them."""

    def __init__(self, node: Node, request: Request, with_description: bool) -> None:
        self._node = node
        self._request = request
        self._wants_description = with_description
        self._awaits_description = False
        self.main = _Source(node, request.state_topic or f"{request.namespace}/joint_states")
        self.others: dict[str, _Source] = {}
        self.description: str | None = None

    def have_enough(self) -> bool:
        """Subscribe to what has turned up, and say whether a longer wait would tell more."""
        if not self._request.state_topic:
            self._find_other_sources()
        if self._wants_description and not self._awaits_description:
            self._find_description()
        is_described = self.description is not None or not self._wants_description
        return self.main.has_enough() and is_described

    def _find_other_sources(self) -> None:
        # Topics of other names may hold wanted or estimated values.
        pattern = re.escape(self._request.namespace) + "/.+/joint_states"
        for topic, types in self._node.get_topic_names_and_types():
            if types == [_STATES] and re.fullmatch(pattern, topic) and topic not in self.others:
                self.others[topic] = _Source(self._node, topic)

    def _find_description(self) -> None:
        topic = f"{self._request.namespace}/robot_description"
        if publishers := self._node.get_publishers_info_by_topic(topic):
            offered = publishers[0].qos_profile  # latched, unless it is a script's
            qos = QoSProfile(
                depth=1, reliability=offered.reliability, durability=offered.durability
            )
            self._node.create_subscription(String, topic, self._on_description, qos)
            self._awaits_description = True

    def _on_description(self, message: String) -> None:
        self.description = message.data


def discover(request: Request, seconds: float, *, with_description: bool) -> Graph:
    """Listen for up to `seconds`. Raises SettingsError if no joint states come."""
    with visit("arslo_init") as visitor:
        ears = _Ears(visitor.node, request, with_description)
        visitor.wait_for(ears.have_enough, time.monotonic() + seconds)
        for subscription in list(visitor.node.subscriptions):  # or they crowd out the answers
            visitor.node.destroy_subscription(subscription)
        topics = dict(visitor.node.get_topic_names_and_types())
        if not ears.main.values["position"]:
            raise _silence(ears.main.topic, seconds, topics)
        arrays = [topic for topic in sorted(topics) if _ARRAY in topics[topic]]
        own = re.compile(re.escape(request.namespace) + "/[^/]+/[^/]+")
        # Our plugin listens to its learner's noise, and that is no command.
        arrays = [topic for topic in arrays if f"{topic.rpartition('/')[0]}/law" not in topics]
        listeners = [_listener(visitor, topic) for topic in arrays if own.fullmatch(topic)]
        graph = replace(
            ears.main.graph(),
            description=ears.description,
            listeners=tuple(filter(None, listeners)),
            other_sources=tuple(source.graph() for source in ears.others.values()),
        )
        return _with_manager(graph, visitor, f"{request.namespace}/controller_manager")


def _silence(topic: str, seconds: float, topics: dict[str, list[str]]) -> SettingsError:
    others = [name for name, types in topics.items() if _STATES in types and name != topic]
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    cure = f"Start the robot's drivers and joint_state_broadcaster, in ROS domain {domain}."
    if spaces := sorted(
        n.removesuffix("/joint_states") for n in others if n.endswith("/joint_states")
    ):
        cure = f"Give {' or '.join('--namespace ' + (space or '/') for space in spaces)}."
    elif others:
        cure = f"There is {', '.join(sorted(others))}: name it in --state-topic."
    return SettingsError(f"no joint positions came on {topic} within {seconds:g} s. {cure}")


def _spacing(times: list[int]) -> float:
    """The mean of the gaps in which no message was lost, in seconds; 0 if there are none."""
    gaps = np.diff(np.unique(times))
    return float(gaps[gaps <= 1.5 * median(gaps)].mean() / 1e9) if len(gaps) else 0.0


def _listener(visitor: Visitor, topic: str) -> Listener | None:
    """A forward command controller listens under its own name, and has two telling parameters."""

    def subscribers() -> set[str]:
        ends = visitor.node.get_subscriptions_info_by_topic(topic)
        return {end.node_name for end in ends}

    node = topic.rpartition("/")[0]
    name = node.rpartition("/")[2]
    visitor.wait_for(lambda: UNNAMED not in subscribers(), time.monotonic() + _PATIENCE)
    if not subscribers() or name == "arslo_controller":
        return None
    if name not in subscribers():
        return Listener(topic)
    return Listener(topic, *ask_listener(visitor, node, _PATIENCE))


def _with_manager(graph: Graph, visitor: Visitor, name: str) -> Graph:
    """Add what the controller manager tells, if it does."""
    services = visitor.services()
    if f"{name}/list_controllers" not in services or not can_ask_manager():
        return graph
    rate = (name.rpartition("/")[2], "update_rate")
    try:
        with closing(ControllerManager(visitor.node, name)) as manager:
            loaded = wait_for(manager.controllers())
            wanted = [rate] if f"{name}/get_parameters" in services else []
            told = wait_for(manager.parameters(wanted))
    except ManagerError:
        return graph
    active = {each: own for each, own in loaded.items() if own.state == "active"}
    heads = [each for each in active if not feeders_of(each, active)]
    owned = {head: joints_of(chain_from([head], active), active) for head in heads}
    return replace(
        graph,
        controllers={each: frozenset(owned.get(each, ())) for each in loaded},
        interfaces={
            joint: min(kinds, key=lambda kind: kind != "position")  # which leads a velocity
            for joints in owned.values()
            for joint, kinds in joints.items()
        },
        update_rate=told.get(rate),
    )
