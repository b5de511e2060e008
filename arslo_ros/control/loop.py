"""The one loop: a state comes in, supervisor and learner have their say, a command leaves."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from arslo_ros.arrays import Array
from arslo_ros.control.law import Law
from arslo_ros.control.samples import as_sample, require_finite
from arslo_ros.control.supervisor import Supervisor, Zone
from arslo_ros.control.window import CAPACITY
from arslo_ros.errors import StateError
from arslo_ros.learning.events import Event, Phase
from arslo_ros.learning.learner import Executor, Learner
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Loop"]

SIGN_HINT = (
    "if K0 never held the plant, its sign is the likely cause: the law here is u = K x, "
    "so negate a gain from python-control or MATLAB"
)


class Loop:
    """The per-sample half of `Arslo`, which adds the controls, the status and checkpoints."""

    def __init__(
        self,
        settings: LearnerSettings,
        executor: Executor | None,
        on_event: Callable[[Event], object] | None,
    ) -> None:
        self._settings, self._executor, self._on_event = settings, executor, on_event
        self._n, self._m = settings.n, settings.m
        self._steps = 0
        self._every_step = True  # the tuning wants each transition before it answers
        self._supervisor = Supervisor(settings)
        self._begin_with(self._new_learner())
        self._law = Law(settings, self._learner.policy, self._learner.tuning.lags)
        self._phase = self._present_phase()
        self._report("start", f"starting in {self._phase}", settings=settings.model_dump())
        self._learner.report_new_warnings()

    def step(self, state: ArrayLike) -> Array:
        """Learn from the last transition, and return the command (m values) for this state (n).

        Raises StateError for a state of the wrong size or one that is not finite; nothing is then
        learned across it. In the "stopped" phase, returns `safe_command`.
        """
        try:
            x = self._supervisor.locate(as_sample(state, self._n, "state"))
            ordinary = not self._busy and self._supervisor.is_clear(x)
            if not ordinary:
                require_finite(x, self._settings.state_name)
        except StateError:
            self.skip()
            raise
        if not ordinary:
            self._supervise(x, judged=x)
        if self._stop_reason is None:
            self._advance(x)
            command = self._law.command()
        else:
            command = self._law.safe_command()
        self._steps += 1
        return command

    def observe(self, state: ArrayLike, command: ArrayLike) -> None:
        """Learn as `step` does, from the `command` that another controller gave at `state`.

        The state limits stop nothing here. Raises StateError as `step` does.
        """
        try:
            x = self._supervisor.locate(as_sample(state, self._n, "state"))
            sent = as_sample(command, self._m, "command")
            require_finite(x, self._settings.state_name)
            require_finite(sent, self._settings.input_name)
        except StateError:
            self.skip()
            raise
        if self._busy:
            self._supervise(x, judged=self._supervisor.reference)
        if self._stop_reason is None:
            self._advance(x)
            self._law.note(sent)
        self._steps += 1

    def catch_up(self) -> None:
        """Do now the bookkeeping that would delay the next `step`, if there is any.

        A loop that minds latency calls this once each command is on its way.
        """
        if not (self._law.prepared or self._every_step or self._busy):
            self._look()

    def skip(self) -> None:
        """Say that the next state is not one period after the last, so it is no transition."""
        self._absorb()
        self._law.window.cut()

    def _new_learner(self) -> Learner:
        return Learner(self._settings, self._executor, self._report)

    def _begin_with(self, learner: Learner) -> None:
        self._learner = learner
        self._supervisor.forget()
        self._warmup_steps = None if learner.tuning.warming else 0
        self._stop_reason: str | None = None
        self._tripped = False  # control itself led to the stop
        self._frozen = self._held = False
        self._rescued = False  # this fallback plays the learned policy, as K0 has done worse
        self._arriving = True  # the next state is none of this controller's doing
        self._busy = True  # the next step must pass the supervisor, wherever the state is

    def _supervise(self, x: Array, judged: Array) -> None:
        """The long way: a first step, a state near a limit, a fallback or a moving setpoint."""
        if self._stop_reason is not None:
            return
        supervisor, arriving, self._arriving = self._supervisor, self._arriving, False
        if arriving:
            self._law.window.fill(x, self._law.holding(supervisor.reference))
        if supervisor.travelling:
            supervisor.travel(judged)
            self._law.prepared = 0
        was_clear, was_settling = supervisor.zone is Zone.CLEAR, supervisor.settling
        zone = supervisor.watch(judged)
        if zone is Zone.PAST:
            self._stop_at_limit(supervisor.describe(judged), arriving)
        elif zone is Zone.NEAR and was_clear:
            self._back_off(supervisor.describe(judged), arriving)
        elif was_settling and not supervisor.settling:
            self.skip()
            self._refresh("the state has settled")
        self._busy = bool(supervisor.settling or supervisor.travelling)

    def _back_off(self, reason: str, arriving: bool) -> None:
        """Near a limit: leave whichever law brought the state there."""
        self.skip()
        learner = self._learner
        if not (arriving or self._held):
            on_K0 = learner.on_initial_gain or (self._phase is Phase.FALLBACK and not self._rescued)
            self._rescued = on_K0 and learner.take_learned()
            if self._rescued:
                reason += "; K0 does worse than the gain learned before, which takes over"
                self._report("warning", reason)
            else:
                learner.retreat(forget=not learner.tuning.warming, gently=learner.tuning.warming)
        self._refresh(reason)

    def _stop_at_limit(self, reason: str, arriving: bool) -> None:
        self.skip()
        if arriving:
            reason += "; it was there before control began"
        elif self._warmup_steps is None:
            reason += f"; {SIGN_HINT}"
        self._learner.pending = None
        self._stop_reason, self._tripped = reason, not arriving
        self._refresh(reason)

    def _advance(self, x: Array) -> None:
        """Take in the state, and see that the law is ready to answer it."""
        law, learner = self._law, self._learner
        law.window.push_state(x)
        if learner.pending is not None and learner.pending.done():
            self._end_solve()
        if not law.prepared:
            self._look()

    def _look(self) -> None:
        """Fold in the new transitions, solve if that is due, and prepare the next few steps."""
        learner = self._learner
        self._absorb()
        if self._learns() and not learner.pending and learner.tuning.is_due(learner.statistics):
            self._begin_solve(inline=False)
            if self._executor is None:
                self._end_solve()
        noise, steps = None, CAPACITY
        if self._learns():
            noise = learner.tuning.noise_factor(learner.statistics)
            steps = learner.tuning.stride(learner.statistics)
        self._law.prepare(self._supervisor.reference, noise, steps)
        self._every_step = steps == 1

    def _absorb(self) -> None:
        rows, complete = self._law.window.take()
        change = self._learner.absorb(rows, complete) if self._learns() else None
        if change:
            self._learner.retreat(forget=True)
            self._supervisor.unsettle()
            self._refresh(change)

    def _begin_solve(self, *, inline: bool) -> None:
        size = self._n + self._learner.tuning.lags * (self._n + self._m)
        recent = self._law.window.recent(size).copy()
        self._learner.begin_solve(recent, self._supervisor.reference, self._steps, inline=inline)

    def _end_solve(self) -> None:
        refutation = self._learner.end_solve()
        if refutation:
            self._learner.retreat(forget=False, keep_spare=False)
            self._supervisor.unsettle()
        elif self._warmup_steps is None and not self._learner.tuning.warming:
            self._warmup_steps = self._steps
        self._refresh(refutation or "warm-up is over")

    def _learns(self) -> bool:
        return not self._frozen and self._phase in (Phase.WARMUP, Phase.LEARNING)

    def _present_phase(self) -> Phase:
        if self._stop_reason is not None:
            return Phase.STOPPED
        if self._held or self._supervisor.settling:
            return Phase.FALLBACK
        return Phase.WARMUP if self._learner.tuning.warming else Phase.LEARNING

    def _refresh(self, reason: str) -> None:
        """Bring the law and the phase in line with all that has been decided."""
        learner, phase = self._learner, self._present_phase()
        self._rescued &= phase is Phase.FALLBACK and not self._held
        on_K0 = phase is Phase.FALLBACK and not self._rescued
        self._law.policy = learner.initial_policy() if on_K0 else learner.policy
        self._law.prepared, self._busy = 0, True
        if phase is not self._phase:
            self._phase = phase
            self._report("phase", reason, phase=str(phase))

    def _report(self, kind: str, reason: str, **details: Any) -> None:
        if self._on_event:
            self._on_event(Event(self._steps, kind, reason, details))
