"""Scale an effort arm's feedback by its mass matrix, so that one gain suits every pose.

With u = S(q) c and S(q) = M(q) M(q₀)⁻¹, a correction c moves the arm as it would at the pose q₀.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from arslo_ros.arrays import Array
from arslo_ros.law.arm.model import ArmModel
from arslo_ros.robot.dynamics import Dynamics

__all__ = ["MassScale"]


@dataclass(frozen=True)
class ScaleRules:
    """The constants of the scale."""

    most: float = 4.0  # factor by which any direction is scaled, up or down; a model can be wrong


RULES = ScaleRules()


class MassScale:
    """Follows one model from pose to pose.

    Attributes:
        S: The scale at the last pose, and `inverse` its inverse. Both are I until it can be known.
    """

    def __init__(self, dynamics: Dynamics, origin: Array) -> None:
        self._dynamics = dynamics
        self._origin = origin
        self.S = self.inverse = np.eye(len(origin))

    def use(self, model: ArmModel, parameters: Array) -> None:
        """Go by this model, whose bodies have these inertial `parameters`."""
        self._parameters = parameters
        self._rotors = np.diag(model.own[2] / model.compliance)
        self._at_origin = self._mass(self._origin)

    def move_to(self, q: Array) -> None:
        """Work out the scale at a pose."""
        ratios, axes, failed = lapack.dsygv(self._mass(q), self._at_origin)
        if failed:  # the model's mass is not positive
            self.S = self.inverse = np.eye(len(q))
            return
        ratios = np.minimum(np.maximum(ratios, 1 / RULES.most), RULES.most)
        forces = self._at_origin.dot(axes)
        self.S, self.inverse = (forces * ratios).dot(axes.T), (forces / ratios).dot(axes.T)

    def _mass(self, q: Array) -> Array:
        return self._dynamics.mass_matrix(q, self._parameters) + self._rotors
