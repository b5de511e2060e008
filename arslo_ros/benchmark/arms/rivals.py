"""Today's controller, what an engineer would try next, and an expert who knows the true arm.

Each is built once for a trial, and then gives a law for any values of its parameters. All are given
the whole reference ahead, with its accelerations.
"""

from typing import ClassVar

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.arms.trial import ArmTestbed, Law
from arslo_ros.robot.chain import chain_of
from arslo_ros.robot.dynamics import Dynamics

__all__ = ["RIVALS", "Rival", "todays_law"]

DAMPING_RATIO = 0.8  # of the expert's PD on an effort arm
SLIP = 0.05  # rad/s over which the adaptive law turns its dry friction round
MASS_DOUBT = 0.2  # of each of the URDF's inertial parameters, for the adaptive law
PAYLOAD_DOUBT = 1.5  # of the payload's mass, for the last link
GRIP_DOUBT = 0.05  # of the reach: how far beyond the tool the payload may be
DRIVE_DOUBT = 1.25  # of the true rotor and friction, which it learns from zero
POSITION_GAIN = 0.02  # seconds: a position arm's proportional gain over its PI's bandwidth
_REFRESH = 0.04  # seconds between two of the expert's mass matrices


class NominalBody:
    """The rigid body as the URDF gives it."""

    def __init__(self, trial: ArmTestbed) -> None:
        self.chain = chain_of(trial.arm.robot, trial.arm.joints)
        self.parameters = self.chain.parameters.ravel()
        self.dynamics = Dynamics(self.chain)
        self.is_carried = trial.spec.gravity_compensated

    def carried(self, q: Array) -> Array:
        """Return the efforts that the drives add by themselves. A payload is not among them."""
        return self.dynamics.weight_regressor(q).dot(self.parameters) if self.is_carried else 0 * q

    def efforts(self, q: Array, v: Array, a: Array) -> Array:
        """Return the command's τ for each row of a motion."""
        regressor = self.dynamics.regressor
        rows = zip(q, v, a, strict=True)
        return np.array([regressor(*r).dot(self.parameters) - self.carried(r[0]) for r in rows])


class Rival:
    """A family of laws, whose parameters are positive.

    Attributes:
        start: The parameters from which the search sets off.
    """

    interfaces: ClassVar[tuple[str, ...]] = ("effort", "velocity", "position")
    start: list[float]

    def __init__(self, trial: ArmTestbed) -> None:
        self.trial = trial
        self.spec = trial.spec
        self.prepare()

    def prepare(self) -> None:
        """Compute `start`, and all that does not depend on the parameters."""
        raise NotImplementedError

    def law(self, parameters: list[float]) -> Law:
        """Return a law with no past."""
        raise NotImplementedError


class TimeShift(Rival):
    """Today's controller, with its reference early; on a velocity arm, only the feed-forward."""

    def prepare(self) -> None:
        """Start from the drive's own delay and lag."""
        self._forward = _todays_forward(self.trial)
        self.start = [(self.spec.delay + 1) * self.spec.period + self.spec.lag]

    def law(self, parameters: list[float]) -> Law:
        """The parameter is the shift in seconds."""
        reference = self.trial.reference
        steps = parameters[0] / self.spec.period
        if self.spec.interface == "effort":
            reference = _ahead(reference, steps)
        return _pid(self.trial, _ahead(self._forward, steps), reference, *_todays_gains(self.trial))


class InverseDynamics(Rival):
    """The URDF's efforts, with a PID. On a servo they are divided by its true stiffness."""

    def prepare(self) -> None:
        """Start from today's gains, with a slow integral."""
        trial, spec = self.trial, self.spec
        self._forward = NominalBody(trial).efforts(trial.q, trial.v, trial.a)
        self.start = [1.5, 1.2, 2.0]
        if spec.interface != "effort":
            self._forward = _servo_command(trial, trial.q + self._forward / spec.servo_kp)
            self.start = [5.0, 0.5]

    def law(self, parameters: list[float]) -> Law:
        """On effort: factors on today's kp and kd, and ki/kp. On a servo: as the expert's."""
        trial = self.trial
        if self.spec.interface != "effort":
            return _pid(trial, self._forward, trial.reference, *_servo_gains(trial, *parameters))
        (stiffer, damper, integral) = parameters
        (kp, kd, _) = _todays_gains(trial)
        gains = stiffer * kp, damper * kd, integral * stiffer * kp
        return _pid(trial, self._forward, trial.reference, *gains)


