"""An exported law in a program of the user's."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

import os
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from arslo_ros.arrays import Array
from arslo_ros.control.guide import Guide
from arslo_ros.control.samples import as_path, as_sample, as_setpoint, require_finite
from arslo_ros.control.start import Start
from arslo_ros.errors import LawError, SettingsError
from arslo_ros.law import halt
from arslo_ros.law.deployed.content import program_of
from arslo_ros.law.deployed.file import read_law
from arslo_ros.law.deployed.program import Program
from arslo_ros.law.deployed.runner import Runner
from arslo_ros.learning.clock import Clock
from arslo_ros.robot.dynamics import require_pinocchio
from arslo_ros.settings.model import LearnerSettings, Settings

__all__ = ["ExportedLaw", "load_law"]

_SAME_PERIOD = 0.01  # of the period


def load_law(
    path: str | os.PathLike[str],
    *,
    joints: Sequence[str] | None = None,
    interface: str | None = None,
    period: float | None = None,
) -> ExportedLaw:
    """Return the law in a file of `Arslo.export` or `arslo export`.

    Raises LawError if the file is damaged, or if the law is not for the `joints`, the `interface`
    or the `period` that are given.
    """
    content = read_law(path)
    try:
        program, learned_on = program_of(content), content["learned_on"]
        given = learned_on["settings"]
        settings = (Settings if "state" in given else LearnerSettings).parse(given)
    except KeyError as error:
        raise LawError(f"{path}: the law is damaged (no key {error}); export it again") from error
    except (IndexError, TypeError, ValueError) as error:
        raise LawError(f"{path}: the law is damaged ({error}); export it again") from error
    law = program.law
    if joints is not None and list(joints) != program.joints:
        own = ", ".join(program.joints) or "that have no names"
        raise LawError(f"{path}: the law is for the joints {own}, not {', '.join(joints)}")
    if interface is not None and interface != law.interface:
        raise LawError(f"{path}: the law is for the {law.interface} interface, not {interface}")
    if period is not None and not abs(period / law.period - 1) <= _SAME_PERIOD:
        raise LawError(f"{path}: the law is for a period of {law.period:g} s, not {period:g} s")
    if law.arm and law.arm.chain:
        require_pinocchio()
    return ExportedLaw(program, settings, learned_on)


class ExportedLaw:
    """A validated law. It learns nothing and adds no noise, but it follows an arm's payload.

    Call `step` once a `period`. At 90% of a `state_limit`, K0 takes over. If a limit or a bound
    is exceeded, the commands go to the safe one. Both last until `restart`.

    Attributes:
        joints: The joint of each command, where the configuration named them.
        learned_on: The settings and the steps from which it came, and whether it had a trial.
    """

    def __init__(
        self, program: Program, settings: LearnerSettings, learned_on: dict[str, Any]
    ) -> None:
        self.period = program.law.period
        self.interface = program.law.interface
        self.joints = list(program.joints)
        self.learned_on = learned_on
        self._program = program
        self._settings = settings
        self._guide = Guide(settings, program.limit, Clock.of(settings))
        self._start = Start(settings, Clock.of(settings), program.limit)
        self._runner: Runner | None = None
        self._steps = 0

    @property
    def setpoint(self) -> Array:
        """The state to hold. Set it before each step to follow a trajectory, or call `follow`."""
        return self._guide.setpoint.copy()

    @setpoint.setter
    def setpoint(self, value: ArrayLike) -> None:
        self._guide.aim(self._checked(value), None)

    def follow(self, setpoint: ArrayLike, rate: ArrayLike, ahead: ArrayLike | None = None) -> None:
        """Set the next step's setpoint as a point of a trajectory, as `Arslo.follow` does."""
        point = self._checked(setpoint)
        n = self._settings.n
        path = None if ahead is None else as_path(ahead, n) - point
        self._guide.aim(point, as_setpoint(rate, n, "rate"), path)

    @property
    def reference(self) -> Array:
        """The point that the last step followed: the setpoint, unless a jump is under way."""
        return self._guide.origin + self._guide.reference.state

    @property
    def phase(self) -> Literal["running", "fallback", "stopped"]:
        """Whether the validated law applies, K0 does, or the safe command."""
        if self._runner and self._runner.stop:
            return "stopped"
        return "fallback" if self._runner and self._runner.stage else "running"

    def step(self, state: ArrayLike) -> Array:
        """Return the command. Raises StateError for a state of the wrong size, or not finite."""
        sample = as_sample(state, self._settings.n, "state")
        require_finite(sample, self._settings.state_name)
        self._runner = self._runner or self._begin(sample)
        x = self._guide.locate(sample)
        if self._guide.is_busy:
            self._guide.lead(x, self._steps)
        self._steps += 1
        return self._runner.step(x, self._guide.reference)

    def halting_commands(self) -> list[Array]:
        """Return the commands, one a period, that lead to the safe one. Then call `restart`."""
        return halt.halting_commands(self._runner.law, self._runner.memory) if self._runner else []

    def restart(self) -> None:
        """Start again at the next state, with the validated law. The machine must be at rest."""
        self._runner = None

    def _begin(self, state: Array) -> Runner:
        """Let the reference, and a position command, set off from the machine."""
        guide, law = self._guide, self._program.law
        guide.rest_at_setpoint()
        x = guide.locate(state)
        if self._start.allows(x - guide.reference.state):
            pose = self._start.pose(
                x, guide.reference.state, law.policy, moving=False, is_behind=False
            )
            if pose is not None:
                guide.set_off(pose, moving=False)
        last = np.array(self._settings.safe_command)
        if law.arm and law.interface == "position":
            last = law.arm.origin + x[law.arm.positions]
        return Runner(self._program, x, last)

    def _checked(self, value: ArrayLike) -> Array:
        setpoint = as_setpoint(value, self._settings.n)
        program = self._program
        located = setpoint - program.origin
        if ((located < program.low) | (located > program.high)).any():
            raise SettingsError(f"setpoint: {self._settings.out_of_bounds(setpoint)}")
        return setpoint
