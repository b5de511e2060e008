"""Follow a payload that nothing announces, with a Kalman filter on what the model leaves.

Its state is the payload and each joint's drag, so that a rub on one joint is not taken for a load.
Only the payload goes into the command.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from arslo_ros.arrays import Array
from arslo_ros.law.arm.model import PAYLOAD, ArmModel

__all__ = ["PayloadFilter"]


@dataclass(frozen=True)
class Rules:
    """The constants of the payload's filter."""

    carried: float = 4.0  # seconds for which a payload is expected to stay
    drag: float = 0.3  # seconds for which a drag is
    crest: float = 3.0  # of the payload's deviations, past which a load is more likely a collision


RULES = Rules()


class PayloadFilter:
    """Takes one sample of the motion at a time.

    Attributes:
        change: The payload now, less the model's mean one.
    """

    def __init__(self, joints: int, spacing: float, *, drifts: bool) -> None:
        """If the setpoint `drifts`, as the integral of a velocity does, it has no known zero."""
        self._spacing, self._drifts, self._size = spacing, drifts, PAYLOAD + joints
        self.forget()

    def forget(self) -> None:
        """Assume the mean payload."""
        self._state, self._covariance = np.zeros(self._size), np.zeros((self._size, self._size))
        self._zero: Array | None = None
        self.change = np.zeros(PAYLOAD)

    def cut(self) -> None:
        """Take the setpoint's zero as unknown."""
        self._zero = None

    def take(self, model: ArmModel, effect: Array, residual: Array, direction: Array) -> None:
        """Take in what w had beyond the model. `effect` is the payload's on w (n × 4)."""
        n, state, P = len(residual), self._state, self._covariance
        kept = math.exp(-self._spacing / RULES.drag)
        state[PAYLOAD:] *= kept
        P[PAYLOAD:] *= kept
        P[:, PAYLOAD:] *= kept
        P[PAYLOAD:, PAYLOAD:] += np.diag((1 - kept * kept) * model.drag**2)
        fresh = self._spacing / RULES.carried
        P *= 1 - fresh
        P[:PAYLOAD, :PAYLOAD] += fresh * model.payload_spread
        H = np.concatenate((effect, np.eye(n)), axis=1)
        innovation = residual - H.dot(state)
        if self._drifts:
            innovation = self._from_zero(innovation, direction)
        # Friction holds a joint that stands against any load within its band.
        band = np.abs(model.own[-1]) * (direction == 0)
        innovation -= np.clip(innovation, -band, band)
        variances = np.where(innovation == 0, 1e30, model.noise**2 + band**2 + 1e-30)
        shared = H.dot(P)
        gain = lapack.dposv(shared.dot(H.T) + np.diag(variances), shared)[1].T
        state += gain.dot(innovation)
        P -= gain.dot(shared)
        self._covariance = (P + P.T) / 2
        most = RULES.crest * np.sqrt(model.payload_spread.diagonal())
        self.change = state[:PAYLOAD] = np.clip(state[:PAYLOAD], -most, most)

    def _from_zero(self, innovation: Array, direction: Array) -> Array:
        if self._zero is None:
            self._zero = innovation
        innovation = innovation - self._zero
        self._zero = self._zero + self._spacing / RULES.carried * innovation * (direction != 0)
        return innovation
