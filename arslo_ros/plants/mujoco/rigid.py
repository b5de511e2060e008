"""The holding command and the linear model of a MuJoCo model in which every state is measured."""

import mujoco
import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.plants.mujoco.model import Coordinates
from arslo_ros.plants.protocol import Linearisation

__all__ = ["Lineariser"]

NUDGE = 1e-6  # of the finite differences


class Lineariser:
    """Works by differences of one physics step."""

    def __init__(self, model: mujoco.MjModel) -> None:
        self._model = model
        self._coordinates = Coordinates(model)
        self._free = self._coordinates.measured
        self._scratch = mujoco.MjData(model)
        self.mid_range = model.actuator_ctrlrange.mean(axis=1)
        width = np.diff(model.actuator_ctrlrange).ravel()
        self._probes = np.where(width > 0, width / 4, 1.0)  # within each motor's range

    def holding(self, state: Array) -> Array:
        """Return the command of least acceleration, which is affine in the command."""
        model, data = self._model, self._scratch
        self._coordinates.place(data, state)
        data.ctrl = self.mid_range
        mujoco.mj_forward(model, data)
        drift = data.qacc[self._free]
        responses = np.empty((model.nu, len(self._free)))
        for response, command in zip(
            responses, self.mid_range + np.diag(self._probes), strict=True
        ):
            data.ctrl = command
            mujoco.mj_forwardSkip(model, data, mujoco.mjtStage.mjSTAGE_VEL, True)
            response[:] = data.qacc[self._free]
        shares = np.linalg.lstsq((responses - drift).T, drift, rcond=None)[0]
        return self.mid_range - self._probes * shares

    def linearise(
        self, state: Array, trim: Array | None, deviation: Array, substeps: int
    ) -> Linearisation:
        """Return the model over `substeps` physics steps, each with forces of this deviation."""
        if self._model.na:
            raise SolveError("the model's actuators have states that are not measured")
        trim = self._trim(state) if trim is None else trim
        a, b, g = self.jacobians(state, trim)
        w = (g * deviation**2) @ g.T
        A = a
        B = b
        W = w
        for _ in range(substeps - 1):
            A = a @ A
            B = a @ B + b
            W = a @ W @ a.T + w
        return Linearisation(A, B, W, trim)

    def jacobians(self, state: Array, command: Array) -> list[Array]:
        """Of one physics step: by the state, the command and the forces on the joints."""
        splits = [len(state), len(state) + len(command)]
        point = np.concatenate((state, command, np.zeros(len(self._free))))
        columns = [
            self._physics_step(*np.split(point + nudge, splits))
            - self._physics_step(*np.split(point - nudge, splits))
            for nudge in NUDGE * np.eye(len(point))
        ]
        return np.hsplit(np.transpose(columns) / (2 * NUDGE), splits)

    def _trim(self, state: Array) -> Array:
        """Newton's method for the command that holds `state`."""
        trim = self.mid_range
        for _ in range(10):
            drift = state - self._physics_step(state, trim, np.zeros(len(self._free)))
            if np.abs(drift).max() < NUDGE * self._model.opt.timestep:
                return trim
            trim = trim + np.linalg.lstsq(self.jacobians(state, trim)[1], drift, rcond=None)[0]
        raise SolveError("no command holds the plant at the setpoint")

    def _physics_step(self, state: Array, command: Array, force: Array) -> Array:
        data = mujoco.MjData(self._model)
        self._coordinates.place(data, state)
        data.ctrl = command
        data.qfrc_applied[self._free] = force
        mujoco.mj_step(self._model, data)
        return self._coordinates.read(data)
