"""A short visit to the ROS graph, to call services and to hear a controller's diagnostics.

`arslo ctl stop` waits for this module's imports, so they are few.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node, NodeNameNonExistentError
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from arslo_ros.errors import ArsloError

__all__ = ["RemoteController", "Status", "Visitor", "as_status", "domain", "visit"]

_POLL = 0.01  # seconds between looks at the graph


class Visitor:
    """A node that offers nothing. Its deadlines are times of `time.monotonic`."""

    def __init__(self, node: Node, executor: SingleThreadedExecutor) -> None:
        self.node = node
        self.executor = executor

    def wait_for(
        self, condition: Callable[[], object], deadline: float, poll: float = _POLL
    ) -> bool:
        """Spin until `condition()` holds or the deadline passes. Say whether it held."""
        while not condition():
            if time.monotonic() > deadline:
                return False
            self.executor.spin_once(timeout_sec=poll)
        return True

    def services(self) -> set[str]:
        """Name the services that some node offers."""
        # The graph's own list also has those that only a client, such as ours, has asked for.
        found: set[str] = set()
        for node in self.node.get_node_names_and_namespaces():
            with suppress(NodeNameNonExistentError):  # it has just left
                found.update(dict(self.node.get_service_names_and_types_by_node(*node)))
        return found

    def call(self, service_type: Any, name: str, deadline: float, **fields: Any) -> Any | None:
        """Return the answer, or None if the service is not found.

        Raises TimeoutError if the request went out and no answer came.
        """
        client = self.node.create_client(service_type, name)
        try:
            if not self.wait_for(client.service_is_ready, deadline):
                return None
            answer = client.call_async(service_type.Request(**fields))
            # A request that goes out at the last moment still gets time for its answer.
            if not self.wait_for(answer.done, max(deadline, time.monotonic() + 1)):
                raise TimeoutError(name)
            return answer.result()
        finally:
            self.node.destroy_client(client)


@contextmanager
def visit(name: str) -> Iterator[Visitor]:
    """Join the graph under `name`. Raises ArsloError if ROS cannot start."""
    context = rclpy.Context()
    try:
        try:
            rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
            node = Node(name, context=context, enable_rosout=False, start_parameter_services=False)
        except RuntimeError as error:
            cause = str(error).partition(", at ")[0]
            raise ArsloError(f"ROS cannot start, with {domain()}: {cause}") from None
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        try:
            yield Visitor(node, executor)
        finally:
            executor.shutdown()
            node.destroy_node()
    finally:
        context.try_shutdown()


class Status(NamedTuple):
    """A controller's diagnostics. The values are text, or JSON."""

    level: str
    message: str
    values: dict[str, str]


def as_status(message: Any) -> Status:
    """Read a DiagnosticStatus."""
    level = {message.OK: "ok", message.WARN: "warning"}.get(message.level, "error")
    return Status(level, message.message, {item.key: item.value for item in message.values})


class RemoteController:
    """A running controller, by its full name. Raises ArsloError where it cannot be reached."""

    def __init__(self, visitor: Visitor, name: str, timeout: float) -> None:
        self._visitor = visitor
        self._name = name
        self._timeout = timeout

    def trigger(self, service: str) -> tuple[bool, str]:
        """Call a service, once. Return whether the controller obeyed, and what it said."""
        deadline = time.monotonic() + self._timeout
        try:
            answer = self._visitor.call(Trigger, f"{self._name}/{service}", deadline)
        except TimeoutError:
            raise ArsloError(
                f"{self._name} did not answer within {self._timeout:g} s. The request went out, "
                f"so it may yet {service.replace('_', ' ')}: see `arslo ctl status`"
            ) from None
        if answer is None:
            raise self._absent(f"has no service {service}")
        return answer.success, answer.message

    def status(self) -> Status:
        """Wait for the next diagnostics, which come once a second."""
        from diagnostic_msgs.msg import DiagnosticArray

        heard: list[Any] = []

        def hear(message: Any) -> None:
            heard.extend(status for status in message.status if f"/{status.name}" == self._name)

        self._visitor.node.create_subscription(DiagnosticArray, "/diagnostics", hear, 100)
        if not self._visitor.wait_for(lambda: heard, time.monotonic() + self._timeout):
            raise self._absent(f"sent no diagnostics within {self._timeout:g} s")
        return as_status(heard[-1])

    def _absent(self, lack: str) -> ArsloError:
        services = self._visitor.services()
        controllers = sorted(
            node
            for node, _, service in (name.rpartition("/") for name in services)
            if service == "fall_back" and f"{node}/freeze" in services
        )
        if self._name in controllers:
            return ArsloError(f"{self._name} {lack}: it is busy, or of an older version")
        nodes = self._visitor.node.get_node_names_and_namespaces()
        if self._name in (f"{space.rstrip('/')}/{name}" for name, space in nodes):
            fault = f"{self._name} {lack}: it is not configured yet, or is not a controller"
        else:
            fault = f"found no node {self._name} within {self._timeout:g} s"
        if controllers:
            return ArsloError(
                f"{fault}. With {domain()} there is {', '.join(controllers)}: name one with --node"
            )
        return ArsloError(
            f"{fault}. With {domain()} there is no controller: start one, or set its domain"
        )


def domain() -> str:
    """Name the ROS domain of this process."""
    value = os.environ.get("ROS_DOMAIN_ID")
    return f"ROS_DOMAIN_ID={value}" if value else "ROS_DOMAIN_ID unset (domain 0)"
