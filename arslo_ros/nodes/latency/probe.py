"""The latency benchmark's stopwatch: a plant that times the answers to its states."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import Trigger

from arslo_ros.arrays import Array
from arslo_ros.errors import ArsloError
from arslo_ros.learning.events import Event
from arslo_ros.nodes.inbox import Inbox
from arslo_ros.nodes.running import executor_of

__all__ = ["Probe", "open_probe", "state_signals"]

_PATIENCE = 60.0  # seconds
_REPEAT_AFTER = 1_000_000_000  # nanoseconds before a state counts as lost
_STRAGGLER_TIME = 100_000_000
_EVENTS = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def state_signals(n: int) -> list[str]:
    """Return the `state` setting of a controller for a probe with `n` states."""
    return [f"state:joint{index}.position" for index in range(n)]


class Probe:
    """Runs `plant`, which takes a command and returns the next state, against one node.

    Its topics are `state` and `command`, in the namespace of `node`.
    """

    def __init__(self, node: Node, plant: Callable[[Any], Array], period: float) -> None:
        self.steps = 0  # commands received
        self._node = node
        self._plant = plant
        self._period = round(period * 1e9)
        self._command: Any = None
        self._answered_at = 0
        self._stamp = 10**9
        self._message = JointState()
        self._publisher = node.create_publisher(JointState, "state", 1)
        node.create_subscription(Float64MultiArray, "command", self._on_command, 10)
        self._inbox = Inbox(node)

    def connect(self) -> None:
        """Wait until the other node is there."""
        commands = self._node.resolve_topic_name("command")
        self._wait_for(
            lambda: (
                self._publisher.get_subscription_count() and self._node.count_publishers(commands)
            )
        )
        self.ask()

    def ask(self) -> float:
        """Publish the next state, and return the seconds until its answer."""
        self._prepare()
        steps = self.steps
        sent = time.perf_counter_ns()
        while self.steps == steps:
            if time.perf_counter_ns() - sent > _PATIENCE * 1e9:
                raise ArsloError(f"{self._node.get_namespace()}: the node stopped answering")
            self._publisher.publish(self._message)
            self._inbox.deliver(_REPEAT_AFTER)
        return (self._answered_at - sent) / 1e9

    def run_freely(self, periods: int) -> int:
        """Publish a state each period, never waiting. Return how many periods had no answer."""
        missed = 0
        for _ in range(periods):
            # Timed from each state, so that a stall of ours is not counted against the other node.
            steps = self.steps
            end = time.perf_counter_ns() + self._period
            self._prepare()
            self._publisher.publish(self._message)
            while (left := end - time.perf_counter_ns()) > 0:
                self._inbox.deliver(left)
            self._inbox.deliver(0)
            if self.steps == steps:
                missed += 1
        steps = -1
        while steps != self.steps:  # leave no late answer to be taken for a prompt one
            steps = self.steps
            self._inbox.deliver(_STRAGGLER_TIME)
        return missed

    def reset(self) -> None:
        """Make the controller forget, so that it solves often again."""
        client = self._node.create_client(Trigger, "arslo_controller/reset")
        self._wait_for(client.service_is_ready)
        self._wait_for(client.call_async(Trigger.Request()).done)
        self._node.destroy_client(client)

    def solving_steps(self) -> set[int]:
        """Return the steps of each solve so far, from the one that asked to the one that ended it.

        It resets the controller, whose event then shows that all the earlier ones have come.
        """
        events: list[Event] = []

        def on_event(message: Any) -> None:
            events.append(Event.from_json(message.data))

        self._node.create_subscription(
            String,
            "arslo_controller/events",
            on_event,
            _EVENTS,
        )
        self.reset()
        self._wait_for(lambda: events and events[-1].step == self.steps)
        ended = [event for event in events if "requested" in event.details]
        return {step for e in ended for step in range(e.details["requested"], e.step + 1)}

    def _prepare(self) -> None:
        state = self._plant(self._command).tolist()
        self._stamp += self._period
        stamp = self._message.header.stamp
        stamp.sec, stamp.nanosec = divmod(self._stamp, 10**9)
        self._message.position = state
        if not self._message.name:
            self._message.name = [f"joint{index}" for index in range(len(state))]

    def _on_command(self, message: Any) -> None:
        self._answered_at = time.perf_counter_ns()
        self._command = message.data
        self.steps += 1

    def _wait_for(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + _PATIENCE
        with executor_of(self._node) as executor:
            while not condition():
                if time.monotonic() > deadline:
                    raise ArsloError(f"{self._node.get_namespace()}: the node does not respond")
                executor.spin_once(timeout_sec=0.02)


@contextmanager
def open_probe(namespace: str, plant: Callable[[Any], Array], period: float) -> Iterator[Probe]:
    """Yield a probe with a node of its own, in the domain that the environment selects."""
    context = rclpy.Context()
    rclpy.init(args=[], context=context)
    node = Node("probe", namespace=namespace, context=context, start_parameter_services=False)
    try:
        yield Probe(node, plant, period)
    finally:
        node.destroy_node()
        context.try_shutdown()
