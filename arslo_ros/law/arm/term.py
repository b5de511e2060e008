"""The arm's part of a step: from a reference to the command that it needs."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.arm.model import Arm, ArmModel, payload_basis
from arslo_ros.law.arm.motion import Motion, MotionFilter, spacing_of
from arslo_ros.law.arm.payload import PayloadFilter
from arslo_ros.law.arm.scale import MassScale
from arslo_ros.law.reference import Reference
from arslo_ros.robot.dynamics import Dynamics

__all__ = ["ArmTerm", "base_of"]


@dataclass(frozen=True)
class ArmTermRules:
    """The constants of the arm's feed-forward."""

    slip: float = 0.003  # rad/s or m/s, over which the term for dry friction comes in
    fade: float = 0.3  # seconds, at least, in which one model gives way to another
    jerk_lag: float = 0.01  # seconds over which a differenced acceleration is smoothed
    payload_lag: float = 0.02  # seconds in which a new estimate of the payload comes in


RULES = ArmTermRules()


def base_of(arm: Arm, period: float, q: Array, v: Array) -> Array:
    """Return the w of a drive that has no delay, lag or load."""
    if arm.interface == "velocity":  # a sum of commands runs half a step ahead of their integral
        return q + period / 2 * v
    return q if arm.interface == "position" else np.zeros_like(q)


