"""What a user would write in NumPy to apply a gain with history. It neither learns nor checks."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.settings.model import LearnerSettings


class PlainLaw:
    """u = clip(K z + F noise), where z is [x, u₋₁, x₋₁, ...]."""

    def __init__(self, K: Array, settings: LearnerSettings) -> None:
        n, m = settings.n, settings.m
        self._K = K
        self._F = np.diag(settings.excitation)
        self._low, self._high = settings.command_range()
        self._z, self._u = np.zeros(K.shape[1]), np.zeros(m)
        self._G = np.zeros((m, 2 * n))  # its values do not change the time
        self._setpoint = np.zeros(n)

    def hold(self, x: Array, noise: Array) -> Array:
        """Return the command that holds the origin."""
        z = self._z = np.concatenate((x, self._u, self._z))[: len(self._z)]
        self._u = np.clip(self._K @ z + self._F @ noise, self._low, self._high)
        return self._u

    def follow(self, x: Array, setpoint: Array, noise: Array) -> Array:
        """Return the command for the error, with feed-forward on this setpoint and the last."""
        forward = self._G @ np.concatenate((setpoint, self._setpoint))
        z = self._z = np.concatenate((x - setpoint, self._u, self._z))[: len(self._z)]
        u: Array = np.clip(self._K @ z + self._F @ noise + forward, self._low, self._high)
        self._u = u - forward
        self._setpoint = setpoint
        return u
