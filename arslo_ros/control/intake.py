"""Decide whether a state reaches the loop at all, or is answered with the safe command."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.loop import Loop
from arslo_ros.control.modes import Cause, Mode
from arslo_ros.control.samples import require_finite
from arslo_ros.control.screening.screen import Screen

__all__ = ["Intake"]


class Intake:
    """Closed while the drives are off, a signal is frozen, or a person has yet to say resume."""

    def __init__(self, loop: Loop) -> None:
        self._loop, self._settings = loop, loop.settings
        self.enabled, self.waiting = True, False
        self._frozen: dict[int, float] = {}  # each signal, and the value that it repeats
        self._open = True
        self.renew()

    def renew(self) -> None:
        """Forget what is usual for this machine."""
        screens = self._settings.screening and self._settings.tuning == "practical"
        self._screen = Screen(self._loop) if screens else None
        self._frozen, self.waiting = {}, False
        self._reopen()

    def step(self, state: Array) -> Array:
        """Return the command for `state`. Raises StateError if that is not finite."""
        loop, screen = self._loop, self._screen
        x = loop.reference.locate(state)
        if not (self._open or self._thaws(state)):
            return loop.idle()
        if screen is None or loop.mode is Mode.STOPPED:
            return loop.step(x)
        command = loop.step(screen.admit(x))
        screen.note(command)
        if screen.frozen:
            self._freeze(screen.frozen, state)
            return loop.law.safe_command()
        return command

    def observe(self, state: Array, command: Array) -> None:
        """Learn from another controller's finite `command` at the finite `state`."""
        loop = self._loop
        x = loop.reference.locate(state)
        if self._screen and self._screen.has_samples:
            self._screen.restart()  # it judges by limits that another controller does not know
        if not (self._open or self._thaws(state)):
            loop.idle()
        else:
            loop.observe(x, command)

    def skip(self) -> None:
        """Make no transition from the last state to the next."""
        self._loop.skip()
        if self._screen:
            self._screen.skip()

    def interrupt(self, reason: str, cause: Cause) -> None:
        """Note that the safe command has gone out, and that control will begin anew."""
        if self._screen:
            self._screen.restart()
        self._loop.interrupt(reason, cause)
        self.wait()

    def wait(self) -> None:
        """Wait for a person, if the settings ask for that."""
        self.waiting = not self._settings.auto_resume
        self._reopen()

    def enable(self, on: bool) -> None:
        """Take in whether the drives are on."""
        self.enabled = on
        if not on and self._loop.has_commanded:
            self.interrupt("the drives are off", Cause.UNSETTLED)
        self._reopen()

    def release(self) -> bool:
        """End a wait, or a verdict that signals are frozen. Say whether there was one."""
        held = self.waiting or bool(self._frozen)
        if self._screen:
            self._screen.pardon([*self._frozen])
        self._frozen, self.waiting = {}, False
        self._reopen()
        return held

    def obstacle(self) -> str | None:
        """Say why the command is the safe one, if it is for no stop."""
        if not self.enabled:
            return "the drives are off"
        if self._frozen:
            names = ", ".join(map(self._settings.state_name, self._frozen))
            return f"frozen, or braked: {names}; the command is the safe one until that changes"
        return "waiting for a person to call resume" if self.waiting else None

    def warnings(self) -> list[str]:
        """Say what keeps the loop from controlling or learning."""
        found = self.obstacle(), self._screen.spell.warning if self._screen else None
        return [warning for warning in found if warning]

    def _freeze(self, signals: list[int], state: Array) -> None:
        self._frozen = {index: float(state[index]) for index in signals}
        name = self._settings.state_name(signals[0])
        reason = self.obstacle() or ""
        self._loop.report("screened", reason, fault="frozen", signal=name)
        self._loop.disturbance.rewind()
        self.interrupt(reason, Cause.UNSETTLED)

    def _thaws(self, state: Array) -> bool:
        require_finite(state, self._settings.state_name)
        if np.any(state[[*self._frozen]] != [*self._frozen.values()]):
            self._frozen = {i: value for i, value in self._frozen.items() if state[i] == value}
        return self._reopen()

    def _reopen(self) -> bool:
        self._open = self.enabled and not (self.waiting or self._frozen)
        return self._open
