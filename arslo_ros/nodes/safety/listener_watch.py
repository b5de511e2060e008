"""Asks the controller manager whether the listener is active, where no hand-over sees to that.

An inactive listener subscribes all the same, and commands that nothing applies teach nothing.
"""

import time

from rclpy.node import Node

from arslo_ros.nodes.safety.controller_manager import ControllerManager, ManagerError, Waiting

__all__ = ["ListenerWatch"]

_REVIEW = 0.25  # seconds


class ListenerWatch:
    """Attributes:
    state: The listener's, or None if the manager is not there or does not list it.
    """

    def __init__(self, node: Node, manager: str, listener: str) -> None:
        self._manager = ControllerManager(node, manager)
        self._listener = listener
        self.state: str | None = None
        self._job: Waiting[None] | None = None
        self._due = 0.0

    @property
    def ignores_commands(self) -> bool:
        """Whether the listener is known to ignore its commands."""
        return self.state not in (None, "active")

    def warnings(self) -> list[str]:
        """Say so, if it does."""
        fault = f"{self._listener} is {self.state}, so it ignores the commands: activate it"
        return [fault] if self.ignores_commands else []

    def poll(self) -> None:
        """Do the next piece of the work, without waiting."""
        if self._job is None and time.monotonic() >= self._due:
            self._due = time.monotonic() + _REVIEW
            self._job = self._look() if self._manager.is_there else None
        if self._job and next(self._job, True):
            self._job = None

    def close(self) -> None:
        """Drop any call that is under way."""
        if self._job:
            self._job.close()
        self._manager.close()

    def _look(self) -> Waiting[None]:
        try:
            listener = (yield from self._manager.controllers()).get(self._listener)
        except ManagerError:
            listener = None
        self.state = listener.state if listener else None
