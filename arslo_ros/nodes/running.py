"""Starting, spinning and ending a node, so that it can still publish after a signal."""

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

_EXECUTOR_PERIOD = 0.1  # seconds between the turns that rclpy's executor gets unasked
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
    node: Node, done: Callable[[], bool], wake: Callable[[], None], idle: int
) -> None:
    """Run the node's callbacks until `done()`, with as little delay as rclpy allows.

    `wake` is called once all waiting messages have been handled, in their order of arrival, and
    at least every `idle` nanoseconds. rclpy's executor builds a wait set and a task for each
    message, which takes longer than control itself; here it only serves the services and timers.
    Everything runs in the calling thread.
    """
    with SingleThreadedExecutor() as executor:
        executor.add_node(node)
        while not done():
            inbox = Inbox(node)  # anew, as any callback may have added a subscription
            turn = time.monotonic() + _EXECUTOR_PERIOD
            requested = False
            while not requested and time.monotonic() < turn and not done():
                requested = inbox.deliver(idle)
                wake()
            executor.spin_once(timeout_sec=0)


class Inbox:
    """One lasting wait set for the node's subscriptions and services."""

    def __init__(self, node: Node) -> None:
        self._subscriptions = {s.handle.pointer: s for s in node.subscriptions}
        self._services = [service.handle for service in node.services]
        self._wait_set = rclpy_implementation.WaitSet(
            len(self._subscriptions), 0, 0, 0, len(self._services), 0, node.context.handle
        )

    def deliver(self, timeout: int) -> bool:
        """Wait, then hand each message to its callback. Return whether a service has a request."""
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in self._subscriptions.values():
            wait_set.add_subscription(subscription.handle)
        for service in self._services:
            wait_set.add_service(service)
        wait_set.wait(timeout)
        batch: list[tuple[Any, Any, dict[str, int]]] = []
        for pointer in wait_set.get_ready_entities("subscription"):
            if subscription := self._subscriptions.get(pointer):
                for _ in range(_MAX_BATCH):
                    if not (
                        taken := subscription.handle.take_message(subscription.msg_type, False)
                    ):
                        break
                    batch.append((subscription, *taken))
        if len(batch) > 1:
            batch.sort(key=lambda item: item[2]["received_timestamp"])
        for subscription, message, info in batch:
            if subscription._callback_type is subscription.CallbackType.MessageOnly:
                subscription.callback(message)
            else:
                subscription.callback(message, info)
        return any(wait_set.get_ready_entities("service"))
