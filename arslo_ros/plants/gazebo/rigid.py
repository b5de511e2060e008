"""The holding command and the linear model of a world, by differences of Gazebo's own steps."""

import weakref
from collections.abc import Sequence

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.plants.gazebo.server import Server
from arslo_ros.plants.protocol import Linearisation

__all__ = ["RigidModel"]

NUDGE = 1e-5  # of the finite differences
AT_REST = 1e-6  # the acceleration, in m/s² or rad/s², below which a joint stands still

# A run makes its simulation several times over, and a server takes two seconds to start.
_SERVERS: weakref.WeakValueDictionary[str, Server] = weakref.WeakValueDictionary()


class RigidModel:
    """`world` is the SDF text of `World.rigid`. `motors` maps a command to joint forces."""

    def __init__(
        self, label: str, world: str, joints: Sequence[Sequence[str]], step_size: float
    ) -> None:
        self._server = _SERVERS.get(world) or _SERVERS.setdefault(
            world, Server(label, world, joints)
        )
        self._count = len(joints)
        self._step_size = step_size

    def accelerations(self, state: Array, forces: Array) -> tuple[Array, Array]:
        """Return the joints' accelerations with no force, and what each column of forces adds."""
        drift, *forced = (
            (self._after(state, force, 1) - state)[self._count :] / self._step_size
            for force in (np.zeros(self._count), *forces.T)
        )
        return drift, np.transpose(forced - drift)

    def holding(self, state: Array, motors: Array) -> Array:
        """Return the command of least acceleration."""
        drift, response = self.accelerations(state, motors)
        return np.linalg.lstsq(response, -drift, rcond=None)[0]

    def linearise(
        self, state: Array, trim: Array | None, motors: Array, deviation: Array, substeps: int
    ) -> Linearisation:
        """Return the model over `substeps` physics steps, with held forces of this deviation."""
        if trim is None:
            trim = self.holding(state, motors)
            drift = self._after(state, motors @ trim, 1) - state
            if np.abs(drift).max() > AT_REST * self._step_size:
                raise SolveError("no command holds the plant at the setpoint")
        n = len(state)
        point = np.concatenate((state, motors @ trim))

        def after(point: Array) -> Array:
            return self._after(point[:n], point[n:], substeps)

        columns = [
            after(point + nudge) - after(point - nudge) for nudge in NUDGE * np.eye(len(point))
        ]
        A, G = np.hsplit(np.transpose(columns) / (2 * NUDGE), [n])
        return Linearisation(A, G @ motors, (G * deviation**2) @ G.T, trim)

    def _after(self, state: Array, forces: Array, substeps: int) -> Array:
        return self._server.run(np.tile(forces, (substeps, 1)), state)