class SlotineLi(Rival):
    """τ = Y(q, v, w, ẇ) π + kd s and dπ/dt = Γ Yᵀ s, where w = v_ref + λ e and s = w − v.

    π starts at the URDF's values, and also has each joint's rotor, viscous and dry friction.
    Γ is diagonal, with the square of each parameter's doubt. A projection keeps each within that
    doubt, or the payload would drive the light parameters to values that make the loop unstable.
    """

    interfaces = ("effort",)

    def prepare(self) -> None:
        """Start from today's gains."""
        trial = self.trial
        self._nominal = NominalBody(self.trial)
        self._kp, self._kd, _ = _todays_gains(trial)
        self._doubts = self._doubts_of_the_parameters()
        rows = zip(trial.q[::20], trial.v[::20], trial.v[::20], trial.a[::20], strict=True)
        shares = np.mean([(self._regressor(*row) * self._doubts) ** 2 for row in rows], axis=0)
        # Each parameter adapts at the pace of the joint that feels it most.
        rates = shares.sum(axis=1) / self._kd
        self._gamma = self._doubts**2 / rates[np.argmax(shares / self._kd[:, None], axis=0)]
        self.start = [1.2, 1.2, 30.0]

    def law(self, parameters: list[float]) -> Law:
        """The parameters are factors on today's kd and on its kp/kd, and the rate in 1/s."""
        trial = self.trial
        joints = len(self._kd)
        kd, slope = parameters[0] * self._kd, parameters[1] * self._kp / self._kd
        gamma = parameters[0] * parameters[2] * self.spec.period * self._gamma
        estimate = np.r_[self._nominal.parameters, np.zeros(3 * joints)]
        lowest, highest = estimate - self._doubts, estimate + self._doubts
        lowest[-3 * joints :] = 0.0

        def law(step: int, state: Array) -> Array:
            q, v = state[:joints], state[joints:]
            w = trial.v[step] + slope * (trial.q[step] - q)
            Y = self._regressor(q, v, w, trial.a[step] + slope * (trial.v[step] - v))
            estimate[:] = np.minimum(np.maximum(estimate + gamma * (w - v).dot(Y), lowest), highest)
            return Y.dot(estimate) + kd * (w - v) - self._nominal.carried(q)

        return law

    def _doubts_of_the_parameters(self) -> Array:
        """The engineer knows the payload's mass, and an upper bound on each drive's figures."""
        spec, chain = self.spec, self._nominal.chain
        doubts = MASS_DOUBT * np.abs(chain.parameters)
        length = float(np.linalg.norm(chain.tool)) + GRIP_DOUBT * chain.reach
        doubts[chain.tip] += (
            PAYLOAD_DOUBT * spec.payload * length ** np.repeat([0, 1, 2], [1, 3, 6])
        )
        return np.r_[doubts.ravel(), DRIVE_DOUBT * np.r_[spec.armature, spec.viscous, spec.coulomb]]

    def _regressor(self, q: Array, v: Array, w: Array, rate: Array) -> Array:
        # C(q, v) w is bilinear and symmetric, so it is a difference of two ordinary Coriolis terms.
        dynamics = self._nominal.dynamics
        Y = dynamics.regressor(q, (v + w) / 2, rate) - dynamics.regressor(q, (v - w) / 2, 0 * v)
        Y += dynamics.weight_regressor(q)
        return np.hstack((Y, np.diag(rate), np.diag(w), np.diag(np.tanh(w / SLIP))))


