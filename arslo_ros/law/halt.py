"""The safe command of each interface, and the way to it.

An effort goes to its safe value at once. A velocity goes to zero, and a position stays, each
within the command's limits. A position is NaN until the arm's own is known: none is safe then.
"""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.data import Law
from arslo_ros.law.memory import Memory
from arslo_ros.law.reference import at_rest

__all__ = ["begin_at", "come_to_rest", "halt", "halting_commands", "safe_command"]

# A command that is further from the arm than this was not the one that held it.
_SAG = 0.06  # of the error threshold
_LARGEST_SAG = 0.025  # rad or m
_LOST = 0.7  # of the error threshold: less than the lag at which the reference waits for a joint


def safe_command(law: Law, memory: Memory) -> Array:
    """Return the command to end at, if control ends now."""
    if law.interface == "velocity":
        return _goal(law, memory)
    if law.interface == "position":
        return halting_commands(law, memory)[-1]
    if law.safe_command is not None:
        return law.safe_command.copy()
    state = memory.reference.state
    holding = law.policy.feed_forward.commands(at_rest(state), law.period)[1]
    if memory.arm:
        holding = holding + memory.arm.at_rest(state)
    return np.clip(law.trim + holding, law.lowest, law.highest)


def halting_commands(law: Law, memory: Memory) -> list[Array]:
    """Return the commands, one a period, that lead to the safe one and end with it."""
    if law.interface == "effort":
        return [safe_command(law, memory)]
    goal = _goal(law, memory)
    if law.smoothness is None or np.isnan(memory.last).any():
        return [np.where(np.isnan(goal), memory.last, goal)]
    return list(memory.smoother.way_to(law.smoothness, goal))


def halt(law: Law, memory: Memory) -> Array:
    """Return the next command on the way to the safe one."""
    if law.smoothness is None or law.interface == "effort" or np.isnan(memory.last).any():
        return come_to_rest(law, memory)
    memory.stay = _goal(law, memory)
    memory.last = memory.smoother.halt(law.smoothness, memory.stay)
    return memory.last.copy()


def come_to_rest(law: Law, memory: Memory) -> Array:
    """Note that the safe command has been reached, and return it."""
    memory.rest_on(safe_command(law, memory))
    return memory.last.copy()


def begin_at(law: Law, memory: Memory, state: Array, *, is_limp: bool = False) -> None:
    """Let a position command begin at the arm, if that has moved without it or `is_limp`."""
    if law.arm is None or law.interface != "position":
        return
    positions = law.arm.positions
    q = law.arm.origin + state[positions]
    sag = np.minimum(_SAG * law.threshold[positions], _LARGEST_SAG)
    has_left = (np.abs(memory.last - q) > sag).any() and not memory.smoother.is_moving
    if is_limp or has_left or np.isnan(memory.last).any():
        memory.rest_on(q)


def _goal(law: Law, memory: Memory) -> Array:
    """Return where a halt ends. It is NaN for a position that is to stop wherever it can."""
    assert law.arm
    if law.interface == "velocity":
        return np.clip(np.zeros(memory.m), law.lowest, law.highest)
    if memory.stay is not None:
        return memory.stay
    # A joint that is far off its path may have hit something, so its command goes back to it.
    error = memory.newest()[memory.m + law.arm.positions]
    is_lost = np.abs(error) > _LOST * law.threshold[law.arm.positions]
    return np.where(is_lost, np.clip(memory.last + error, law.lowest, law.highest), np.nan)
