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

# Of the error threshold. A command that is further from the arm was not the one that held it.
_SAG = 0.06


def safe_command(law: Law, memory: Memory) -> Array:
    """Return the command to end at, if control ends now."""
    if law.interface == "velocity":
        return np.clip(np.zeros(memory.m), law.lowest, law.highest)
    if law.interface == "position":
        return _place_to_stay(law, memory) if memory.stay is None else memory.stay.copy()
    if law.safe_command is not None:
        return law.safe_command.copy()
    state = memory.reference.state
    holding = law.policy.feed_forward.commands(at_rest(state), law.period)[1]
    if memory.arm:
        holding = holding + memory.arm.at_rest(state)
    return np.clip(law.trim + holding, law.lowest, law.highest)


def halting_commands(law: Law, memory: Memory) -> list[Array]:
    """Return the commands, one a period, that lead to the safe one and end with it."""
    goal = safe_command(law, memory)
    if law.smoothness is None or law.interface == "effort":
        return [goal]
    return memory.smoother.way_to(law.smoothness, goal)


def halt(law: Law, memory: Memory) -> Array:
    """Return the next command on the way to the safe one."""
    if law.smoothness is None or law.interface == "effort" or np.isnan(memory.last).any():
        return come_to_rest(law, memory)
    if memory.stay is None:
        memory.stay = safe_command(law, memory)
        memory.smoother.aim_at_rest(memory.stay)
    memory.last = memory.smoother.follow(law.smoothness, memory.stay)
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
    q, sag = law.arm.origin + state[positions], _SAG * law.threshold[positions]
    has_left = not (np.abs(memory.last - q) < sag).all() and not memory.smoother.is_moving
    if is_limp or has_left:
        memory.rest_on(np.clip(q, law.lowest, law.highest))


def _place_to_stay(law: Law, memory: Memory) -> Array:
    """A joint that is far off its path may have hit something, so it stays where it is."""
    assert law.arm
    place = memory.smoother.resting_place(law.smoothness) if law.smoothness else memory.last
    error = memory.newest()[memory.m + law.arm.positions]
    is_lost = np.abs(error) > law.threshold[law.arm.positions] * 0.9
    return np.clip(place + error * is_lost, law.lowest, law.highest)