class ArmExpert(Rival):
    """The exact inverse of the true arm, drive and delay, with a PID. It knows no payload."""

    def prepare(self) -> None:
        """Start from the arm's own figures, if it has any."""
        trial = self.trial
        spec = self.spec
        plant = self.trial.plant
        wanted = plant.efforts_for(trial.q, trial.v, trial.a)
        if spec.interface == "effort":
            self._stride = max(round(_REFRESH / spec.period), 1)
            self._masses = [plant.mass_matrix(pose) for pose in trial.q[:: self._stride]]
        else:
            setpoints = trial.q + (wanted + plant.damping * trial.v) / plant.stiffness
            wanted = _servo_command(trial, setpoints)
        wanted = wanted + spec.lag * np.gradient(wanted, spec.period, axis=0)
        self._forward = _ahead(wanted, spec.delay + 0.5)  # a command is held for a period
        self.start = list(
            spec.expert or ((30.0, 0.25) if spec.interface == "effort" else (8.0, 0.5))
        )

    def law(self, parameters: list[float]) -> Law:
        """The parameters are the bandwidth in rad/s, and the integral's as a share of that."""
        trial = self.trial
        (bandwidth, share) = parameters
        if self.spec.interface != "effort":
            return _pid(trial, self._forward, trial.reference, *_servo_gains(trial, *parameters))
        gains = bandwidth**2, 2 * DAMPING_RATIO * bandwidth, share * bandwidth**3
        acceleration = _pid(trial, 0 * self._forward, trial.reference, *gains)

        def law(step: int, state: Array) -> Array:
            mass = self._masses[step // self._stride]
            return self._forward[step] + mass.dot(acceleration(step, state))

        return law


RIVALS: dict[str, type[Rival]] = {
    "expert": ArmExpert,
    "inverse_dynamics": InverseDynamics,
    "time_shift": TimeShift,
    "slotine_li": SlotineLi,
}


def todays_law(trial: ArmTestbed) -> Law:
    """Return a PD with the URDF's gravity; the velocity with a P term; or the reference itself."""
    return _pid(trial, _todays_forward(trial), trial.reference, *_todays_gains(trial))


def _todays_forward(trial: ArmTestbed) -> Array:
    if trial.spec.interface != "effort":
        return trial.q if trial.spec.interface == "position" else trial.v
    if trial.spec.gravity_compensated:
        return 0 * trial.q
    return NominalBody(trial).efforts(trial.q, 0 * trial.v, 0 * trial.a)


def _todays_gains(trial: ArmTestbed) -> tuple[Array, Array, Array]:
    spec = trial.spec
    none = np.zeros(len(trial.spec.home))
    kp = none if spec.interface == "position" else np.array(spec.kp)
    return kp, np.array(spec.kd) if spec.interface == "effort" else none, none


def _servo_gains(trial: ArmTestbed, bandwidth: float, share: float) -> tuple[float, float, float]:
    if trial.spec.interface == "velocity":
        return bandwidth, 0.0, share * bandwidth**2
    return POSITION_GAIN * bandwidth, 0.0, share * bandwidth


def _servo_command(trial: ArmTestbed, setpoints: Array) -> Array:
    if trial.spec.interface == "position":
        return setpoints
    return np.gradient(setpoints, trial.spec.period, axis=0)


def _ahead(rows: Array, steps: float) -> Array:
    now = np.arange(len(rows))
    return np.column_stack([np.interp(now + steps, now, column) for column in rows.T])


def _pid(
    trial: ArmTestbed,
    forward: Array,
    reference: Array,
    kp: Array | float,
    kd: Array | float,
    ki: Array | float,
) -> Law:
    joints = forward.shape[1]
    integral = np.zeros(joints)
    growth = ki * trial.spec.period

    def law(step: int, state: Array) -> Array:
        error = reference[step] - state
        integral[:] += growth * error[:joints]
        return forward[step] + kp * error[:joints] + kd * error[joints:] + integral

    return law
