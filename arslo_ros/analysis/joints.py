"""Which states are a position and its velocity. The data say so, whatever the names are."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from arslo_ros.arrays import Array
from arslo_ros.recordings.samples import Block

__all__ = ["JointIndices", "driven_by", "find_joints"]

_SPAN = 8  # steps over which a velocity is summed, which evens out noise and a filter's lag
_AGREEMENT = 0.9  # the correlation of that sum with the position's change


class JointIndices(NamedTuple):
    """Two indices among the states."""

    position: int
    velocity: int


def find_joints(block: Block) -> list[JointIndices]:
    """Return the pairs in which one state is the rate of the other, in the positions' order."""
    x, breaks = block.x - block.x[:1], np.cumsum(~block.linked)
    unbroken = breaks[_SPAN:] == breaks[:-_SPAN]
    if unbroken.sum() < 3 * _SPAN:
        return []
    total = np.cumsum(x, axis=0) - x / 2
    moves, sums = ((each[_SPAN:] - each[:-_SPAN])[unbroken] for each in (x, total))
    moves, sums = (each - each.mean(axis=0) for each in (moves, sums))
    moves, sums = (e / np.maximum(np.linalg.norm(e, axis=0), 1e-300) for e in (moves, sums))
    agreement = moves.T @ sums
    np.fill_diagonal(agreement, 0.0)
    joints = []
    while agreement.max() > _AGREEMENT:
        pair = list(map(int, np.unravel_index(agreement.argmax(), agreement.shape)))
        joints.append(JointIndices(*pair))
        agreement[pair] = agreement[:, pair] = 0.0
    return sorted(joints)


def driven_by(joints: list[JointIndices], coupling: Array) -> list[JointIndices]:
    """Return the joint of each input, if all states are joints and there is an input for each.

    `coupling` has a row for each input and a column for each state. The pairing has the largest
    product of its entries on the velocities, which no change of units can move.
    """
    if not len(joints) == len(coupling) == coupling.shape[1] / 2:
        return []
    weights = np.log(np.abs(coupling[:, [joint.velocity for joint in joints]]) + 1e-300)
    return [joints[i] for i in linear_sum_assignment(weights, maximize=True)[1]]
