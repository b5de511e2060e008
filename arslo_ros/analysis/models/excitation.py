"""How the recording explored the space of states and inputs."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.analysis.transitions import Transitions, regress
from arslo_ros.arrays import Array

__all__ = ["DEPENDENT", "Excitation", "excitation"]

DEPENDENT = 1e-5  # a signal with a smaller independent share is a blend of the others


@dataclass(frozen=True, eq=False)
class Excitation:
    """How the recording explored the space of [x, u], each signal in units of its own spread."""

    independent: Array  # the share of each signal's spread that the others do not explain
    strengths: Array  # the spread along each direction, weakest first; all 1 is best
    directions: Array  # one a row


def excitation(transitions: Transitions) -> Excitation:
    """Measure the excitation."""
    size = transitions.n + transitions.m
    factor = transitions.whole.plain
    signals = regress(factor[:, size : size + 1], factor[:, :size])[1]
    signals = signals / np.maximum(np.linalg.norm(signals, axis=0), 1e-300)
    independent = [
        np.linalg.norm(regress(np.delete(signals, i, axis=1), signals[:, i : i + 1])[1])
        for i in range(size)
    ]
    _, strengths, directions = np.linalg.svd(signals, full_matrices=False)
    largest = directions[range(size), np.abs(directions).argmax(axis=1)]
    directions *= np.sign(largest)[:, None]
    return Excitation(np.array(independent), strengths[::-1], directions[::-1])
