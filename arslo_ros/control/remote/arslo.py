"""What a node or a replay calls, to learn for a law that runs elsewhere."""

from typing import Any

from numpy.typing import ArrayLike

from arslo_ros.arrays import Array
from arslo_ros.control.arslo import Arslo
from arslo_ros.control.findings import Finding, Kind
from arslo_ros.control.gains import Gain, History
from arslo_ros.control.remote.loop import RemoteLoop
from arslo_ros.control.samples import as_setpoint
from arslo_ros.errors import LawError
from arslo_ros.law.deployed.content import content_of, first_difference, program_of
from arslo_ros.law.deployed.program import Order
from arslo_ros.lqr.decimation import compacted
from arslo_ros.lqr.history import history_of

__all__ = ["RemoteArslo"]


class RemoteArslo(Arslo):
    """Call `follow` and `accompany` for each of that law's steps, and send it each new `order`."""

    _loop_class = RemoteLoop
    _loop: RemoteLoop

    def accompany(self, state: ArrayLike, command: Array) -> Array | None:
        """Take in a step of the law, and return the noise for a later one."""
        self._loop.sent = command
        self._loop.noise = None
        self.step(state)
        return self._loop.noise

    @property
    def order(self) -> Order:
        """What the law is to apply."""
        return self._loop.order()

    def meet(self, content: dict[str, Any]) -> None:
        """Take in the program that runs. If only that has learned anything, go on from there.

        Raises LawError if it is that of another configuration.
        """
        if key := first_difference(content_of(self._program()), content):
            raise LawError(f"its law has another {key} than this configuration")
        supervisor, learner = self._loop.supervisor, self._loop.learner
        policies = [stage.policy for stage in program_of(content).stages]
        has_learned = supervisor.history.learned or supervisor.history.top.policy.arm
        if has_learned or not (len(policies) > 1 or policies[0].arm):
            return
        K = compacted(policies[0].K, self._n, learner.decimation)
        if K is None or history_of(K, self._n) > learner.tuning.lags:
            raise LawError("its gain has a longer history than this configuration allows")
        self._order(
            "meet", reason := ("continuing from the law that the plugin runs"), content=content
        )
        gains = History(tuple(map(Gain, reversed(policies))))
        gains = gains.with_top(tried=content["learned_on"]["had_trial"])
        kinds = filter(None, [Kind.RESET, supervisor.order])
        findings = [*(Finding(kind, reason) for kind in kinds), *filter(None, [supervisor.stop])]
        self._begin_anew(learner, gains, findings)

    def withdraw(self, reason: str) -> None:
        """Say that the order does not apply, so that no trial can be judged."""
        self._journal.report("control", reason, action="withdraw")
        self._loop.handle(Finding(Kind.UNJUDGED, reason))

    @property
    def slowed(self) -> bool:
        """Whether the reference's time is scaled. Drives may then lag, so nothing is learned."""
        return self.contested

    @slowed.setter
    def slowed(self, value: bool) -> None:
        if value != self.slowed:
            reason = f"the trajectory's time is {'scaled' if value else 'no longer scaled'}"
            self._order("slowed", reason, value=value)
            self._loop.handle(Finding(Kind.CONTESTED, reason, over=not value))

    def _checked(self, value: ArrayLike) -> Array:
        """A reference that has been followed cannot be refused."""
        return as_setpoint(value, self._n)
