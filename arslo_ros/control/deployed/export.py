"""From a controller's validated gains to the program that runs them alone."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.gains import History
from arslo_ros.control.monitors import limits
from arslo_ros.law.data import Law
from arslo_ros.law.deployed.program import Program, Stage
from arslo_ros.settings.joints import driven_joints
from arslo_ros.settings.model import LearnerSettings, Settings

__all__ = ["program_for", "provenance", "stages_of"]


def stages_of(history: History, limit: Array) -> tuple[Stage, ...]:
    """Return the newest validated policy and K0, which takes over where the supervisor lets it."""
    gains = [history.top, history.fallback] if history.learned else [history.top]
    return tuple(Stage(gain.policy, limits.RULES.brink * limit) for gain in gains)


def program_for(settings: LearnerSettings, law: Law, history: History) -> Program:
    """Return the program of a controller, whose law in use gives all that is not learned."""
    limit = limits.limits_of(settings)
    origin = np.array(settings.setpoint)
    low, high = settings.state_range()
    stages = stages_of(history, limit)
    joints = settings.joints
    states = []
    if isinstance(settings, Settings):
        joints = list(driven_joints(settings).values())
        states = [signal.rpartition(":")[2].strip() for signal in settings.state]
    return Program(
        law=replace(law, policy=stages[0].policy),
        stages=stages,
        joints=joints,
        states=states,
        origin=origin,
        angles=settings.angles,
        limit=limit,
        low=low - origin,
        high=high - origin,
    )


def provenance(settings: LearnerSettings, history: History, steps: int) -> dict[str, Any]:
    """Return what a law was learned on, as JSON values."""
    given = settings.model_dump(exclude_defaults=True, exclude={"checkpoint"})
    if settings.urdf:  # the law holds the robot's bodies itself
        given["urdf"] = os.path.basename(settings.urdf)
    return {
        "steps": steps,
        "has_gain": history.learned > 0,
        "has_model": history.top.policy.arm is not None,
        "had_trial": history.top.tried,
        "margins": history.top.margins,
        "settings": given,
    }