class ArmTerm:
    """The memory of the arm's feed-forward, with the functions that move it on.

    Attributes:
        model: The one in use, which may be on its way to another.
        seen: The motion that the last step has completed, if it has, and whether a cut came before.
    """

    def __init__(self, arm: Arm, period: float) -> None:
        n = len(arm.positions)
        self.arm = arm
        self._period = period
        self._dynamics = Dynamics(arm.chain) if arm.chain else None
        self._basis = payload_basis(arm.chain) if arm.chain else np.zeros((0, 4))
        self._today = self._target = self._source = arm.today
        self._fade = self._fading = 0
        self._filter = MotionFilter(period, n)
        self.spacing = spacing_of(period)
        self._payloads = PayloadFilter(n, self.spacing, drifts=arm.interface == "velocity")
        self._payload = self._payloads.change
        self.scale: MassScale | None = None
        self._use(self._today)
        self._jerk_share = -math.expm1(-period / RULES.jerk_lag)
        self._payload_share = -math.expm1(-period / RULES.payload_lag)
        self._features = np.ones((5, n))
        self._sum = np.zeros(n)  # of the velocity commands
        self.seen: tuple[Motion, bool] | None = None
        self.restart()

    @property
    def payload(self) -> float:
        """The mass that is taken to be at the tool now, beyond the links'."""
        return float(self.model.payload[0] + self._payload[0])

    @property
    def load(self) -> Array:
        """The newest estimate of the payload's mass and first moments."""
        return self._target.payload + self._payloads.change

    def change_to(self, model: ArmModel | None, steps: int) -> None:
        """Go over to a model, or with None to the owner's feed-forward, in so many steps."""
        target = model or self._today
        if target is not self._target:
            self.scale = self._scale_of(model)
            self._payloads.cut()  # each model has a zero of its own
            self._source = self.model
            self._target = target
            self._fade = self._fading = max(steps, round(RULES.fade / self._period), 1)

    def restart(self) -> None:
        """Assume that the reference has rested, under the model that is wanted."""
        self._motion = np.zeros((4, len(self._sum)))  # the reference's q, v, a and jerk
        self._offset: Array | None = None
        self.cut()

    def cut(self) -> None:
        """Note that the next state does not follow the last by one period."""
        self._filter.cut()
        self._payloads.cut()

    def command(self, reference: Reference) -> Array:
        """Return the command that this step's reference needs."""
        q, v = self._take(reference)
        if self._fading:
            self._fade_on(reference.ahead)
        if self.model is self._today:
            self._offset = np.zeros(len(q))
            return v if self.arm.interface == "velocity" else self.at_rest(reference.state)
        change = self._payloads.change - self._payload
        self._payload = self._payload + self._payload_share * change
        w = self._setpoint(reference.ahead)
        if self.arm.interface != "velocity":
            return w
        before = self._offset
        self._offset = w - base_of(self.arm, self._period, q, v)
        return v if before is None else v + (self._offset - before) / self._period

    def at_rest(self, state: Array) -> Array:
        """Return the command that holds the arm at rest at `state`."""
        q = self.arm.origin + state[self.arm.positions]
        if self.arm.interface == "velocity":
            return np.zeros(len(q))
        held = self.model.own[0] + q if self.arm.interface == "position" else self.model.own[0]
        if not self._dynamics:
            return held
        parameters = self.model.weight + self._basis.dot(self.model.payload + self._payload)
        return held + self.model.compliance * self._dynamics.weight_regressor(q).dot(parameters)

    def note(self, state: Array, command: Array, *, adapts: bool) -> None:
        """Take in a step's state and its command. If it `adapts`, the payload is followed."""
        if self.arm.interface == "velocity":
            command = self._sum = self._sum + self._period * command
        self.seen = None
        if self._filter.push(self.arm.origin + state[self.arm.positions], command):
            self.seen = self._filter.sample(), self._filter.is_first
            if self._dynamics and adapts and self._target.payload_spread.any():
                self._follow_payload(self._dynamics, self.seen[0])
            if self.scale:
                self.scale.move_to(self.arm.origin + state[self.arm.positions])

    def unexplained(self, seen: Motion, payload: Array) -> Array:
        """Return what w had beyond the model with this `payload`, in the motion just `seen`."""
        model = self._target
        needed = self._beyond_base(model, payload, np.array(seen[:4]), seen.direction)
        needed += base_of(self.arm, self._period, seen.q, seen.v)
        return self._filter.setpoint_before(model.lead) - needed

    def _fade_on(self, path: Array | None) -> None:
        """Take one step toward the model that is wanted."""
        self._fading -= 1
        share = math.sin(math.pi / 2 * (1 - self._fading / self._fade)) ** 2
        # A velocity drive's integral already bears the load, so a new model must not move it.
        before = self._setpoint(path) if self.arm.interface == "velocity" else None
        self._use(self._source.toward(self._target, share) if self._fading else self._target)
        if before is not None and self._offset is not None:
            self._offset = self._offset + self._setpoint(path) - before

    def _setpoint(self, path: Array | None) -> Array:
        """Return the w that the model in use wants now."""
        ahead = self._ahead(path)
        payload = self.model.payload + self._payload
        w = self._beyond_base(self.model, payload, ahead, np.tanh(ahead[1] / RULES.slip))
        return w + base_of(self.arm, self._period, ahead[0], ahead[1])

    def _scale_of(self, model: ArmModel | None) -> MassScale | None:
        if not (model and self._dynamics and self.arm.interface == "effort"):
            return None
        scale = self.scale or MassScale(self._dynamics, self.arm.origin)
        scale.use(model, model.moving + self._basis.dot(model.payload))
        return scale

    def _use(self, model: ArmModel) -> None:
        self.model = model
        if not (model.payload_spread.any() or self._fading):
            self._payloads.forget()
            self._payload = self._payloads.change

    def _take(self, reference: Reference) -> tuple[Array, Array]:
        """Note the reference's motion, and return its position and velocity."""
        arm = self.arm
        (q, v, a, jerk) = self._motion
        if len(arm.velocities):
            new_v = reference.state[arm.velocities]
            new_a = reference.rate[arm.velocities]
        else:
            new_v = reference.rate[arm.positions]
            new_a = (new_v - v) / self._period
        jerk += self._jerk_share * ((new_a - a) / self._period - jerk)
        q[:] = arm.origin + reference.state[arm.positions]
        v[:] = new_v
        a[:] = new_a
        return q, new_v

    def _ahead(self, path: Array | None) -> Array:
        """Return the motion `lead` from now: from the `path` ahead as far as that is known."""
        motion = self._motion.copy()
        lead = self.model.lead
        period = self._period
        if path is not None and len(self.arm.velocities) and len(path) > 2 and lead > period:
            step = min(max(round(lead / period), 2), len(path) - 1)
            before, v, after = motion[1] + path[step - 2 : step + 1, self.arm.velocities]
            motion[0] += path[step - 1, self.arm.positions]
            motion[1:] = v, (after - before) / (2 * period), (after - 2 * v + before) / period**2
            lead -= step * period
        most = self.model.most[1:]
        motion[2:] = np.minimum(np.maximum(motion[2:], -most), most)
        return _taylor(lead).dot(motion)

    def _beyond_base(self, model: ArmModel, payload: Array, motion: Array, sign: Array) -> Array:
        """Return what w needs beyond its base. `motion` has the rows q, v, a and jerk."""
        self._features[1:4], self._features[4] = motion[1:], sign
        w = np.einsum("kj,kj->j", model.own, self._features)
        if self._dynamics:
            moving = model.moving + self._basis.dot(payload)
            efforts = self._dynamics.regressor(*motion[:3]).dot(moving)
            efforts += self._dynamics.weight_regressor(motion[0]).dot(model.weight - model.moving)
            w += model.compliance * efforts
        return w

    def _follow_payload(self, dynamics: Dynamics, seen: Motion) -> None:
        model = self._target
        motion = np.array(seen[:4])
        effect = model.compliance[:, None] * dynamics.regressor(*motion[:3]).dot(self._basis)
        self._payloads.take(model, effect, self.unexplained(seen, model.payload), seen.direction)


@lru_cache(maxsize=4)
def _taylor(t: float) -> Array:
    """Return the matrix that takes the rows q, v, a and jerk `t` seconds on."""
    return np.array([[1, t, t**2 / 2, t**3 / 6], [0, 1, t, t**2 / 2], [0, 0, 1, t], [0, 0, 0, 1]])
