"""Moves the joints between our side and their owners, the controllers that have them otherwise.

Our side is the listener, or the plugin with the trajectory controller in front of it. An owner
takes along all the controllers that it commands.

The joints are taken once the first command that is not a safe one is out, at the start and after
`clear` or `reset`, and nothing is learned until they have been. They stay where they are if a
controller is not loaded and configured, if a switch either way would throw or drop the arm, if the
manager refuses, or if it is silent for 5 s. An exit waits up to 2 s for them to be handed back.

The listener subscribes even while it is inactive, but drops what it heard then.
"""

import time
from collections.abc import Callable, Mapping

from rclpy.node import Node

from arslo_ros.errors import SettingsError
from arslo_ros.nodes.safety.controller_manager import ControllerManager, ManagerError, Waiting
from arslo_ros.nodes.safety.controllers import Listing, chain_from, feeders_of, joints_of
from arslo_ros.nodes.safety.dangers import dangers, questions
from arslo_ros.settings.listener import listener_of, owners_of
from arslo_ros.settings.model import Settings
from arslo_ros.signals.paths import near

__all__ = ["Handover", "our_side"]

# All in seconds.
_REVIEW = 1.0  # between looks at who has the joints, and between tries to hand them back
_LONGEST_GOODBYE = 2.0
_POLL = 0.002


def our_side(settings: Settings, loaded: Listing) -> list[str]:
    """Return the controllers that apply our law, from the head of their chain on."""
    name = listener_of(settings) or ""
    if not settings.plugin:
        return chain_from([name], loaded)
    feeders = feeders_of(name, loaded)
    active = [feeder for feeder in feeders if loaded[feeder].state == "active"]
    return [*(active or feeders)[:1], name]


class Handover:
    """Works toward the last of `take` and `give_back`, for as long as `poll` is called.

    `tell` gets each switch that was made. `weights` are those of `dangers`. Raises SettingsError.

    Attributes:
        has_joints: Whether our commands reach the joints.
        loss: Why the joints could not be taken, or kept. `give_back` clears it.
        trouble: Why they could not be handed back, or looked after.
    """

    def __init__(
        self,
        node: Node,
        settings: Settings,
        tell: Callable[[str], None],
        weights: Mapping[str, float] | None = None,
    ) -> None:
        self._settings = settings
        self._weights = weights or {}
        self._listener, self._owners = _names(settings)
        self._other = " and ".join(self._owners)
        self._manager = ControllerManager(node, settings.controller_manager)
        self._tell = tell
        self.has_joints = False
        self.loss: str | None = None
        self.trouble: str | None = None
        self._wanted: bool | None = None  # whether to have the joints; None leaves them be
        self._has_had_joints = False  # since they were last handed back
        self._job: Waiting[None] | None = None
        self._due = 0.0

    def take(self) -> None:
        """Take the joints, and watch that they stay ours."""
        if not self._wanted:
            self._wanted = True
            self._due = 0.0

    def give_back(self) -> None:
        """Hand the joints back, if our side has them or has let them go."""
        self._wanted = False
        self._due = 0.0
        self.has_joints = False
        self.loss = None

    def leave(self) -> None:
        """Ask for no further switch."""
        self._wanted = None

    def poll(self) -> None:
        """Do the next piece of the work, without waiting."""
        if self._job is None:
            if self._wanted is None or time.monotonic() < self._due:
                return
            self._job = self._work(self._wanted)
            self._due = time.monotonic() + _REVIEW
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
            loaded = yield from self._manager.controllers()
            if wanted is self._wanted:
                yield from self._keep(loaded) if wanted else self._return(loaded)
            self.trouble = None
        except ManagerError as error:
            if not wanted:
                self.trouble = self._not_returned(str(error))
            elif self.has_joints:
                self.trouble = f"who has the joints is not known: {error}"
            elif self._wanted:
                self.loss = f"the joints could not be taken from {self._other}: {error}"

    def _keep(self, loaded: Listing) -> Waiting[None]:
        ours = our_side(self._settings, loaded)
        owners = chain_from(self._owners, loaded)
        if self.has_joints:
            if not _active([self._listener], loaded):  # someone has decided so: do not snatch them
                self.has_joints = False
                self.loss = f"{self._listener} no longer has the joints"
            return
        for name in (*ours, *owners):  # never take what could not be handed back
            if name not in loaded:
                raise ManagerError(f"{name} is not loaded{near(name, loaded)}")
            if loaded[name].state not in ("active", "inactive"):
                raise ManagerError(f"{name} is {loaded[name].state}")
        if not _active([self._listener], loaded):
            answers = yield from self._manager.parameters(questions(owners, loaded))
            if found := dangers(self._settings, ours, owners, loaded, answers, self._weights):
                raise ManagerError("; and ".join(found))
        if self._wanted:
            yield from self._move(owners, ours, loaded)
            self.has_joints = self._wanted is True
            self._has_had_joints = True
            self._tell(f"{self._listener} has the joints, in place of {self._other}")

    def _return(self, loaded: Listing) -> Waiting[None]:
        ours = our_side(self._settings, loaded)
        owned = joints_of(_active(list(loaded), loaded), loaded)
        are_loose = self._has_had_joints and bool(joints_of(ours, loaded).keys() - owned.keys())
        if _active([self._listener], loaded) or are_loose:
            yield from self._move(ours, chain_from(self._owners, loaded), loaded)
            self._tell(f"the joints were handed back to {self._other}")
        self._has_had_joints = False
        if self._wanted is False:
            self._wanted = None

    def _move(self, source: list[str], target: list[str], loaded: Listing) -> Waiting[None]:
        """A strict switch fails on a controller that is already as it should be."""
        leaving = [name for name in _active(source, loaded) if name not in target]
        coming = [name for name in target if not _active([name], loaded)]
        if leaving or coming:
            yield from self._manager.switch(coming, leaving)

    def _not_returned(self, reason: str) -> str:
        return f"the joints could not be handed back to {self._other}: {reason}"


def _active(names: list[str], loaded: Listing) -> list[str]:
    return [name for name in names if name in loaded and loaded[name].state == "active"]


def _names(settings: Settings) -> tuple[str, list[str]]:
    listener = listener_of(settings)
    owners = owners_of(settings)
    if not listener:
        raise SettingsError(
            "listener: missing; handover needs the name of the ros2_control controller that takes "
            f"our commands, and {settings.command[0]} does not show it"
        )
    if listener in owners:
        raise SettingsError(
            f"handover: {listener} takes our own commands; name the controller that owns the "
            "joints otherwise"
        )
    return listener, owners
