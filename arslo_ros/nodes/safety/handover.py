"""Moves the joints between the ros2_control controller that takes our commands and another.

It uses list_controllers and a strict switch_controller. The joints go to the listener once the
first command that is not a safe one is out, at the start and after `clear` or `reset`, and nothing
is learned until they have. They go back on a stop, a deactivation or an exit, which waits up to 2 s
for that. They stay where they are if either controller is not loaded and configured, if the manager
refuses, or if it is silent for 5 s.

The listener subscribes even while it is inactive, but drops what it heard then.
"""

import time
from collections.abc import Callable

from rclpy.node import Node

from arslo_ros.errors import SettingsError
from arslo_ros.nodes.safety.controller_manager import ControllerManager, ManagerError, Waiting
from arslo_ros.settings.listener import listener_of
from arslo_ros.settings.model import Settings
from arslo_ros.signals.paths import near

__all__ = ["Handover"]

# All in seconds.
_REVIEW = 1.0  # between looks at who has the joints, and between tries to hand them back
_LONGEST_GOODBYE = 2.0
_POLL = 0.002


class Handover:
    """Works toward the last of `take` and `give_back`, for as long as `poll` is called.

    `tell` gets each switch that was made. Raises SettingsError.

    Attributes:
        holds: Whether our commands reach the joints.
        loss: Why the joints could not be taken, or kept. `give_back` clears it.
        trouble: Why they could not be handed back, or looked after.
    """

    def __init__(self, node: Node, settings: Settings, tell: Callable[[str], None]) -> None:
        self._listener, self._other = _names(settings)
        self._manager, self._tell = ControllerManager(node, settings.controller_manager), tell
        self.holds = False
        self.loss: str | None = None
        self.trouble: str | None = None
        self._wanted: bool | None = None  # whether to have the joints; None leaves them be
        self._job: Waiting[None] | None = None
        self._due = 0.0

    def take(self) -> None:
        """Take the joints, and watch that they stay ours."""
        if not self._wanted:
            self._wanted, self._due = True, 0.0

    def give_back(self) -> None:
        """Hand the joints back, if the listener has them."""
        self._wanted, self._due, self.holds, self.loss = False, 0.0, False, None

    def leave(self) -> None:
        """Ask for no further switch."""
        self._wanted = None

    def poll(self) -> None:
        """Do the next piece of the work, without waiting."""
        if self._job is None:
            if self._wanted is None or time.monotonic() < self._due:
                return
            self._job, self._due = self._work(self._wanted), time.monotonic() + _REVIEW
        if next(self._job, True):
            self._job = None

    def finish(self) -> None:
        """Wait a short while for the joints to be handed back, if that has been asked for."""
        deadline = time.monotonic() + _LONGEST_GOODBYE
        while self._wanted is False:
            if time.monotonic() > deadline:
                self.trouble = self.trouble or self._not_returned("the manager does not answer")
                return
            self.poll()
            time.sleep(_POLL)

    def close(self) -> None:
        """Drop any call that is under way."""
        if self._job:
            self._job.close()
        self._manager.close()

    def _work(self, wanted: bool) -> Waiting[None]:
        try:
            # A strict switch fails on a controller that is already as it should be.
            states = yield from self._manager.states()
            if wanted is self._wanted:
                yield from self._keep(states) if wanted else self._return(states)
            self.trouble = None
        except ManagerError as error:
            if not wanted:
                self.trouble = self._not_returned(str(error))
            elif self.holds:
                self.trouble = f"who has the joints is not known: {error}"
            elif self._wanted:
                self.loss = f"the joints could not be taken from {self._other}: {error}"

    def _keep(self, states: dict[str, str]) -> Waiting[None]:
        listens = states.get(self._listener) == "active"
        if self.holds:
            if not listens:  # a person or a guard has decided so: do not snatch them back
                self.holds, self.loss = False, f"{self._listener} no longer has the joints"
            return
        for name in (self._listener, self._other):  # never take what could not be handed back
            if name not in states:
                raise ManagerError(f"{name} is not loaded{near(name, states)}")
            if states[name] not in ("active", "inactive"):
                raise ManagerError(f"{name} is {states[name]}")
        leaving = [self._other] if states[self._other] == "active" else []
        if leaving or not listens:
            yield from self._manager.switch([] if listens else [self._listener], leaving)
        self.holds = self._wanted is True
        self._tell(f"{self._listener} has the joints, in place of {self._other}")

    def _return(self, states: dict[str, str]) -> Waiting[None]:
        if states.get(self._listener) == "active":
            coming = [] if states.get(self._other) == "active" else [self._other]
            yield from self._manager.switch(coming, [self._listener])
            self._tell(f"the joints were handed back to {self._other}")
        if self._wanted is False:
            self._wanted = None

    def _not_returned(self, reason: str) -> str:
        return f"the joints could not be handed back to {self._other}: {reason}"


def _names(settings: Settings) -> tuple[str, str]:
    listener, other = listener_of(settings), (settings.handover or "").rpartition("/")[2]
    if not listener:
        raise SettingsError(
            "listener: missing; handover needs the name of the ros2_control controller that takes "
            f"our commands, and {settings.command[0]} does not show it"
        )
    if listener == other:
        raise SettingsError(
            f"handover: {other} takes our own commands; name the controller that owns the "
            "joints otherwise"
        )
    return listener, other
