"""Finds out, for `arslo init --live`, what a running robot has. Nothing is published or set.

It reads the URDF from /robot_description, and the joints, the pose and the rate from /joint_states.
The listener is a node with a /NAME/commands topic, whose `joints` and `interface_name` give the
order of its joints; one that takes positions or velocities is never chosen. The controller
manager's list_controllers shows which controller owns all those joints now, for `handover`.
"""

import importlib
import math
import os
import re
import time
from collections import defaultdict
from contextlib import suppress
from statistics import median
from typing import Any

import numpy as np
from rcl_interfaces.srv import GetParameters
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from arslo_ros.drafting.request import Graph, Listener
from arslo_ros.errors import SettingsError
from arslo_ros.nodes.clients.remote import Visitor, visit
from arslo_ros.nodes.graph import UNNAMED
from arslo_ros.signals.paths import stamp_of

__all__ = ["discover"]

_ENOUGH_SECONDS = 2.0  # of joint states, in which the rest of the graph is found too
_ENOUGH_MESSAGES = 10
_PATIENCE = 5.0  # seconds for an answer from a node that is known to be there
_STATES, _ARRAY = "sensor_msgs/msg/JointState", "std_msgs/msg/Float64MultiArray"


class _Ears:
    """Subscribes to the joint states and the description, once the graph shows them."""

    def __init__(self, visitor: Visitor, namespace: str, with_description: bool) -> None:
        self._node, self._namespace = visitor.node, namespace
        self._wants_description = with_description
        self._subscribed: set[str] = set()
        self._first = math.inf
        self.state_topic = f"{namespace}/joint_states"
        self.description: str | None = None
        self.values: dict[str, dict[str, float]] = defaultdict(dict)  # by quantity and joint
        self.times: dict[str, list[int]] = defaultdict(list)

    def have_enough(self) -> bool:
        """Subscribe to what has turned up, and say whether a longer wait would tell more."""
        topic = f"{self._namespace}/robot_description"
        if self.state_topic not in self._subscribed:
            qos = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
            self._node.create_subscription(JointState, self.state_topic, self._on_state, qos)
            self._subscribed.add(self.state_topic)
        unheard = self._wants_description and topic not in self._subscribed
        if unheard and (publishers := self._node.get_publishers_info_by_topic(topic)):
            offered = publishers[0].qos_profile  # latched, unless it is a script's
            qos = QoSProfile(
                depth=1, reliability=offered.reliability, durability=offered.durability
            )
            self._node.create_subscription(String, topic, self._on_description, qos)
            self._subscribed.add(topic)
        return (
            time.monotonic() > self._first + _ENOUGH_SECONDS
            and max(map(len, self.times.values())) >= _ENOUGH_MESSAGES
            and (self.description is not None or not self._wants_description)
        )

    def _on_description(self, message: String) -> None:
        self.description = message.data

    def _on_state(self, message: JointState) -> None:
        for index, name in enumerate(message.name):
            self._first = min(self._first, time.monotonic())
            self.times[name].append(stamp_of(message) or time.monotonic_ns())
            for quantity in ("position", "velocity", "effort"):
                numbers = getattr(message, quantity)
                if index < len(numbers) and math.isfinite(numbers[index]):
                    self.values[quantity][name] = numbers[index]


def discover(namespace: str, seconds: float, *, with_description: bool) -> Graph:
    """Listen for up to `seconds`. Raises SettingsError if no joint states come."""
    with visit("arslo_init") as visitor:
        ears = _Ears(visitor, namespace, with_description)
        visitor.wait_for(ears.have_enough, time.monotonic() + seconds)
        for subscription in list(visitor.node.subscriptions):  # or they crowd out the answers
            visitor.node.destroy_subscription(subscription)
        topics = dict(visitor.node.get_topic_names_and_types())
        if not ears.values["position"]:
            raise _silence(ears.state_topic, seconds, topics)
        arrays = [topic for topic in sorted(topics) if _ARRAY in topics[topic]]
        own = re.compile(re.escape(namespace) + "/[^/]+/[^/]+")
        listeners = [_listener(visitor, topic) for topic in arrays if own.fullmatch(topic)]
        manager = f"{namespace}/controller_manager"
        has_manager = f"{manager}/list_controllers" in visitor.services()
        return Graph(
            state_topic=ears.state_topic,
            positions=ears.values["position"],
            velocities=ears.values["velocity"],
            efforts=ears.values["effort"],
            spacings={name: _spacing(times) for name, times in ears.times.items()},
            description=ears.description,
            listeners=tuple(filter(None, listeners)),
            controllers=_controllers(visitor, manager) if has_manager else {},
        )


def _silence(topic: str, seconds: float, topics: dict[str, list[str]]) -> SettingsError:
    others = [name for name, types in topics.items() if _STATES in types and name != topic]
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    cure = f"Start the robot's drivers and joint_state_broadcaster, in ROS domain {domain}."
    if spaces := sorted(
        n.removesuffix("/joint_states") for n in others if n.endswith("/joint_states")
    ):
        cure = f"Give {' or '.join('--namespace ' + (space or '/') for space in spaces)}."
    elif others:
        cure = f"There is {', '.join(sorted(others))}: remap or relay it."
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
    joints, interface = (_parameter(visitor, node, key) for key in ("joints", "interface_name"))
    return Listener(
        topic,
        tuple(joints.string_array_value) if joints else (),
        interface.string_value if interface else "",
    )


def _parameter(visitor: Visitor, node: str, name: str) -> Any:
    """One at a time, since a node answers with none if one of several is not declared."""
    service, deadline = f"{node}/get_parameters", time.monotonic() + _PATIENCE
    with suppress(TimeoutError):
        answer = visitor.call(GetParameters, service, deadline, names=[name])
        return answer.values[0] if answer and answer.values else None
    return None


def _controllers(visitor: Visitor, manager: str) -> dict[str, frozenset[str]]:
    """Each loaded controller, with the joints that it commands now."""
    try:
        kind = importlib.import_module("controller_manager_msgs.srv").ListControllers
        answer = visitor.call(kind, f"{manager}/list_controllers", time.monotonic() + _PATIENCE)
    except (ImportError, AttributeError, TimeoutError):
        return {}
    return {
        each.name: frozenset(claim.rpartition("/")[0] for claim in each.claimed_interfaces)
        for each in (answer.controller if answer else ())
    }
