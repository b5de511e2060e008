"""One step of a law, and the few other things that change its memory."""

from dataclasses import replace

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.data import Law
from arslo_ros.law.integrator import Integrator
from arslo_ros.law.memory import Memory
from arslo_ros.law.policy import Policy
from arslo_ros.law.reference import Reference
from arslo_ros.lqr.history import pad_columns

__all__ = ["as_it_stands", "change_policy", "follow_along", "restart", "step", "take_over"]


def step(
    law: Law, memory: Memory, state: Array, reference: Reference, noise: Array | None = None
) -> Array:
    """Return the command for `state`, and move `memory` on by one step."""
    z = _begin_step(law, memory, state, reference)
    command = memory.gain.dot(z)
    command += memory.constant
    if law.authority is not None and law.policy.integral:
        command = np.minimum(np.maximum(command, -law.authority), law.authority)
    if noise is not None:
        command += noise
    if memory.arm:
        if memory.arm.scale and law.policy.integral:
            command = memory.arm.scale.S.dot(command - law.trim) + law.trim
        command += memory.holding
    if law.smoothness:
        command = memory.smoother.follow(law.smoothness, command)
    elif law.largest_change is not None:
        command = np.maximum(command, memory.last - law.largest_change)
        command = np.minimum(command, memory.last + law.largest_change)
    command = memory.last = np.minimum(np.maximum(command, law.lowest), law.highest)
    _end_step(law, memory, state, command)
    if memory.is_full:
        _integrate(law, memory, memory.take_block())
    return command.copy()


def follow_along(
    law: Law,
    memory: Memory,
    state: Array,
    reference: Reference,
    command: Array,
    *,
    is_ours: bool = False,
) -> None:
    """Move `memory` on by a step in which `command` was sent from elsewhere.

    It `is_ours` if it came from this very law, whose integral action then moves on too.
    """
    _begin_step(law, memory, state, reference)
    memory.last = command.copy()
    memory.smoother.note(memory.last)
    _end_step(law, memory, state, command)
    if memory.is_full:
        block = memory.take_block()
        if is_ours:
            _integrate(law, memory, block)


def as_it_stands(law: Law, memory: Memory) -> Policy:
    """Return the law's policy, with what its integral action has added."""
    policy, offset = law.policy, memory.integrator.offset
    return (
        replace(policy, feed_forward=policy.feed_forward.plus(offset)) if offset.any() else policy
    )


def change_policy(law: Law, memory: Memory, policy: Policy, fade: int) -> Law:
    """Return the law that goes over to `policy` in `fade` steps, and ready `memory` for it."""
    leaving = as_it_stands(law, memory)
    offset = np.zeros(memory.m)
    if law.integral_gain is not None and not (policy.integral or leaving.integral):
        offset = (leaving.feed_forward.bias - policy.feed_forward.bias)[:, 0]  # the PID's own
    law = replace(law, policy=policy, leaving=leaving if fade else None, fade=fade)
    take_over(law, memory, offset)
    return law


def take_over(law: Law, memory: Memory, offset: Array) -> None:
    """Ready `memory`, which may be another law's, for `law`. The integral starts at `offset`."""
    before = memory.holding
    memory.fading = law.fade
    memory.integrator = Integrator(memory.n, offset)
    if memory.arm:
        memory.arm.change_to(law.policy.arm, law.fade)
    _aim(law, memory, memory.reference)
    memory.shift_commands(before - memory.holding)


def restart(law: Law, memory: Memory, state: Array, reference: Reference) -> None:
    """Assume that the plant has rested at `state`."""
    _aim(law, memory, reference)
    if memory.arm:
        memory.arm.restart()
    memory.rest_at(state - reference.state)


def _begin_step(law: Law, memory: Memory, state: Array, reference: Reference) -> Array:
    if memory.fading:
        memory.fading -= 1
        _aim(law, memory, reference)
    elif reference is not memory.reference and not memory.arm:
        _aim(law, memory, reference)
    if memory.arm:
        memory.reference, memory.holding = reference, memory.arm.command(reference)
        memory.resting = memory.holding + law.trim
    error = state - reference.state
    if law.integral_gain is not None and law.policy.integral is None:
        _integrate_as_owner(law, memory, law.integral_gain.dot(error))
    return memory.push(error)


def _end_step(law: Law, memory: Memory, state: Array, command: Array) -> None:
    if memory.arm and memory.arm.scale:  # so that the rest is the correction before its scale
        memory.resting = command - memory.arm.scale.inverse.dot(command - memory.resting)
        memory.holding = memory.resting - law.trim
    memory.end_step(command)
    memory.stay = None
    if memory.arm:
        memory.arm.note(state, command - law.trim, adapts=law.adapts)


def _integrate_as_owner(law: Law, memory: Memory, change: Array) -> None:
    """A command at the end of its range is pushed no further."""
    change[np.where(change > 0, memory.last >= law.highest, memory.last <= law.lowest)] = 0.0
    memory.integrator.offset = memory.integrator.offset + change
    memory.constant = memory.constant + change


def _aim(law: Law, memory: Memory, reference: Reference) -> None:
    """Work out all that stays the same for as long as the reference does."""
    gain = law.policy.K
    forward, holding = law.policy.feed_forward.commands(reference, law.period)
    if memory.fading and law.leaving:
        share = memory.fading / law.fade
        old_forward, old_holding = law.leaving.feed_forward.commands(reference, law.period)
        forward = forward + share * (old_forward - forward)
        holding = holding + share * (old_holding - holding)
        columns = max(gain.shape[1], law.leaving.K.shape[1])
        gain = pad_columns((1 - share) * gain, columns)
        gain[:, : law.leaving.K.shape[1]] += share * law.leaving.K
    memory.reference = reference
    memory.gain = gain
    if not memory.arm:
        memory.holding = holding
        memory.resting = holding + law.trim
    memory.constant = forward + law.trim
    memory.constant += memory.integrator.offset


def _integrate(law: Law, memory: Memory, block: Array) -> None:
    if law.policy.integral is None or memory.fading or not law.integrates:
        return
    commands = block[:, : memory.m] + memory.resting
    rounding = 1e-12
    if (commands <= law.lowest + rounding).any() or (commands >= law.highest - rounding).any():
        return  # a command at the end of its range would wind the integral up
    before = memory.integrator.offset
    memory.integrator.take(block[:, memory.m :], law.policy.integral, law.Q)
    if law.authority is not None:
        memory.integrator.offset = np.clip(memory.integrator.offset, -law.authority, law.authority)
    memory.constant = memory.constant + (memory.integrator.offset - before)
