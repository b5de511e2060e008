"""The controller as its users see it. Simulation, benchmarks, replay and the node all drive it."""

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
from arslo_ros.control.intake import Intake
from arslo_ros.control.loop import Loop
from arslo_ros.control.modes import FROZEN, Cause, Mode, Phase
from arslo_ros.control.orders import Orders, standing_orders
from arslo_ros.control.samples import as_sample, as_setpoint, require_finite
from arslo_ros.errors import SettingsError, StateError
from arslo_ros.learning.events import Event
from arslo_ros.learning.learner import Executor
from arslo_ros.lqr.history import history_of
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Arslo"]

KEPT_STOP = "the checkpoint keeps the stop of an earlier run: "


class Arslo(Orders):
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
        controller = cls.__new__(cls)
        controller._begin(settings, executor, on_event)
        return controller

    def step(self, state: ArrayLike) -> Array:
        """Learn from the last transition, and return the command (m values) for this state (n).

        Raises StateError for a state of the wrong size or one that is not finite; nothing is then
        learned across it. In the "stopped" phase, returns `safe_command`.
        """
        try:
            return self._intake.step(as_sample(state, self._n, "state"))
        except StateError:
            self.skip()
            raise

    def observe(self, state: ArrayLike, command: ArrayLike) -> None:
        """Learn as `step` does, from the `command` that another controller gave at `state`.

        The state limits stop nothing here. Raises StateError as `step` does.
        """
        try:
            x, sent = as_sample(state, self._n, "state"), as_sample(command, self._m, "command")
            require_finite(x, self.settings.state_name)
            require_finite(sent, self.settings.input_name)
        except StateError:
            self.skip()
            raise
        self._intake.observe(x, sent)

    def catch_up(self) -> None:
        """Do now the bookkeeping that would delay the next `step`, if there is any.

        A loop that minds latency calls this once each command is on its way. It also takes in a
        solve that the `executor` has finished, which the next `step` then leaves alone.
        """
        self._loop.catch_up()

    def skip(self) -> None:
        """Say that the next state is not one period after the last, so it is no transition."""
        self._intake.skip()

    def interrupt(self, reason: str = "control was interrupted") -> None:
        """Say that the safe command has gone out. Control resumes under K0 first."""
        self._loop.report("control", reason, action="interrupt")
        self._intake.interrupt(reason, Cause.INTERRUPT)

    def update(self) -> None:
        """Solve now, inline, on all the data so far, unless a gain is on trial."""
        self._loop.update()

    @property
    def safe_command(self) -> Array:
        """What to send if control ends now. Under `safe_holding` it follows the reference."""
        return self._loop.law.safe.copy()

    @property
    def setpoint(self) -> Array:
        """The state to hold. Set it before each step to follow a trajectory.

        Where states are limited, a jump is approached smoothly. One outside `state_min` and
        `state_max` raises SettingsError, and the old one stays.
        """
        return self._loop.reference.setpoint.copy()

    @setpoint.setter
    def setpoint(self, value: ArrayLike) -> None:
        loop, setpoint = self._loop, as_setpoint(value, self._n)
        if self._bounds and not (
            (setpoint >= self._bounds[0]).all() and (setpoint <= self._bounds[1]).all()
        ):
            raise SettingsError(f"setpoint: {self.settings.out_of_bounds(setpoint)}")
        if loop.on_event:
            loop.report("control", "new setpoint", action="setpoint", value=setpoint.tolist())
        loop.reference.aim(setpoint)

    @property
    def reference(self) -> Array:
        """The point that the last step followed: the setpoint, unless a jump is under way."""
        return self._loop.reference.origin + self._loop.reference.now

    @property
    def gain(self) -> Array:
        """K in use, for u = K x: m × n, then columns for u₋₁, x₋₁, u₋₂, ... if it has history."""
        return self._loop.law.policy.K.copy()

    @property
    def phase(self) -> Phase:
        """Equal to "warmup", "learning", "fallback" or "stopped"."""
        return self._loop.phase

    @property
    def steps(self) -> int:
        """The steps done so far."""
        return self._loop.steps

    @property
    def updates(self) -> int:
        """The gains accepted so far, those that then failed their trial included."""
        return self._loop.learner.updates

    @property
    def warmup_steps(self) -> int | None:
        """The step at which the first warm-up ended; None until then."""
        return self._loop.warmup_steps

    @property
    def settings(self) -> LearnerSettings:
        """The settings, in their full shapes."""
        return self._loop.settings

    def cost(self, state: ArrayLike, command: ArrayLike) -> float:
        """Return xᵀQx + uᵀRu, with x from the reference and u from the command that holds it."""
        reference = self._loop.reference
        x = reference.locate(as_sample(state, self._n, "state")) - reference.now
        u = as_sample(command, self._m, "command") - self._loop.law.holding - self._trim
        return float(x.dot(self._Q.dot(x)) + u.dot(self._R.dot(u)))

    def status(self) -> dict[str, Any]:
        """Return what the controller believes, as JSON values. "warnings" lists what is amiss."""
        loop = self._loop
        status = loop.learner.tuning.status()
        stop = [f"stopped until reset or clear: {loop.stop_reason}"] if loop.stop_reason else []
        status["warnings"] = [*stop, *self._intake.warnings(), *status["warnings"]]
        proposal = loop.learner.proposal
        return status | {
            "phase": str(loop.phase),
            "mode": str(loop.mode),
            "tuning": self.settings.tuning,
            "frozen": loop.mode in FROZEN,
            "steps": loop.steps,
            "samples": loop.learner.statistics.count,
            "updates": self.updates,
            "warmup_steps": loop.warmup_steps,
            "history": history_of(loop.law.policy.K, self._n),
            "solving": loop.learner.pending is not None,
            "on_trial": loop.mode is Mode.TRIAL,
            "margins": loop.player.margins,
            "approaching": loop.reference.approaching,
            "safe": self._intake.obstacle(),
            "left_out": loop.disturbance.left_out,
            "proposal": proposal.policy.K.tolist() if proposal and proposal.policy else None,
        }

    def checkpoint(self) -> Checkpoint:
        """Return what has been learned and proven. It is cheap, and no later step changes it."""
        loop = self._loop
        mode = loop.before_stop if loop.mode is Mode.STOPPED else loop.mode
        return Checkpoint(
            identity=identity_of(self.settings),
            experience=loop.learner.experience,
            rungs=loop.player.proven_rungs(),
            tuning=loop.learner.tuning.state(),
            steps=loop.steps,
            updates=self.updates,
            warmup_steps=loop.warmup_steps,
            frozen=mode in FROZEN,
            held=mode is Mode.HELD,
            tripped=loop.stop_reason if loop.tripped else None,
        )

    def restore(self, checkpoint: Checkpoint) -> None:
        """Go on from a checkpoint. A foreign one raises CheckpointError and changes nothing."""
        loop, reason = self._loop, "resuming from a checkpoint"
        learner = loop.new_learner()
        checkpoint.load_into(learner, self.settings)
        self._control("restore", reason, checkpoint=checkpoint.to_json())
        loop.begin_with(learner, checkpoint.rungs)
        loop.steps, loop.warmup_steps = checkpoint.steps, checkpoint.warmup_steps
        loop.law.noise.reseed(loop.steps)
        self._intake.renew()
        self._intake.wait()
        causes = [Cause.RESET, *standing_orders(checkpoint.frozen, checkpoint.held)]
        if checkpoint.tripped is not None:
            reason = loop.stop_reason = KEPT_STOP + checkpoint.tripped.removeprefix(KEPT_STOP)
            loop.tripped = True
            causes.append(Cause.STOP)
        loop.change(causes, reason)
        if checkpoint.frozen or checkpoint.held:
            kept = "fall_back" if checkpoint.held else "freeze"
            loop.report(
                "warning", f"the checkpoint keeps a {kept}: nothing is learned until resume"
            )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, atomically. Raises CheckpointError."""
        write_checkpoint(self.checkpoint(), path)

    def load(self, path: str | os.PathLike[str]) -> None:
        """Go on from a checkpoint file. Raises CheckpointError if it is damaged or foreign."""
        self.restore(read_checkpoint(path))

    def _begin(
        self,
        settings: LearnerSettings,
        executor: Executor | None,
        on_event: Callable[[Event], object] | None,
    ) -> None:
        self._n, self._m = settings.n, settings.m
        self._Q, self._R = np.array(settings.state_cost), np.array(settings.input_cost)
        self._trim = np.array(settings.trim)
        self._loop = Loop(settings, executor, on_event)
        self._intake = Intake(self._loop)
        self._bounds = settings.state_range() if settings.state_min or settings.state_max else None
