"""Follow a payload that nothing announces, with a Kalman filter on what the model leaves.

Its state is the payload and each joint's drag, so that a rub on one joint is not taken for a load.
Where w is a sum of velocities, the state also has each joint's unknown zero. Only the payload goes
into the command.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from arslo_ros.arrays import Array
from arslo_ros.law.arm.model import PAYLOAD, ArmModel

__all__ = ["PayloadFilter"]


@dataclass(frozen=True)
class PayloadRules:
    """The constants of the payload's filter."""

    carried: float = 4.0  # seconds for which a payload is expected to stay
    drag: float = 0.3  # seconds for which a drag is
    crest: float = 3.0  # of the payload's deviations, past which a load is more likely a collision


RULES = PayloadRules()


class PayloadFilter:
    """Takes one sample of the motion at a time.

    Attributes:
        change: The payload now, less the model's mean one.
    """

    def __init__(self, joints: int, spacing: float, *, drifts: bool) -> None:
        """If the setpoint `drifts`, as the integral of a velocity does, it has no known zero."""
        per_joint = [np.eye(joints)] * (2 if drifts else 1)
        self._H = np.hstack((np.zeros((joints, PAYLOAD)), *per_joint))
        self._drags = np.arange(PAYLOAD, PAYLOAD + joints)
        self._zeros = np.arange(PAYLOAD + joints, self._H.shape[1])
        self._fresh = spacing / RULES.carried
        self._lasting = math.exp(-spacing / RULES.drag)
        self._kept = np.ones(self._H.shape[1])
        self._kept[:PAYLOAD], self._kept[self._drags] = math.sqrt(1 - self._fresh), self._lasting
        self._kept_covariance = np.outer(self._kept, self._kept)
        self._kept[:PAYLOAD] = 1.0  # or an arm that rests with a load would slowly let it sink
        self.forget()

    def forget(self) -> None:
        """Assume the mean payload."""
        self._state = 0 * self._kept
        self._covariance = 0 * self._kept_covariance
        self.change = np.zeros(PAYLOAD)
        self.cut()

    def cut(self) -> None:
        """Take the setpoint's zero as unknown."""
        self._is_zero_known = not len(self._zeros)

    def take(self, model: ArmModel, effect: Array, residual: Array, direction: Array) -> None:
        """Take in what w had beyond the model. `effect` is the payload's on w (n × 4)."""
        H = self._H
        drags = self._drags
        zeros = self._zeros
        H[:, :PAYLOAD] = effect
        state, P = self._kept * self._state, self._kept_covariance * self._covariance
        P[:PAYLOAD, :PAYLOAD] += self._fresh * model.payload_spread
        P[drags, drags] += (1 - self._lasting**2) * model.drag**2
        if len(zeros):
            P[zeros, zeros] += self._fresh * model.drag**2
        # Friction holds a joint that stands against any load within its band.
        band = np.where(direction == 0, np.abs(model.own[-1]), 0.0)
        variances = model.noise**2 + band**2 + 1e-30
        innovation = residual - H.dot(state)
        if self._is_zero_known:
            innovation -= np.minimum(np.maximum(innovation, -band), band)
            shared = H.dot(P)
            spread = shared.dot(H.T) + np.diag(np.where(innovation == 0, 1e30, variances))
            gain = lapack.dposv(spread, shared)[1].T
            state += gain.dot(innovation)
            P -= gain.dot(shared)
        else:  # this sample tells only the zero
            state[zeros] += innovation
            moved = np.eye(len(P))
            moved[zeros] -= H
            P = moved @ P @ moved.T
            P[zeros, zeros] += variances
            self._is_zero_known = True
        most = RULES.crest * np.sqrt(model.payload_spread.diagonal())
        self.change = state[:PAYLOAD] = np.minimum(np.maximum(state[:PAYLOAD], -most), most)
        self._state = state
        self._covariance = (P + P.T) / 2
