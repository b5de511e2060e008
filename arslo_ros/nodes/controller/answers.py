"""Trigger services that act at once, and may answer later.

A coroutine could wait too. But rclpy's executor gives each one that waits a turn before it looks
for a new request, so orders that wait for a slow disk would delay a stop.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.node import Node
from std_srvs.srv import Trigger

__all__ = ["Answer", "LateService", "Reply"]


class Answer(NamedTuple):
    """The fields of a Trigger's response."""

    success: bool
    message: str


Reply = Callable[[], Answer | None]  # gives None until the answer is known


class LateService:
    """Calls `serve` for each request, and answers once the reply that it returns has an answer."""

    def __init__(self, node: Node, name: str, serve: Callable[[], Reply]) -> None:
        self._node = node
        self._waiting: list[tuple[Reply, Any]] = []
        self._service = node.create_service(Trigger, name, lambda *_: serve())
        # The executor passes whatever the callback returns to this method, with the caller's id.
        self._send = self._service.send_response
        self._service.send_response = self._answer_or_keep  # type: ignore[method-assign,assignment]

    def tend(self) -> None:
        """Send the answers that have become known."""
        waiting = self._waiting
        self._waiting = []
        for reply, caller in waiting:
            self._answer_or_keep(reply, caller)

    def close(self) -> None:
        """Withdraw the service."""
        self._node.destroy_service(self._service)

    def _answer_or_keep(self, reply: Reply, caller: Any) -> None:
        if answer := reply():
            self._send(Trigger.Response(success=answer.success, message=answer.message), caller)
        else:
            self._waiting.append((reply, caller))
