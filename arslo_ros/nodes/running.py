"""Starting, spinning and ending a node, so that it can still publish after a signal."""

import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from arslo_ros.errors import SettingsError
from arslo_ros.nodes.inbox import Inbox

__all__ = ["EndRequest", "executor_of", "ros_session", "spin", "spin_promptly"]

_REQUEST_PERIOD = 0.01  # seconds between looks at the services
_EXECUTOR_PERIOD = 1.0  # seconds between the turns that rclpy's executor gets unasked


class EndRequest:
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
def ros_session() -> Iterator[EndRequest]:
    """Initialise rclpy from the command line. Yield the Stop that SIGINT, SIGTERM and SIGHUP set.

    rclpy's own handlers would shut the context down at once, before a last message could go out.
    """
    stop = EndRequest()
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


@contextmanager
def executor_of(
    node: Node, kind: type[SingleThreadedExecutor] = SingleThreadedExecutor
) -> Iterator[SingleThreadedExecutor]:
    """Yield an executor that runs `node`. Humble's is no context manager itself."""
    executor = kind(context=node.context)
    executor.add_node(node)
    try:
        yield executor
    finally:
        executor.shutdown()


class _ServiceExecutor(SingleThreadedExecutor):
    """Leaves all messages to an `Inbox`."""

    def can_execute(self, entity: Any) -> bool:
        return not isinstance(entity, Subscription) and super().can_execute(entity)


def spin(node: Node, stop: EndRequest) -> None:
    """Run the node's callbacks on rclpy's executor until `stop` is set."""
    with executor_of(node) as executor:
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
    with executor_of(node, _ServiceExecutor) as executor:
        inbox = Inbox(node)
        last_turn = -math.inf
        last_request = -math.inf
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
