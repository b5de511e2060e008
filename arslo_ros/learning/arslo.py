"""The one loop: simulation, benchmarks, replay and the node all drive this class."""

import os
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from arslo_ros.arrays import Array
from arslo_ros.errors import StateError
from arslo_ros.learning.checkpoint import Checkpoint, identity_of, read_checkpoint, write_checkpoint
from arslo_ros.learning.events import Event, Phase
from arslo_ros.learning.law import Law
from arslo_ros.learning.learner import Executor, Learner
from arslo_ros.learning.samples import as_sample, require_finite
from arslo_ros.learning.supervisor import Supervisor, Zone
from arslo_ros.learning.window import CAPACITY
from arslo_ros.lqr.history import history_of
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.settings.shapes import as_vector

__all__ = ["Arslo"]

SIGN_HINT = (
    "K0 never held the plant, and its sign is the likely cause: the law here is u = K x, "
    "so negate a gain from python-control or MATLAB"
)


class Arslo:
    """Learns the optimal LQR of an unknown plant x⁺ = A x + B u + w while it controls it.

    The cost of a step is xᵀQx + uᵀRu, and the law is **u = K x**: negate a gain from
    python-control or MATLAB. `K0` is m × n and must stabilise the plant; `Q` and `R` are each a
    scalar, a diagonal or a matrix. The options are the keys of `LearnerSettings`.

    Solves run inline, so `seed` fixes the whole run, unless an `executor` is given. `on_event`
    receives an `Event` for each decision. Raises SettingsError for a setting that cannot be used.
    One thread at a time may use an instance.
    """

    def __init__(
        self,
        K0: ArrayLike,
        Q: ArrayLike,
        R: ArrayLike,
        *,
        executor: Executor | None = None,
        on_event: Callable[[Event], object] | None = None,
        **options: Any,
    ) -> None:
        given = {"initial_gain": K0, "state_cost": Q, "input_cost": R}
        self._start(LearnerSettings.parse(options | given), executor, on_event)

    @classmethod
    def from_settings(
        cls,
        settings: LearnerSettings,
        *,
        executor: Executor | None = None,
        on_event: Callable[[Event], object] | None = None,
    ) -> Self:
        """Return the controller of parsed settings, such as a node's configuration."""
        controller = cls.__new__(cls)
        controller._start(settings, executor, on_event)
        return controller

    def _start(
        self,
        settings: LearnerSettings,
        executor: Executor | None,
        on_event: Callable[[Event], object] | None,
    ) -> None:
        self._settings, self._executor, self._on_event = settings, executor, on_event
        self._n = settings.n
        self._Q, self._R = np.array(settings.state_cost), np.array(settings.input_cost)
        self._steps = 0
        self._supervisor = Supervisor(settings)
        self._begin_learning()
        self._law = Law(settings, self._learner.policy, self._learner.tuning.lags)
        self._phase = self._present_phase()
        self._report("start", f"starting in {self._phase}", settings=settings.model_dump())
        self._learner.report_new_warnings()

    def _begin_learning(self) -> None:
        self._learner = Learner(self._settings, self._executor, self._report)
        self._warmup_steps = None if self._learner.tuning.warming else 0
        self._stop_reason: str | None = None
        self._tripped = False  # the stop is the supervisor's
        self._frozen = self._held = False
        self._rescued = False  # this fallback plays the spare policy, as K0 has failed
        self._fresh = True  # the window holds no past yet
        self._busy = True  # the next step cannot take the short way

    def step(self, state: ArrayLike) -> Array:
        """Learn from the last transition, and return the command (m values) for this state (n).

        Raises StateError for a state of the wrong size or one that is not finite; nothing is then
        learned across it. In the "stopped" phase, returns `safe_command`.
        """
        x = self._locate(state)
        if self._busy or not self._supervisor.is_clear(x):
            self._require_finite(x)
            self._supervise(x)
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
        x = self._locate(state)
        self._require_finite(x)
        try:
            sent = as_sample(command, len(self._R), "command")
            require_finite(sent, self._settings.input_name)
        except StateError:
            self.skip()
            raise
        if self._busy:
            self._supervise(self._supervisor.reference, start=x)
        if self._stop_reason is None:
            self._advance(x)
            self._law.note(sent)
        self._steps += 1

    def skip(self) -> None:
        """Say that the next state is not one period after the last, so as to learn nothing false."""
        self._absorb()
        self._law.window.cut()

    def interrupt(self, reason: str = "control was interrupted") -> None:
        """Say that the safe command has gone out. Control resumes under K0 first."""
        self._report("control", reason, action="interrupt")
        self.skip()
        self._law.safe_command()
        self._supervisor.unsettle()
        self._refresh(reason)

    def update(self) -> None:
        """Solve now, inline, on all the data so far."""
        self._absorb()
        self._begin_solve(inline=True)
        self._end_solve()

    def freeze(self) -> None:
        """Keep the gain, and stop exploring and learning, until `resume`. Limits still act."""
        self._control("freeze", "learning was frozen")
        self._frozen = True
        self._refresh("learning was frozen")

    def fall_back(self) -> None:
        """Play K0 with no noise until `resume`. What was learned is kept."""
        self._control("fall_back", "K0 was asked for")
        self._held = True
        self._refresh("K0 was asked for")

    def resume(self) -> None:
        """Undo `freeze` and `fall_back`. Only `reset` undoes a stop."""
        self._control("resume", "learning was resumed")
        self._frozen = self._held = False
        self._refresh("learning was resumed")

    def stop(self, reason: str = "a stop was asked for") -> None:
        """Return the safe command from now on, until `reset`."""
        self._control("stop", reason)
        self._stop_reason = self._stop_reason or reason
        self._refresh(reason)

    def reset(self) -> None:
        """Forget all that was learned, clear a stop, and warm up again under K0."""
        self._control("reset", "the controller was reset")
        self._begin_learning()
        self._supervisor.settling, self._supervisor.zone = 0, Zone.CLEAR
        self._refresh("the controller was reset")

    @property
    def setpoint(self) -> Array:
        """The state to hold. Where states are limited, a new one is approached gradually."""
        return self._supervisor.setpoint.copy()

    @setpoint.setter
    def setpoint(self, value: ArrayLike) -> None:
        setpoint = as_vector("setpoint", value, self._n, "state")
        self._report("control", "new setpoint", action="setpoint", value=setpoint.tolist())
        self._supervisor.aim(setpoint)
        self._busy = True

    @property
    def gain(self) -> Array:
        """K in use, for u = K x: m × n, then columns for u₋₁, x₋₁, u₋₂, ... if it has history."""
        return self._law.policy.K.copy()

    @property
    def phase(self) -> Phase:
        """Equal to "warmup", "learning", "fallback" or "stopped"."""
        return self._phase

    @property
    def steps(self) -> int:
        """The steps done so far."""
        return self._steps

    @property
    def updates(self) -> int:
        """The gains accepted so far."""
        return self._learner.updates

    @property
    def warmup_steps(self) -> int | None:
        """The step at which the first warm-up ended; None until then."""
        return self._warmup_steps

    @property
    def settings(self) -> LearnerSettings:
        """The settings, in their full shapes."""
        return self._settings

    def cost(self, state: ArrayLike, command: ArrayLike) -> float:
        """Return xᵀQx + uᵀRu, with x from the setpoint and u from the command that holds it."""
        reference = self._supervisor.reference
        x = self._supervisor.locate(as_sample(state, self._n, "state")) - reference
        u = as_sample(command, len(self._R), "command") - self._law.holding(reference)
        u -= self._settings.trim
        return float(x @ self._Q @ x + u @ self._R @ u)

    def status(self) -> dict[str, Any]:
        """Return what the controller believes, as JSON values. "warnings" lists what is amiss."""
        status = self._learner.tuning.status()
        if self._stop_reason:
            status["warnings"] = [f"stopped until reset: {self._stop_reason}", *status["warnings"]]
        return status | {
            "phase": str(self._phase),
            "tuning": self._settings.tuning,
            "frozen": self._frozen,
            "steps": self._steps,
            "samples": self._learner.statistics.count,
            "updates": self.updates,
            "warmup_steps": self._warmup_steps,
            "history": history_of(self._law.policy.K, self._n),
            "solving": self._learner.pending is not None,
        }

    def checkpoint(self) -> Checkpoint:
        """Return what has been learned. It is cheap, and no later step changes it."""
        learner = self._learner
        return Checkpoint(
            identity=identity_of(self._settings),
            statistics=learner.statistics,
            policy=learner.policy,
            tuning=learner.tuning.state(),
            steps=self._steps,
            updates=learner.updates,
            warmup_steps=self._warmup_steps,
            frozen=self._frozen,
            held=self._held,
            tripped=self._stop_reason if self._tripped else None,
        )

    def restore(self, checkpoint: Checkpoint) -> None:
        """Go on from a checkpoint. Raises CheckpointError, and changes nothing, if it is foreign."""
        learner = Learner(self._settings, self._executor, self._report)
        checkpoint.load_into(learner, self._settings)
        self._control("restore", "resuming from a checkpoint", checkpoint=checkpoint.to_json())
        self._learner, self._fresh = learner, True
        self._steps, self._warmup_steps = checkpoint.steps, checkpoint.warmup_steps
        self._frozen, self._held = checkpoint.frozen, checkpoint.held
        self._stop_reason, self._tripped = checkpoint.tripped, checkpoint.tripped is not None
        self._law.reseed(self._steps)
        self._refresh(checkpoint.tripped or "resuming from a checkpoint")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, atomically. Raises CheckpointError."""
        write_checkpoint(self.checkpoint(), path)

    def load(self, path: str | os.PathLike[str]) -> None:
        """Go on from a checkpoint file. Raises CheckpointError if it is damaged or foreign."""
        self.restore(read_checkpoint(path))

    def _locate(self, state: ArrayLike) -> Array:
        try:
            return self._supervisor.locate(as_sample(state, self._n, "state"))
        except StateError:
            self.skip()
            raise

    def _require_finite(self, x: Array) -> None:
        try:
            require_finite(x, self._settings.state_name)
        except StateError:
            self.skip()
            raise

    def _supervise(self, x: Array, start: Array | None = None) -> None:
        """The long way: the first step, a state near a limit, a fallback or a moving setpoint."""
        if self._stop_reason is not None:
            return
        supervisor, learner = self._supervisor, self._learner
        if self._fresh:
            self._fresh = False
            self._law.window.fill(
                x if start is None else start, self._law.holding(supervisor.reference)
            )
        if supervisor.travelling:
            supervisor.travel(x)
            self._law.prepared = 0
        was_clear, was_settling = supervisor.zone is Zone.CLEAR, supervisor.settling
        zone = supervisor.watch(x)
        if zone is Zone.PAST:
            self._trip(x)
        elif zone is Zone.NEAR and was_clear:
            self.skip()
            reason = supervisor.describe(x)
            self._rescued = bool(learner.spare) and learner.on_initial_gain and not self._held
            if self._rescued:
                learner.take_spare()
                reason += "; K0 does worse than the gain learned before, which takes over"
                self._report("warning", reason)
            else:
                warming = learner.tuning.warming
                learner.retreat(forget=not warming, gently=warming and self._steps > 0)
            self._refresh(reason)
        elif was_settling and not supervisor.settling:
            self.skip()
            self._refresh("the state has settled")
        self._busy = bool(supervisor.settling or supervisor.travelling)

    def _trip(self, x: Array) -> None:
        reason = self._supervisor.describe(x)
        if self._steps == 0:
            reason += "; start nearer the setpoint"
        elif self._warmup_steps is None:
            reason += f"; {SIGN_HINT}"
        self.skip()
        self._learner.retreat(forget=True)
        self._stop_reason, self._tripped = reason, True
        self._refresh(reason)

    def _advance(self, x: Array) -> None:
        """Take in the state, and see that the law is ready to answer it."""
        law, pending = self._law, self._learner.pending
        law.window.push_state(x)
        if pending is not None and pending.done():
            self._end_solve()
        if law.prepared:
            return
        self._absorb()
        learner = self._learner
        if self._learns() and not learner.pending and learner.tuning.is_due(learner.statistics):
            self._begin_solve(inline=False)
            if self._executor is None:
                self._end_solve()
        noise, steps = None, CAPACITY
        if self._learns():
            noise = learner.tuning.noise_factor(learner.statistics)
            steps = learner.tuning.stride(learner.statistics)
        law.prepare(self._supervisor.reference, noise, steps)

    def _absorb(self) -> None:
        rows, complete = self._law.window.take()
        change = self._learner.absorb(rows, complete) if self._learns() else None
        if change:
            self._learner.retreat(forget=True)
            self._supervisor.unsettle()
            self._refresh(change)

    def _begin_solve(self, *, inline: bool) -> None:
        size = self._n + self._learner.tuning.lags * (self._n + len(self._R))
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
        on_K0 = self._held or (phase is Phase.FALLBACK and not self._rescued)
        self._rescued &= phase is Phase.FALLBACK
        self._law.policy = learner.initial_policy() if on_K0 else learner.policy
        self._law.prepared, self._busy = 0, True
        if phase is not self._phase:
            self._phase = phase
            self._report("phase", reason, phase=str(phase))

    def _control(self, action: str, reason: str, **details: Any) -> None:
        self._report("control", reason, action=action, **details)
        self.skip()
        self._learner.pending = None

    def _report(self, kind: str, reason: str, **details: Any) -> None:
        if self._on_event:
            self._on_event(Event(self._steps, kind, reason, details))
