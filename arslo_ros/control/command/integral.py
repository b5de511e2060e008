"""Remove a steady error between updates, and leave noise alone."""

import math

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.learning.policy import Integral
from arslo_ros.learning.practical import constants as tuned

__all__ = ["Integrator"]


class Integrator:
    """A constant on the command, which moves only while much of the error is steady."""

    def __init__(self, Q: Array, m: int) -> None:
        self._Q = Q
        self.offset = np.zeros(m)
        self._mean, self._cost, self._weight = np.zeros(len(Q)), 0.0, 0.0

    def take(self, errors: Array, integral: Integral) -> None:
        """Take in the errors of some steps in which no command was clipped."""
        share = -math.expm1(-len(errors) / integral.steps)
        self._mean += share * (errors.sum(axis=0) / len(errors) - self._mean)
        self._cost += share * (np.vdot(errors @ self._Q, errors) / len(errors) - self._cost)
        self._weight += share * (1 - self._weight)
        cure = integral.inverse @ self._mean
        curable = integral.curable @ self._mean
        if self._weight > 0.6 and curable @ self._Q @ curable > tuned.STEADY_SHARE * self._cost:
            self.offset = self.offset - share / 2 * cure
            self._mean -= share / 2 * curable
