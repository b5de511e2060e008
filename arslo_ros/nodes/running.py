"""Starting, spinning and ending a node, so that it can still publish after a signal."""

import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from arslo_ros.errors import SettingsError

__all__ = ["Inbox", "Stop", "ros_session", "spin", "spin_promptly"]

_REQUEST_PERIOD = 0.01  # seconds between looks at the services
_EXECUTOR_PERIOD = 1.0  # seconds between the turns that rclpy's executor gets unasked
_MAX_BATCH = 1000  # messages of one topic at a wake-up, so that a flood cannot hold the loop


class Stop:
    """A request to end. Unlike threading.Event it takes no lock, so a signal may set it."""

    def __init__(self) -> None:
        self._requested = False

    def set(self) -> None:
        """Ask the node to end."""
        self._requested = True

    def is_set(self) -> bool:
        """Whether the node has been asked to end."""
        return self._requested


@contextmanager
def ros_session() -> Iterator[Stop]:
    """Initialise rclpy from the command line. Yield the Stop that SIGINT, SIGTERM and SIGHUP set.

    rclpy's own handlers would shut the context down at once, before a last message could go out.
    """
    stop = Stop()
    numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGQUIT]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # respect nohup
        numbers.append(signal.SIGHUP)
    for number in numbers:
        signal.signal(number, lambda *_: stop.set())
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise SettingsError(
            f"ROS cannot read the arguments: {str(error).partition(', at ')[0]}. A list that is "
            "nested, or mixes 1 and 1.1, must go in the config file, or in quotes as text"
        ) from None
    try:
        yield stop
    finally:
        for number in numbers:  # a second Ctrl-C must not turn a clean exit into a death
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()


def spin(node: Node, stop: Stop) -> None:
    """Run the node's callbacks on rclpy's executor until `stop` is set."""
    with SingleThreadedExecutor() as executor:
        executor.add_node(node)
        while not stop.is_set():
            executor.spin_once(timeout_sec=0.1)


def spin_promptly(
    node: Node,
    done: Callable[[], bool],
    wake: Callable[[], None],
    idle: int,
    tend: Callable[[], None] = lambda: None,
) -> None:
    """Run the node's callbacks until `done()`, with as little delay as rclpy allows.

    `wake` is called once all waiting messages have been handled, in their order of arrival, and
    at least every `idle` nanoseconds. rclpy's executor builds a wait set and a task for each
    message, which takes longer than control itself; here it only serves the services, and a timer
    could be a second late. `tend` is called after a `wake`, some 100 times a second; unlike `wake`
    it may destroy subscriptions. Everything runs in the calling thread.
    """
    with SingleThreadedExecutor() as executor:
        executor.add_node(node)
        inbox, last_turn, last_request = Inbox(node), -math.inf, -math.inf
        while not done():
            look = time.monotonic() + _REQUEST_PERIOD
            while (now := time.monotonic()) < look and not done():
                inbox.deliver(idle)
                wake()
            tend()
            if inbox.has_request():
                last_request = now
            # A request keeps the executor going for a while, as its answer may take several turns.
            if now - last_request < _EXECUTOR_PERIOD or now - last_turn > _EXECUTOR_PERIOD:
                executor.spin_once(timeout_sec=0)
                last_turn = now
            if not inbox.is_current():
                inbox = Inbox(node)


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
        if not self._subscriptions:
            time.sleep(timeout / 1e9)
            return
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
        for subscription, message, info in batch:
            if subscription._callback_type is subscription.CallbackType.MessageOnly:
                subscription.callback(message)
            else:
                subscription.callback(message, info)


def _take_all(subscription: Any) -> Iterator[tuple[Any, Any, dict[str, int]]]:
    for _ in range(_MAX_BATCH):
        if not (taken := subscription.handle.take_message(subscription.msg_type, subscription.raw)):
            return
        yield subscription, *taken
