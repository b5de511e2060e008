"""An arm's samples, cut into short stretches, with the regressors of its model."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from arslo_ros.arrays import Array
from arslo_ros.law.arm import motion
from arslo_ros.law.arm.model import PAYLOAD, Arm, ArmModel, payload_basis
from arslo_ros.law.arm.motion import Motion
from arslo_ros.law.arm.term import base_of
from arslo_ros.robot.dynamics import Dynamics

__all__ = ["Stretches", "stretches_of"]


@dataclass(frozen=True)
class StretchRules:
    """The constants of a stretch."""

    length: int = 10  # every second sample is used; the payload is constant for so many of those


RULES = StretchRules()


class Stretches:
    """Each array is indexed by stretch, sample and joint, and a regressor then by parameter.

    Attributes:
        moves: Whether a joint moves. Only those samples count.
        own: The regressor of each joint's own terms.
        moving: That of the links' parameters in motion, less `weight`, which is that at rest.
        payload: That of the payload.
    """

    def __init__(self, arm: Arm, period: float, runs: list[Motion]) -> None:
        spacing = motion.spacing_of(period)
        parts = []
        self._splines = []
        self._times = []
        run_of = []
        for index, run in enumerate(runs):
            times = spacing * np.arange(len(run.q))
            used = _used(run, spacing)
            parts.append([field[used] for field in run])
            self._splines.append(CubicSpline(times, run.setpoint))
            self._times.append(times[used])
            run_of += [index] * len(used)
        q, v, a, jerk, direction, _ = map(np.concatenate, zip(*parts, strict=True))
        self._is_in_run = np.equal.outer(run_of, range(len(runs))).astype(float)
        self._drifts = arm.interface == "velocity"
        self._base = base_of(arm, period, q, v)
        self.moves = direction != 0
        self.own = np.stack((np.ones_like(q), v, a, jerk, direction), axis=-1)
        self.moving = self.weight = np.zeros((*q.shape, 0))
        self.payload = np.zeros((*q.shape, PAYLOAD))
        if arm.chain:
            dynamics = Dynamics(arm.chain)
            rows = [x.reshape(-1, q.shape[-1]) for x in (q, v, a)]
            whole = np.array([*map(dynamics.regressor, *rows)]).reshape(*q.shape, -1)
            self.weight = np.array([*map(dynamics.weight_regressor, rows[0])]).reshape(whole.shape)
            self.moving = whole - self.weight
            self.payload = whole @ payload_basis(arm.chain)

    def needed(self, lead: float) -> Array:
        """Return what w had beyond its base, `lead` seconds before the motion."""
        parts = zip(self._splines, self._times, strict=True)
        w = np.concatenate([spline(times - lead) for spline, times in parts]) - self._base
        return self.centred(w[..., None])[..., 0]

    def efforts(self, model: ArmModel) -> Array:
        """Return the model's τ, with its mean payload."""
        links = self.moving @ model.moving + self.weight @ model.weight
        return links + self.payload @ model.payload

    def predicted(self, model: ArmModel) -> Array:
        """Return the model's w beyond its base."""
        own = np.einsum("stjk,kj->stj", self.own, model.own)
        return model.compliance * self.efforts(model) + own

    def centred(self, columns: Array) -> Array:
        """Return the columns less their means in each run, where w has no known zero."""
        if not self._drifts:
            return columns
        sums = np.tensordot(self._is_in_run.T, (columns * self.moves[..., None]).sum(axis=1), 1)
        counts = self._is_in_run.T @ self.moves.sum(axis=1)
        means = sums / np.maximum(counts, 1)[..., None]
        return columns - np.tensordot(self._is_in_run, means, 1)[:, None]

    def left_by(self, model: ArmModel) -> Array:
        """Return each joint's RMS residual, with the best payload for each stretch."""
        predicted = self.centred(self.predicted(model)[..., None])[..., 0]
        residuals = (self.needed(model.lead) - predicted) * self.moves
        if model.payload_spread.any():
            effect = model.compliance[:, None] * self.payload * self.moves[..., None]
            weights = 1 / (model.noise**2 + RULES.length * model.drag**2)
            normal = np.einsum("stjk,j,stjl->skl", effect, weights, effect)
            normal += np.linalg.pinv(model.payload_spread)
            moments = np.einsum("stjk,j,stj->sk", effect, weights, residuals)
            loads = np.linalg.solve(normal, moments[..., None])[..., 0]
            residuals -= np.einsum("stjk,sk->stj", effect, loads)
        return self.rms(residuals)

    def rms(self, values: Array) -> Array:
        """Return each joint's, over the samples in which it moves."""
        counts = np.maximum(self.moves.sum(axis=(0, 1)), 1)
        return np.sqrt((values**2 * self.moves).sum(axis=(0, 1)) / counts)


def stretches_of(arm: Arm, period: float, runs: list[Motion]) -> Stretches | None:
    """Return those of unbroken `runs` of samples in which a joint moves, if there are any."""
    runs = [run for run in runs if len(_used(run, motion.spacing_of(period)))]
    return Stretches(arm, period, runs) if runs else None


def _used(run: Motion, spacing: float) -> Array:
    """Return the samples of each stretch with motion, as a row. All have the longest lead."""
    is_late_enough = spacing * np.arange(len(run.q)) >= motion.RULES.longest_lead
    used = np.flatnonzero(is_late_enough)[::-2][::-1]
    used = used[len(used) % RULES.length :].reshape(-1, RULES.length)
    return used[run.direction[used].any(axis=(1, 2))]
