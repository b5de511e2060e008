"""Steps a law, gives it up at its threshold, and halts past a limit."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.arm.term import ArmTerm
from arslo_ros.law.deployed.program import Order, Program
from arslo_ros.law.halt import halt
from arslo_ros.law.memory import Memory
from arslo_ros.law.reference import Reference
from arslo_ros.law.step import change_policy, restart, step, take_over

__all__ = ["MOST_HISTORY", "Runner", "Stop"]

MOST_HISTORY = 256  # past steps that a policy may look at


class Stop(NamedTuple):
    """Why a law has stopped, and the state at fault."""

    cause: Literal["order", "limit", "bound"]
    state: int = 0


class Runner:
    """States and references are measured from the program's origin.

    Attributes:
        stage: The number of the stage that applies. It only rises, until the next order.
    """

    def __init__(self, program: Program, state: Array, last: Array) -> None:
        """Begin at rest at `state`, with `last` as the command so far."""
        self._program = program
        self._order = Order(program.stages)
        law = program.law
        term = ArmTerm(law.arm, law.period) if law.arm else None
        self.law = replace(law, threshold=program.stages[0].threshold)
        self.memory = Memory(len(state), len(last), MOST_HISTORY, last, term)
        self.stage = 0
        self.stop: Stop | None = None
        take_over(self.law, self.memory, np.zeros(len(last)))
        restart(self.law, self.memory, state, Reference(state, 0 * state))

    def take(self, order: Order) -> None:
        """Apply a learner's order from the next step on."""
        self._order = order
        if order.stops:
            self.stop = self.stop or Stop("order")
        self._enter(0, order.fade)
        self.law = replace(self.law, integrates=order.integrates, adapts=order.adapts)

    def go_alone(self) -> None:
        """Give up all that needs a learner to watch it."""
        if self._order.is_provisional and not self.stage:
            self._enter(1, self._order.fade)
        self.law = replace(self.law, integrates=True, adapts=True)

    def step(self, state: Array, reference: Reference, noise: Array | None = None) -> Array:
        """Return the command. After a stop, each is the next on the way to the safe one."""
        errors = np.abs(state - reference.state)
        self.stop = self.stop or self._breach(state, errors)
        if self.stop:
            return halt(self.law, self.memory)
        has_next = self.stage + 1 < len(self._order.stages)
        if has_next and (errors >= self.law.threshold).any():
            self._enter(self.stage + 1, 0)
        return step(self.law, self.memory, state, reference, None if self.stage else noise)

    def _breach(self, state: Array, errors: Array) -> Stop | None:
        is_near = errors <= self._program.limit  # which NaN is not
        if not is_near.all():
            return Stop("limit", int(is_near.argmin()))
        is_inside = (self._program.low <= state) & (state <= self._program.high)
        return None if is_inside.all() else Stop("bound", int(is_inside.argmin()))

    def _enter(self, stage: int, fade: int) -> None:
        self.stage = stage
        policy, threshold = self._order.stages[stage]
        if policy is not self.law.policy:
            self.law = change_policy(self.law, self.memory, policy, fade)
        self.law = replace(self.law, threshold=threshold)
