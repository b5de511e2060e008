"""Integral action that removes a steady error, and leaves noise alone."""

import math
from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.policy import Integral

__all__ = ["Integrator"]


@dataclass(frozen=True)
class IntegratorRules:
    """The integrator's constants."""

    steady_share: float = 0.25  # of the error's cost; less may be chance


RULES = IntegratorRules()


class Integrator:
    """A constant on the command, which moves only while much of the error is steady."""

    def __init__(self, n: int, offset: Array) -> None:
        self.offset = offset
        self._mean = np.zeros(n)
        self._cost = 0.0
        self._steps = 0

    def take(self, errors: Array, integral: Integral, Q: Array) -> None:
        """Take in the errors of some steps, a row each."""
        steps = len(errors)
        share = -math.expm1(-steps / integral.steps)
        self._mean += share * (errors.sum(axis=0) / steps - self._mean)
        self._cost += share * (np.vdot(errors.dot(Q), errors) / steps - self._cost)
        self._steps += steps
        curable = integral.curable.dot(self._mean)
        is_steady = curable.dot(Q).dot(curable) > RULES.steady_share * self._cost
        if is_steady and self._steps >= integral.steps:
            self.offset = self.offset - share / 2 * integral.inverse.dot(self._mean)
            self._mean -= share / 2 * curable
