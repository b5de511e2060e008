"""Takes a node's messages straight from DDS, with the times at which they were sent and came.

rclpy's executor is slow, and in Humble it drops those times.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

__all__ = ["Inbox", "Timed"]

_MAX_BATCH = 1000  # messages of one topic at a wake-up, so that a flood cannot hold the loop


class Timed:
    """A subscription's callback that also gets `source_timestamp` and `received_timestamp`.

    Only an `Inbox` knows them. Under rclpy's executor both are the present time.
    """

    def __init__(self, receive: Callable[[Any, dict[str, int]], None]) -> None:
        self.receive = receive

    def __call__(self, message: Any) -> None:
        """Receive a message whose times are lost."""
        now = time.time_ns()
        self.receive(message, {"source_timestamp": now, "received_timestamp": now})


class Inbox:
    """Lasting wait sets for a node: one of subscriptions, and one of services."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._entities = [*node.subscriptions, *node.services]
        self._subscriptions: dict[int, Any] = {s.handle.pointer: s for s in node.subscriptions}
        self._services = list(node.services)
        wait_set, context = rclpy_implementation.WaitSet, node.context.handle
        self._messages = wait_set(len(self._subscriptions), 0, 0, 0, 0, 0, context)
        self._requests = wait_set(0, 0, 0, 0, len(self._services), 0, context)

    def is_current(self) -> bool:
        """Whether the node still has the same subscriptions and services."""
        return self._entities == [*self._node.subscriptions, *self._node.services]

    def has_request(self) -> bool:
        """Whether a service has been called."""
        if not self._services:
            return False
        self._requests.clear_entities()
        for service in self._services:
            self._requests.add_service(service.handle)
        self._requests.wait(0)
        return any(self._requests.get_ready_entities("service"))

    def deliver(self, timeout: int) -> None:
        """Wait up to `timeout` nanoseconds for messages, and hand each to its callback."""
        for delivery in self.deliveries(timeout):
            delivery()

    def deliveries(self, timeout: int) -> list[Callable[[], None]]:
        """Wait as `deliver` does, but only return the calls, in the messages' order of arrival."""
        if not self._subscriptions:
            time.sleep(timeout / 1e9)
            return []
        wait_set = self._messages
        wait_set.clear_entities()
        for subscription in self._subscriptions.values():
            wait_set.add_subscription(subscription.handle)
        wait_set.wait(timeout)
        batch = [
            taken
            for pointer in wait_set.get_ready_entities("subscription")
            if pointer in self._subscriptions
            for taken in _take_all(self._subscriptions[pointer])
        ]
        if len(batch) > 1:
            batch.sort(key=lambda item: item[2]["received_timestamp"])
        return [
            partial(callback.receive, message, info)
            if isinstance(callback, Timed)
            else partial(callback, message)
            for callback, message, info in batch
        ]


def _take_all(subscription: Any) -> Iterator[tuple[Any, Any, dict[str, int]]]:
    for _ in range(_MAX_BATCH):
        if not (taken := subscription.handle.take_message(subscription.msg_type, subscription.raw)):
            return
        yield subscription.callback, *taken
