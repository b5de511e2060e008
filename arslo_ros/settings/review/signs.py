"""Finds the signs in K0 that are likely wrong.

A gain is judged only where K0 has no history and feeds back one named joint for each command. A
cart-pole, a balancer or a quadrotor rightly has positive entries, so there no warning does not mean
a right sign.
"""

from collections.abc import Mapping
from typing import Any

from arslo_ros.settings.joints import driven_joints, joints_of
from arslo_ros.settings.model import Settings
from arslo_ros.settings.shapes import as_numbers

__all__ = ["wrong_signs"]


def wrong_signs(settings: Settings, given: Mapping[str, Any]) -> list[str]:
    """Describe each doubtful sign. `given` is the configuration as it was written."""
    if given.get("rough_a") is not None:
        # K0 stabilises this model whatever its signs, so only the model can be wrong.
        return _backward_joints(settings, given["rough_a"])
    if len(settings.initial_gain[0]) > settings.n:
        return []  # with history, no one entry has a sign of its own
    joints = joints_of(settings.state)
    found = []
    for i, joint in driven_joints(settings).items():
        row = settings.initial_gain[i]
        terms = [
            f"{row[j]:+g} on {settings.state[j]}" for j in joints[joint].values() if row[j] > 0
        ]
        if terms:
            found.append(
                f"initial_gain: the sign is likely wrong. {settings.command[i]} has "
                f"{' and '.join(terms)}, and under u = K x a positive gain pushes a joint further "
                f"away. Negate that, unless a positive command moves {joint} backward."
            )
    return found


def _backward_joints(settings: Settings, rough_a: Any) -> list[str]:
    A = as_numbers("rough_a", rough_a).reshape(settings.n, settings.n)
    joints = joints_of(settings.state).values()
    pairs = [(joint["position"], joint["velocity"]) for joint in joints if len(joint) == 2]
    return [
        f"rough_a: the sign is likely wrong. Its {A[q, v]:g} says that {settings.state[q]} falls "
        f"while {settings.state[v]} is positive; that entry is usually about +{settings.period:g}."
        for q, v in pairs
        if A[q, v] < 0
    ]
