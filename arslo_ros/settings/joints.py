"""Which joints the state describes, and which of them each command is meant to drive."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from arslo_ros.arrays import Array
from arslo_ros.settings.model import Settings
from arslo_ros.settings.rules.arm import driven_states

__all__ = ["driven_joints", "joints_of"]

_DOMINANCE = 2.0  # how far a pairing must outweigh the one with two of its joints exchanged


def joints_of(signals: Sequence[str]) -> dict[str, dict[str, int]]:
    """Return each joint, in its order, with the index of its "position" and its "velocity"."""
    joints: dict[str, dict[str, int]] = {}
    for index, signal in enumerate(signals):
        joint, quantity = _split(signal)
        if joint and quantity in ("position", "velocity"):
            joints.setdefault(joint, {})[quantity] = index
    return joints


def driven_joints(settings: Settings) -> dict[int, str]:
    """Return the joint of each command, by index; nothing where that is not plain.

    It is plain on an arm, and when K0 feeds back as many joints as there are commands, and each
    command answers mainly to one. A cart-pole or a quadrotor has more joints than commands.
    """
    joints = joints_of(settings.state)
    if settings.is_arm and len(joints) == settings.m:
        states = driven_states(vars(settings), settings.n, settings.m)
        return dict(enumerate(_split(settings.state[index])[0] for index in states))
    gains = np.abs(settings.initial_gain)[:, : settings.n]
    weights = {}
    for joint, indices in joints.items():
        columns = [gains[:, indices[key]] for key in ("position", "velocity") if key in indices]
        if used := [column for column in columns if column.any()]:
            weights[joint] = used[0]
    # Joints that K0 ignores may follow, as a crane's rope does. One that comes first may be
    # the driven one, as the cart is under a gain on the pole alone.
    names = list(weights)
    if len(names) != settings.m or names != list(joints)[: settings.m]:
        return {}
    named = [_split(signal)[0] for signal in settings.command]
    if sorted(named) == sorted(names):
        return dict(enumerate(named))
    return {i: names[j] for i, j in enumerate(_pairing(np.array(list(weights.values())).T))}


def _split(signal: str) -> tuple[str, str]:
    joint, _, quantity = signal.rpartition(":")[2].strip().rpartition(".")
    return joint, quantity


def _pairing(weights: Array) -> list[int]:
    """Pair rows with columns by the largest product, which no change of units can move."""
    logs = np.log(np.maximum(weights, np.finfo(float).tiny))
    order = linear_sum_assignment(logs, maximize=True)[1]
    paired = logs[:, order]
    own = np.diag(paired)
    lead = np.add.outer(own, own) - paired - paired.T
    np.fill_diagonal(lead, np.inf)
    return order.tolist() if lead.min() >= np.log(_DOMINANCE) else []
