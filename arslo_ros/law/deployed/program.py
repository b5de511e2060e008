"""All that is needed to run a law alone."""

from dataclasses import dataclass
from typing import NamedTuple

from arslo_ros.arrays import Array
from arslo_ros.law.data import Law
from arslo_ros.law.policy import Policy

__all__ = ["Order", "Program", "Stage"]


class Stage(NamedTuple):
    """A policy, and the error of each state at which it gives way to the next stage."""

    policy: Policy
    threshold: Array


@dataclass(frozen=True, eq=False)
class Program:
    """A law, the policies that it falls back to, and where it stops.

    Attributes:
        law: The period, the command's limits and the arm. Its policy is that of the first stage.
        stages: The validated policy, and then K0 if that is another.
        joints: The joint of each command, or nothing where that is not known.
        states: The name of each state, such as elbow.position, or nothing.
        origin: The state from which the law measures states and references.
        angles: The states that wrap at ±π.
        limit: The largest error of each state.
        low: With `high`, the bounds of each state, from the origin.
    """

    law: Law
    stages: tuple[Stage, ...]
    joints: list[str]
    states: list[str]
    origin: Array
    angles: list[int]
    limit: Array
    low: Array
    high: Array


@dataclass(frozen=True, eq=False)
class Order:
    """What a learner wants applied, in place of the stages so far.

    Attributes:
        fade: The steps in which a new first policy fades in.
        is_provisional: The first stage, such as a gain on trial, applies only while it is watched.
        integrates: With `adapts`, as in `Law`.
        stops: The command is to go to the safe one.
    """

    stages: tuple[Stage, ...]
    fade: int = 0
    is_provisional: bool = False
    integrates: bool = True
    adapts: bool = True
    stops: bool = False
