"""What a person or the drives can ask of a running controller."""

from typing import Any

from arslo_ros.control.intake import Intake
from arslo_ros.control.loop import Loop
from arslo_ros.control.modes import FROZEN, Cause, Mode
from arslo_ros.errors import ControlError
from arslo_ros.learning.tuning import News

__all__ = ["Orders", "standing_orders"]


class Orders:
    """The part of `Arslo` that takes orders. Each is an event, so that replay can repeat it."""

    _loop: Loop
    _intake: Intake

    def freeze(self) -> None:
        """Keep the proven gain, and stop exploring and learning, until `resume`."""
        self._control("freeze", "learning was frozen", Cause.FREEZE)

    def fall_back(self) -> None:
        """Play K0 with no noise until `resume`. What was learned is kept."""
        self._control("fall_back", "K0 was asked for", Cause.FALL_BACK)

    def resume(self) -> None:
        """End a wait for a person or, if there is none, undo `freeze` and `fall_back`."""
        if self._loop.mode is Mode.STOPPED:
            self._control("resume", "it does not end a stop")
            return
        if self._intake.release():
            self._control("resume", "control was resumed")
            return
        if self._loop.mode is Mode.HELD:
            self._loop.start.returning = True
        self._control("resume", "learning was resumed", Cause.RESUME)

    def clear(self) -> None:
        """End a stop and keep the gain. The reference sets off from wherever the machine is."""
        loop, reason = self._loop, "the stop was cleared"
        if loop.mode is not Mode.STOPPED:
            raise ControlError("there is no stop to clear")
        self._control("clear", reason)
        loop.stop_reason, loop.tripped, before = None, False, loop.before_stop
        self._intake.interrupt(reason, Cause.CLEAR)
        loop.change(standing_orders(frozen=before in FROZEN, held=before is Mode.HELD), reason)

    def revert(self) -> None:
        """Go back to the proven gain before the one in use, and freeze, so that it stays."""
        loop, reason = self._loop, "an earlier gain was asked for"
        if not (loop.mode is Mode.TRIAL or len(loop.player.proven_rungs()) > 1):
            raise ControlError("there is no gain before K0")
        self._control("revert", reason)
        loop.revert(reason)
        loop.before_stop = Mode.FROZEN if loop.before_stop is not Mode.HELD else Mode.HELD
        loop.change([Cause.FREEZE], reason)

    def approve(self) -> None:
        """Begin the trial of the gain that waits, under `approve_gains`."""
        loop = self._loop
        if not loop.learner.proposal:
            raise ControlError("no gain waits for approval")
        if loop.mode is not Mode.EXPLORING:
            raise ControlError(f"a trial cannot begin now, as the mode is {loop.mode}")
        self._control("approve", "a gain was approved")
        loop.approve()

    def reject(self) -> None:
        """Drop the gain that waits for approval. A later one will be a shorter step."""
        if not self._loop.learner.proposal:
            raise ControlError("no gain waits for approval")
        self._control("reject", "a gain was rejected")
        self._loop.learner.hear(News.ROLLED_BACK)

    def stop(self, reason: str = "a stop was asked for") -> None:
        """Return the safe command from now on, until `clear` or `reset`."""
        self._loop.stop_reason = self._loop.stop_reason or reason
        self._control("stop", reason, Cause.STOP)

    def reset(self) -> None:
        """Forget all that was learned, clear a stop, and warm up again under K0."""
        loop, reason = self._loop, "the controller was reset"
        self._control("reset", reason)
        loop.begin_with(loop.new_learner())
        self._intake.renew()
        loop.change([Cause.RESET], reason)

    def retime(self, period: float) -> None:
        """Go on at another period, without the data so far. The mode and the reference stay."""
        if self._loop.learner.updates or self._intake.obstacle():
            raise ControlError("the period can change only in control, before the first new gain")
        self._control("retime", f"the period is now {period:g} s", value=period)
        self._loop.retime(period)
        self._intake.renew()

    @property
    def enabled(self) -> bool:
        """Whether the drives are on. While they are not, `step` returns the safe command."""
        return self._intake.enabled

    @enabled.setter
    def enabled(self, on: bool) -> None:
        if bool(on) != self.enabled:
            self._control("enabled", f"the drives are {'on' if on else 'off'}", value=bool(on))
            self._intake.enable(bool(on))

    @property
    def contested(self) -> bool:
        """Whether someone else commands the machine too. Nothing is learned while they do."""
        return self._loop.disturbance.contested

    @contested.setter
    def contested(self, value: bool) -> None:
        if bool(value) != self.contested:
            reason = f"{'someone' if value else 'nobody'} else commands the machine"
            self._control("contested", reason, value=bool(value))
            self._loop.disturbance.contest(bool(value))

    def _control(
        self, action: str, reason: str, cause: Cause | None = None, **details: Any
    ) -> None:
        self._loop.report("control", reason, action=action, **details)
        self._loop.skip()
        self._loop.learner.pending = None
        if cause:
            self._loop.change([cause], reason)


def standing_orders(frozen: bool, held: bool) -> list[Cause]:
    """Return what brings an operator's standing order back."""
    return [Cause.FALL_BACK] if held else [Cause.FREEZE] * frozen
