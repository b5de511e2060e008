"""The controller as its users see it. Simulation, benchmarks, replay and the node all drive it."""

import os
from collections.abc import Callable
from typing import Any, Self

from numpy.typing import ArrayLike

from arslo_ros.arrays import Array
from arslo_ros.control.checkpoint import Checkpoint, identity_of, read_checkpoint, write_checkpoint
from arslo_ros.control.loop import Loop
from arslo_ros.control.samples import as_sample
from arslo_ros.learning.events import Event, Phase
from arslo_ros.learning.learner import Executor
from arslo_ros.lqr.history import history_of
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.settings.shapes import as_vector

__all__ = ["Arslo"]

KEPT_STOP = "the checkpoint keeps the stop of an earlier run: "


class Arslo(Loop):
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
        super().__init__(LearnerSettings.parse(options | given), executor, on_event)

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
        Loop.__init__(controller, settings, executor, on_event)
        return controller

    def interrupt(self, reason: str = "control was interrupted") -> None:
        """Say that the safe command has gone out. Control resumes under K0 first."""
        self._report("control", reason, action="interrupt")
        self.skip()
        self._law.safe_command()
        self._supervisor.unsettle()
        self._arriving = True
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
        self._begin_with(self._new_learner())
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
        u = as_sample(command, self._m, "command") - self._law.holding(reference)
        u -= self._settings.trim
        return float(x @ self._settings.state_cost @ x + u @ self._settings.input_cost @ u)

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
        """Go on from a checkpoint. A foreign one raises CheckpointError and changes nothing."""
        learner = self._new_learner()
        checkpoint.load_into(learner, self._settings)
        self._control("restore", "resuming from a checkpoint", checkpoint=checkpoint.to_json())
        self._begin_with(learner)
        self._steps, self._warmup_steps = checkpoint.steps, checkpoint.warmup_steps
        self._frozen, self._held = checkpoint.frozen, checkpoint.held
        if checkpoint.tripped is not None:
            self._stop_reason = KEPT_STOP + checkpoint.tripped.removeprefix(KEPT_STOP)
            self._tripped = True
        self._law.reseed(self._steps)
        self._refresh(self._stop_reason or "resuming from a checkpoint")
        if self._frozen or self._held:
            kept = "fall_back" if self._held else "freeze"
            self._report(
                "warning", f"the checkpoint keeps a {kept}: nothing is learned until resume"
            )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, atomically. Raises CheckpointError."""
        write_checkpoint(self.checkpoint(), path)

    def load(self, path: str | os.PathLike[str]) -> None:
        """Go on from a checkpoint file. Raises CheckpointError if it is damaged or foreign."""
        self.restore(read_checkpoint(path))

    def _control(self, action: str, reason: str, **details: Any) -> None:
        self._report("control", reason, action=action, **details)
        self.skip()
        self._learner.pending = None
