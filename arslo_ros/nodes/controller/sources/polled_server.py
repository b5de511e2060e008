"""An action server that answers when it is polled, in the caller's thread.

rclpy's executor takes a turn for each request, for each goal's task and for each result, and the
control loop can spare it few turns. This server needs none.
"""

from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

__all__ = ["PolledServer"]


class PolledServer(ActionServer):
    """`accepts` judges a goal, and `begin` then gets its handle. Every cancel is granted."""

    def __init__(
        self,
        node: Node,
        action: Any,
        name: str,
        accepts: Callable[[Any], bool],
        begin: Callable[[Any], None],
    ) -> None:
        super().__init__(
            node,
            action,
            name,
            execute_callback=lambda _: None,
            goal_callback=lambda goal: (
                GoalResponse.ACCEPT if accepts(goal) else GoalResponse.REJECT
            ),
            handle_accepted_callback=begin,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        node.remove_waitable(self)  # so that no executor serves it
        count = self.get_num_entities()
        self._requests = rclpy_implementation.WaitSet(
            count.num_subscriptions,
            count.num_guard_conditions,
            count.num_timers,
            count.num_clients,
            count.num_services,
            0,
            node.context.handle,
        )

    def poll(self) -> bool:
        """Answer up to one request of each kind, and say whether there was any."""
        self._requests.clear_entities()
        self.add_to_wait_set(self._requests)
        self._requests.wait(0)
        if not self.is_ready(self._requests):
            return False
        _run(self.execute(self.take_data()))
        return True

    def deliver(self, handle: Any, result: Any) -> None:
        """Give the result of a goal that has ended to all who ask for it."""
        _run(self._execute_goal(lambda _: result, handle))

    def notify_execute(self, goal_handle: Any, execute_callback: Any) -> None:
        """Start no task: the control loop carries a goal out."""

    def destroy(self) -> None:
        """Withdraw the action."""
        self._node.add_waitable(self)  # which rclpy removes
        super().destroy()


def _run(coroutine: Coroutine[Any, Any, None]) -> None:
    """None of our callbacks waits, so one turn runs a coroutine of the server to its end."""
    with suppress(StopIteration):
        coroutine.send(None)
