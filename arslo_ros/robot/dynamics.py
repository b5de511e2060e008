"""The rigid-body dynamics of a chain, by Pinocchio. Only an arm with a URDF needs it."""

from types import ModuleType

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import MissingExtraError
from arslo_ros.robot.chain import PARAMETERS, Chain

__all__ = ["Dynamics", "require_pinocchio"]


def require_pinocchio() -> ModuleType:
    """Return the module. Raises MissingExtraError."""
    try:
        import pinocchio
    except ImportError as error:
        raise MissingExtraError(
            "urdf: an arm's dynamics need Pinocchio. Install arslo_ros[arms], or ROS's package "
            f"pinocchio, or leave the key out ({error})"
        ) from None
    return pinocchio


class Dynamics:
    """τ = Y(q, v, a) π, where π has the parameters of all bodies. Gravity is along −z."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._pin = require_pinocchio()
        pin = self._pin
        self._model = self._pin.Model()
        for body, parent in enumerate(chain.parents):
            is_slide = chain.slides[body]
            kind = pin.JointModelPrismaticUnaligned if is_slide else pin.JointModelRevoluteUnaligned
            mount = pin.SE3(chain.rotations[body], chain.offsets[body])
            self._model.addJoint(parent + 1, kind(chain.axes[body]), mount, str(body))
        self._data = self._model.createData()
        self._parameters: Array | None = None  # those that Pinocchio's model has
        bodies, joints = chain.coupling.shape
        self._is_plain = bodies == joints and (chain.coupling == np.eye(joints)).all()
        self._shape = (bodies, PARAMETERS * bodies)
        self._still = np.zeros(joints)

    def __reduce__(self) -> tuple[type, tuple[Chain]]:
        return type(self), (self._chain,)

    def regressor(self, q: Array, v: Array, a: Array) -> Array:
        """Return Y, with a row for each driven joint."""
        if self._is_plain:
            return self._of_bodies(q, v, a)
        coupling = self._chain.coupling
        return coupling.T @ self._of_bodies(self._spread(q), coupling @ v, coupling @ a)

    def weight_regressor(self, q: Array) -> Array:
        """Return Y at rest, which gives the efforts that hold the bodies against gravity."""
        return self.regressor(q, self._still, self._still)

    def mass_matrix(self, q: Array, parameters: Array) -> Array:
        """Return M, for these inertial parameters."""
        if parameters is not self._parameters:
            self._parameters = parameters
            for body, own in enumerate(parameters.reshape(-1, PARAMETERS), 1):
                # Pinocchio divides by the mass, which a fit may leave at zero or less.
                own = np.r_[own[0] or 1e-9, own[1:]]
                self._model.inertias[body] = self._pin.Inertia.FromDynamicParameters(own)
        M = self._pin.crba(self._model, self._data, self._spread(q))
        coupling = self._chain.coupling
        return coupling.T.dot(np.atleast_2d(M)).dot(coupling)

    def tool(self, q: Array) -> Array:
        """Return the tool's position, in metres from the base."""
        self._pin.forwardKinematics(self._model, self._data, self._spread(q))
        return self._data.oMi[self._chain.tip + 1].act(self._chain.tool)

    def _spread(self, q: Array) -> Array:
        return self._chain.coupling @ q + self._chain.shifts

    def _of_bodies(self, q: Array, v: Array, a: Array) -> Array:
        Y = self._pin.computeJointTorqueRegressor(self._model, self._data, q, v, a)
        return Y.reshape(self._shape)  # with one joint, Pinocchio gives a vector
