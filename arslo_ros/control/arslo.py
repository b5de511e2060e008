"""The public controller. Simulation, benchmarks, replay and the node all use it."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Self

from arslo_ros.arrays import Array
from arslo_ros.control.checkpoints.file import (
    Checkpoint,
    identity_of,
    read_checkpoint,
    write_checkpoint,
)
from arslo_ros.control.checkpoints.limits import history_within
from arslo_ros.control.deployed.export import program_for, provenance
from arslo_ros.control.findings import Finding, Kind
from arslo_ros.control.gains import History
from arslo_ros.control.journal import Journal
from arslo_ros.control.loop import Loop
from arslo_ros.control.modes import FROZEN, Mode, Phase
from arslo_ros.control.samples import as_path, as_sample, as_setpoint, require_finite
from arslo_ros.errors import ControlError, SettingsError, StateError
from arslo_ros.identification.estimate import Estimate
from arslo_ros.law import halt
from arslo_ros.law.building import arm_of
from arslo_ros.law.deployed.content import content_of
from arslo_ros.law.deployed.file import write_law
from arslo_ros.law.deployed.program import Program
from arslo_ros.learning.events import Event
from arslo_ros.learning.learner import Executor, Learner
from arslo_ros.learning.tuning import News
from arslo_ros.lqr.history import history_of
from arslo_ros.settings.files import load_settings
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Arslo"]

KEPT_STOP = "the checkpoint keeps the stop of an earlier run: "
_WARNINGS = (Kind.NO_EFFECT, Kind.BLOCKED, Kind.LOST_TIMING)


class Arslo:
    """Learns the optimal LQR of an unknown plant x⁺ = A x + B u + w while it controls it.

    The cost of a step is xᵀQx + uᵀRu, and the law is **u = K x**: negate a gain from
    python-control or MATLAB. `K0` is m × n and must stabilise the plant; `Q` and `R` are each a
    scalar, a diagonal or a matrix. The options are the keys of `LearnerSettings`.

    New gains are computed inside `step`, so `seed` fixes the whole run. With an `executor`, they
    are computed in the background instead. `on_event` receives an `Event` for each decision.
    Raises SettingsError for a setting that cannot be used.
    Only one thread at a time may use an instance.
    """

    _loop_class = Loop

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
        self._begin(LearnerSettings.parse(options | given), executor, on_event)

    @classmethod
    def from_settings(
        cls,
        settings: LearnerSettings,
        *,
        executor: Executor | None = None,
        on_event: Callable[[Event], object] | None = None,
    ) -> Self:
        """Return the controller of parsed settings, such as a node's configuration."""
        if not isinstance(settings, LearnerSettings):
            raise SettingsError("from_settings takes parsed settings; for a file, use from_file")
        controller = cls.__new__(cls)
        controller._begin(settings, executor, on_event)
        return controller

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        executor: Executor | None = None,
        on_event: Callable[[Event], object] | None = None,
        **settings: Any,
    ) -> Self:
        """Return the controller of a configuration file, with `settings` in place of its own."""
        return cls.from_settings(
            load_settings(path, settings), executor=executor, on_event=on_event
        )

    def step(self, state: ArrayLike) -> Array:
        """Learn from the last transition, and return the command (m values) for this state (n).

        Raises StateError for a state of the wrong size or one that is not finite; the transitions
        to and from that state are not learned. While stopped, it returns `safe_command`.
        """
        try:
            return self._loop.step(as_sample(state, self._n, "state"))
        except StateError:
            self._loop.skip()
            raise

    def observe(self, state: ArrayLike, command: ArrayLike, *, has_noise: bool = False) -> None:
        """Learn as `step` does, from the `command` that another controller gave at `state`.

        Set `setpoint` to that controller's reference first, if it moves. An arm learns its
        feed-forward. It learns a feedback gain too only if the command `has_noise` added to it.
        A state that exceeds its limit causes no stop here. Raises StateError as `step` does.
        """
        try:
            x, sent = as_sample(state, self._n, "state"), as_sample(command, self._m, "command")
            require_finite(x, self.settings.state_name)
            require_finite(sent, self.settings.input_name)
        except StateError:
            self._loop.skip()
            raise
        self._loop.observe(x, sent, has_noise=has_noise)

    def catch_up(self) -> None:
        """Do now the bookkeeping that would delay the next `step`, if there is any.

        To keep latency low, call this after sending each command. It also takes the result of a
        solve that the `executor` has finished, so that the next `step` need not.
        """
        self._loop.catch_up()

    def skip(self, gap: float | None = None) -> None:
        """Say that the next state is not one period after the last, so the pair is not learned.

        `gap` is the seconds between the two, if that is known. While gaps are frequent, the gain
        in use is one whose delay margin covers the longest.
        """
        watch = self._loop.watch
        if not (gap and watch and watch.timing.is_news(gap)):
            gap = None
        else:
            self._journal.report("control", f"a gap of {gap:.2g} s", action="skip", value=gap)
        self._loop.skip(gap)

    def interrupt(self, reason: str = "control was interrupted") -> None:
        """Say that the safe command has gone out. Control resumes under K0 first."""
        self._journal.report("control", reason, action="interrupt")
        self._loop.interrupt(Finding(Kind.INTERRUPT, reason))
        halt.come_to_rest(self._loop.applied.law, self._loop.applied.memory)

    def update(self) -> None:
        """Compute a new gain now from all the data so far, unless a gain is on trial."""
        self._loop.update()

    @property
    def safe_command(self) -> Array:
        """The command to end on, if control ends now. A position is NaN until the first state."""
        return halt.safe_command(self._loop.applied.law, self._loop.applied.memory)

    def halting_commands(self) -> list[Array]:
        """Return the commands, one a period, that lead to `safe_command` within the limits.

        Send them if control ends and no state comes for `step`. Then call `interrupt`.
        """
        return halt.halting_commands(self._loop.applied.law, self._loop.applied.memory)

    def rest_on(self, command: ArrayLike) -> None:
        """Say that the drives have come to rest on this command, so that the next starts there."""
        value = as_setpoint(command, self._m, "command")
        reason = "the command is at rest"
        self._journal.report("control", reason, action="rest_on", value=value.tolist())
        self._loop.applied.memory.rest_on(value)

    def stay_at(self, setpoint: ArrayLike) -> None:
        """Set the setpoint and the reference to where the machine is, with no ramp."""
        value = self._checked(setpoint)
        reason = "the machine stays where it is until a setpoint or a trajectory comes"
        self._journal.report("control", reason, action="stay_at", value=value.tolist())
        self._loop.stay_at(value)

    @property
    def setpoint(self) -> Array:
        """The state to hold. Set it before each step to follow a trajectory, or call `follow`.

        With a `state_limit`, a jump is approached on a ramp. A setpoint outside `state_min` and
        `state_max` raises SettingsError, and the old one stays.
        """
        return self._loop.guide.setpoint.copy()

    @setpoint.setter
    def setpoint(self, value: ArrayLike) -> None:
        setpoint = self._checked(value)
        if self._journal.on_event:
            self._journal.report(
                "control", "new setpoint", action="setpoint", value=setpoint.tolist()
            )
        self._loop.guide.aim(setpoint, None)

    def follow(self, setpoint: ArrayLike, rate: ArrayLike, ahead: ArrayLike | None = None) -> None:
        """Set the next step's setpoint, as a point of a trajectory that is running.

        `rate` is the setpoint's derivative in time: a joint's velocity for its position, and its
        acceleration for its velocity. It then need not be estimated from earlier setpoints.
        `ahead` has the setpoints of the next steps, one per row. With 0.15 s of them, an arm's
        command makes up for its delay exactly. Raises SettingsError as setting `setpoint` does.
        """
        point = self._checked(setpoint)
        slope = as_setpoint(rate, self._n, "rate")
        path = None if ahead is None else as_path(ahead, self._n)
        if self._journal.on_event:
            details = {"action": "setpoint", "value": point.tolist(), "rate": slope.tolist()}
            self._journal.report("control", "new setpoint", **details)
        self._loop.guide.aim(point, slope, None if path is None else path - point)

    @property
    def reference(self) -> Array:
        """The point that the last step followed: the setpoint, unless a jump is under way."""
        return self._loop.guide.origin + self._loop.guide.reference.state

    @property
    def gain(self) -> Array:
        """K in use, for u = K x: m × n, then columns for u₋₁, x₋₁, u₋₂, ... if it has history."""
        return self._loop.applied.policy.K.copy()

    @property
    def model(self) -> Estimate | None:
        """The present estimate, with `A`, `B` and their uncertainty; None while data are too few.

        It is fitted each time it is read, so do not read it at every step of a fast loop.
        """
        learner = self._loop.learner
        return learner.tuning.estimate(learner.statistics)

    @property
    def phase(self) -> Phase:
        """Equal to "warmup", "learning", "fallback" or "stopped"."""
        return self._journal.phase

    @property
    def steps(self) -> int:
        """The number of steps so far."""
        return self._journal.steps

    @property
    def updates(self) -> int:
        """The number of gains accepted so far, including those that then failed their trial."""
        return self._loop.learner.updates

    @property
    def warmup_steps(self) -> int | None:
        """The step at which the first warm-up ended; None until then."""
        return self._journal.warmup_steps

    @property
    def settings(self) -> LearnerSettings:
        """The settings, with each scalar expanded to its full vector or matrix."""
        return self._loop.settings

    def cost(self, state: ArrayLike, command: ArrayLike) -> float:
        """Return eᵀQe + uᵀRu: e is the error, and u is measured from the reference's command."""
        guide = self._loop.guide
        x = guide.locate(as_sample(state, self._n, "state")) - guide.reference.state
        u = as_sample(command, self._m, "command") - self._loop.applied.memory.resting
        return float(x.dot(self._Q.dot(x)) + u.dot(self._R.dot(u)))

    def status(self) -> dict[str, Any]:
        """Return the controller's status, as JSON values. "warnings" lists any problems."""
        loop = self._loop
        supervisor, learner = loop.supervisor, loop.learner
        status = learner.tuning.status()
        stop = supervisor.stop and f"stopped until reset or clear: {supervisor.stop.reason}"
        faults = [fault.reason for kind, fault in supervisor.faults.items() if kind in _WARNINGS]
        warnings = [stop, loop.gate.obstacle, *faults, *status["warnings"]]
        proposal = learner.proposal and learner.proposal.policy
        return status | {
            "warnings": [warning for warning in warnings if warning],
            "phase": str(self.phase),
            "mode": str(supervisor.mode),
            "tuning": self.settings.tuning,
            "frozen": supervisor.mode in FROZEN,
            "steps": self.steps,
            "samples": learner.statistics.count,
            "decimation": learner.decimation,
            "updates": self.updates,
            "warmup_steps": self.warmup_steps,
            "history": history_of(loop.applied.policy.K, self._n),
            "solving": learner.pending is not None,
            "on_trial": supervisor.mode is Mode.TRIAL,
            "margins": supervisor.gain.margins,
            "approaching": loop.guide.approaching,
            "safe": loop.gate.obstacle,
            "left_out": self._journal.left_out,
            "payload": arm.payload if (arm := loop.applied.memory.arm) else None,
            "proposal": proposal.K.tolist() if proposal else None,
        }

    def freeze(self) -> None:
        """Keep the validated gain, and pause the noise and learning, until `resume`."""
        self._order("freeze", "learning was paused", Kind.FREEZE)

    def fall_back(self) -> None:
        """Apply today's controller, with no noise, until `resume`. What was learned is kept."""
        self._order("fall_back", "K0 was asked for", Kind.FALL_BACK)

    def resume(self) -> None:
        """End a wait after a stuck sensor or a break in control, or else undo `freeze`.

        It undoes `fall_back` in the same way.
        """
        loop, gate = self._loop, self._loop.gate
        if loop.supervisor.stop:
            self._order("resume", "resume does not end a stop; call clear or reset")
        elif gate.waiting or gate.stuck:
            if loop.watch:
                loop.watch.stuck.pardon([*gate.stuck])
            gate.stuck = {}
            gate.waiting = False
            self._order("resume", "control was resumed")
        else:
            self._order("resume", "learning was resumed", Kind.RESUME)

    def stop(self, reason: str = "a stop was asked for") -> None:
        """Return the safe command from now on, until `clear` or `reset`."""
        self._order("stop", reason)
        self._loop.handle(Finding(Kind.STOP, reason, True))

    def clear(self) -> None:
        """End a stop and keep the gain. The reference then starts from where the machine is."""
        if not self._loop.supervisor.stop:
            raise ControlError("there is no stop to clear")
        self._order("clear", reason := "the stop was cleared")
        self._loop.interrupt(Finding(Kind.CLEAR, reason))

    def revert(self) -> None:
        """Go back to the validated gain before the one in use, and freeze, so that it stays."""
        supervisor = self._loop.supervisor
        if not (supervisor.mode is Mode.TRIAL or supervisor.history.learned):
            raise ControlError("there is no gain before K0")
        self._order("revert", reason := "an earlier gain was asked for", Kind.REVERT)
        self._loop.handle(Finding(Kind.FREEZE, reason))

    def approve(self) -> None:
        """Begin the trial of the gain that waits, under `approve_gains`."""
        loop = self._loop
        if not loop.learner.proposal:
            raise ControlError("no gain waits for approval")
        if loop.supervisor.mode is not Mode.EXPLORING:
            raise ControlError(f"a trial cannot begin now, as the mode is {loop.supervisor.mode}")
        self._order("approve", "a gain was approved")
        loop.adopt(loop.learner.take_proposal())

    def reject(self) -> None:
        """Drop the gain that waits for approval. A later one will be a shorter step."""
        if not self._loop.learner.proposal:
            raise ControlError("no gain waits for approval")
        self._order("reject", "a gain was rejected")
        self._loop.learner.hear(News.ROLLED_BACK)

    def reset(self) -> None:
        """Forget all that was learned, clear a stop, and warm up again under K0."""
        self._order("reset", reason := "the controller was reset")
        self._journal.warmup_steps = None
        self._begin_anew(self._learner_for(self.settings), None, [Finding(Kind.RESET, reason)])

    def retime(self, period: float) -> None:
        """Continue at another period, and drop the data so far. The mode and the reference stay."""
        if self._loop.learner.updates or self._loop.gate.obstacle:
            raise ControlError(
                "the period can change only while the controller runs, before the first new gain"
            )
        self._order("retime", reason := f"the period is now {period:g} s", value=period)
        settings = self.settings.model_copy(update={"period": period})
        self._loop.equip(settings, self._learner_for(settings))
        self._loop.settle(reason)

    @property
    def enabled(self) -> bool:
        """Whether the drives are on. While they are not, `step` returns the safe command."""
        return self._loop.gate.enabled

    @enabled.setter
    def enabled(self, on: bool) -> None:
        if bool(on) == self.enabled:
            return
        self._loop.gate.enabled = bool(on)
        self._order("enabled", reason := f"the drives are {'on' if on else 'off'}", value=bool(on))
        if not on and self._loop.has_commanded:
            self._loop.interrupt(Finding(Kind.DRIVES_OFF, reason))

    @property
    def contested(self) -> bool:
        """Whether someone else commands the machine too. Nothing is learned while they do."""
        return Kind.CONTESTED in self._loop.supervisor.faults

    @contested.setter
    def contested(self, value: bool) -> None:
        if bool(value) != self.contested:
            reason = f"{'someone' if value else 'nobody'} else commands the machine"
            self._order("contested", reason, value=bool(value))
            self._loop.handle(Finding(Kind.CONTESTED, reason, over=not value))

    def checkpoint(self) -> Checkpoint:
        """Return what has been learned and validated. No later step changes it."""
        supervisor, learner = self._loop.supervisor, self._loop.learner
        stop = supervisor.stop
        return Checkpoint(
            identity=identity_of(self.settings),
            experience=learner.experience,
            rungs=self._loop.validated().gains,
            tuning=learner.tuning.state(),
            steps=self.steps,
            updates=self.updates,
            warmup_steps=self.warmup_steps,
            frozen=supervisor.order is Kind.FREEZE,
            held=supervisor.order is Kind.FALL_BACK,
            tripped=stop.reason if stop and stop.value else None,
            decimation=learner.decimation,
            rate_limit=self.settings.input_rate_limit or [None] * self._m,
        )

    def restore(self, checkpoint: Checkpoint) -> None:
        """Continue from a checkpoint.

        One from another configuration raises CheckpointError, and changes nothing.
        """
        journal = self._journal
        reason = "resuming from a checkpoint"
        learner = checkpoint.learner(self.settings, self._executor, journal.report, self._arm)
        self._order("restore", reason, checkpoint=checkpoint.to_json())
        journal.steps, journal.warmup_steps = checkpoint.steps, checkpoint.warmup_steps
        findings = [Finding(Kind.RESET, reason)]
        if checkpoint.frozen or checkpoint.held:
            findings.append(Finding(Kind.FALL_BACK if checkpoint.held else Kind.FREEZE, reason))
        if checkpoint.tripped is not None:
            kept = KEPT_STOP + checkpoint.tripped.removeprefix(KEPT_STOP)
            findings.append(Finding(Kind.STOP, kept, True))
        history = history_within(checkpoint, self.settings)
        self._begin_anew(learner, history, findings, waits=not self.settings.auto_resume)
        if history.top is not checkpoint.rungs[-1]:
            warning = "the saved gain is too quick for input_rate_limit, so a softer one applies"
            journal.report("warning", warning, gain=history.top.policy.K.tolist())
        if checkpoint.frozen or checkpoint.held:
            kept = "fall_back" if checkpoint.held else "freeze"
            journal.report(
                "warning", f"the checkpoint was saved after {kept}: nothing is learned until resume"
            )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, atomically. Raises CheckpointError."""
        write_checkpoint(self.checkpoint(), path)

    def load(self, path: str | os.PathLike[str]) -> None:
        """Continue from a checkpoint file. Raises CheckpointError if it is damaged or foreign."""
        self.restore(read_checkpoint(path))

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the validated law as one file, for `load_law` or the plugin. Raises LawError."""
        learned_on = provenance(self.settings, self._loop.supervisor.history, self.steps)
        write_law(content_of(self._program()) | {"learned_on": learned_on}, path)

    def _program(self) -> Program:
        return program_for(self.settings, self._loop.applied.law, self._loop.validated())

    def _begin(
        self,
        settings: LearnerSettings,
        executor: Executor | None,
        on_event: Callable[[Event], object] | None,
    ) -> None:
        self._n, self._m = settings.n, settings.m
        self._Q = np.array(settings.state_cost)
        self._R = np.array(settings.input_cost)
        self._bounds = settings.state_range() if settings.state_min or settings.state_max else None
        self._executor, self._arm = executor, arm_of(settings)
        self._journal = Journal(on_event)
        learner = self._learner_for(settings)
        self._loop = self._loop_class(settings, self._journal, learner)
        self._journal.report("start", "the controller is set up", settings=settings.model_dump())
        self._loop.settle("")
        learner.report_new_warnings()

    def _learner_for(self, settings: LearnerSettings) -> Learner:
        return Learner(
            settings, settings.decimation, self._executor, self._journal.report, self._arm
        )

    def _begin_anew(
        self,
        learner: Learner,
        history: History | None,
        findings: list[Finding],
        waits: bool = False,
    ) -> None:
        loop = self._loop
        contest = loop.supervisor.faults.get(Kind.CONTESTED)
        loop.begin(learner, history)
        loop.gate.waiting = waits
        for finding in filter(None, [*findings, contest]):
            loop.supervisor.handle(finding, self.steps)
        loop.settle(findings[-1].reason)

    def _checked(self, value: ArrayLike) -> Array:
        setpoint = as_setpoint(value, self._n)
        if self._bounds and ((setpoint < self._bounds[0]) | (setpoint > self._bounds[1])).any():
            raise SettingsError(f"setpoint: {self.settings.out_of_bounds(setpoint)}")
        return setpoint

    def _order(self, action: str, reason: str, kind: Kind | None = None, **details: Any) -> None:
        """Each order is an event, so that replay can repeat it."""
        self._journal.report("control", reason, action=action, **details)
        self._loop.cut()
        self._loop.learner.pending = None
        if kind:
            self._loop.handle(Finding(kind, reason))
        elif not self._loop.gate.enabled:
            self._loop.settle(reason)
