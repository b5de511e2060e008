"""Fit an arm's model: which command did the motion that happened need?

It is the most probable model under the URDF's prior, by Gauss-Newton steps, since the compliance
multiplies the links' parameters. The samples are cut into short stretches. Each stretch has a
payload and a drag of its own, which are integrated out, so that neither bends the rest. Their
spread and the noise are estimated between the steps. A joint counts only while it moves, as
friction holds one that stands with any effort.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import cho_factor, cho_solve

from arslo_ros.arrays import Array
from arslo_ros.law.arm import motion
from arslo_ros.law.arm.model import OWN, PAYLOAD, Arm, ArmModel, payload_basis
from arslo_ros.law.arm.motion import Motion
from arslo_ros.law.arm.term import base_of
from arslo_ros.learning.arm import prior
from arslo_ros.robot.dynamics import Dynamics

__all__ = ["Fit", "fit_arm"]


@dataclass(frozen=True)
class Rules:
    """The constants of the fit."""

    stretch: int = 10  # samples, a second sample apart, in which the payload is constant
    rounds: int = 8
    leads: int = 29  # that are tried
    alike: float = 3.0  # samples that tell no more than one, as their windows overlap
    outlier: float = 2.0  # deviations of a stretch's residuals, past which it counts less
    reach: float = (
        2.0  # times the largest acceleration and jerk seen, as far as a model is believed
    )


RULES = Rules()


class Fit(NamedTuple):
    """A model, and what it leaves of w over what the model in use leaves."""

    model: ArmModel
    left: float  # the geometric mean over the joints that have moved


def fit_arm(arm: Arm, period: float, runs: list[Motion], present: ArmModel) -> Fit | None:
    """Fit to unbroken `runs` of samples, unless they hold too little motion."""
    spacing = motion.spacing_of(period)
    runs = [run for run in runs if len(_stretches(run, spacing))]
    if not runs:
        return None
    data = _Data(arm, period, spacing, runs)
    problem = _Problem(arm, data, present)
    for _ in range(RULES.rounds):
        problem.improve()
    model = problem.model()
    moved = data.moves.any(axis=(0, 1))
    shares = data.left_by(model)[moved] / (data.left_by(present)[moved] + 1e-300)
    return Fit(model, float(np.exp(np.log(shares + 1e-300).mean())))


def _stretches(run: Motion, spacing: float) -> Array:
    """Return the samples of each stretch with motion, as a row. All have the longest lead."""
    late_enough = spacing * np.arange(len(run.q)) >= motion.RULES.longest_lead
    used = np.flatnonzero(late_enough)[::-2][::-1]
    used = used[len(used) % RULES.stretch :].reshape(-1, RULES.stretch)
    return used[run.direction[used].any(axis=(1, 2))]


class _Data:
    """The samples, as arrays by stretch, sample and joint."""

    def __init__(self, arm: Arm, period: float, spacing: float, runs: list[Motion]) -> None:
        self.leads = np.linspace(0, motion.RULES.longest_lead, RULES.leads)
        self.drifts = arm.interface == "velocity"
        parts, self._splines, self._times, of_run = [], [], [], []
        for index, run in enumerate(runs):
            times = spacing * np.arange(len(run.q))
            used = _stretches(run, spacing)
            parts.append([field[used] for field in run])
            self._splines.append(CubicSpline(times, run.setpoint))
            self._times.append(times[used])
            of_run += [index] * len(used)
        q, v, a, jerk, direction, _ = map(np.concatenate, zip(*parts, strict=True))
        self.runs = np.equal.outer(of_run, np.unique(of_run)).astype(float)
        self.moves = direction != 0
        self.own = np.stack((np.ones_like(q), v, a, jerk, direction), axis=-1)
        self._base = base_of(arm, period, q, v)
        self.moving = self.weight = np.zeros((*q.shape, 0))
        self.payload = np.zeros((*q.shape, PAYLOAD))
        if arm.chain:
            dynamics, rows = Dynamics(arm.chain), [x.reshape(-1, q.shape[-1]) for x in (q, v, a)]
            whole = np.array([*map(dynamics.regressor, *rows)]).reshape(*q.shape, -1)
            self.weight = np.array([*map(dynamics.weight_regressor, rows[0])]).reshape(whole.shape)
            self.moving, self.payload = whole - self.weight, whole @ payload_basis(arm.chain)

    def needed(self, lead: float) -> Array:
        """Return what w had beyond its base."""
        parts = zip(self._splines, self._times, strict=True)
        w = np.concatenate([spline(times - lead) for spline, times in parts]) - self._base
        return self.centred(w[..., None])[..., 0]

    def centred(self, columns: Array) -> Array:
        """Return the columns less their means in each run, where w has no known zero."""
        if not self.drifts:
            return columns
        sums = np.einsum("sr,sjc->rjc", self.runs, (columns * self.moves[..., None]).sum(axis=1))
        counts = self.runs.T @ self.moves.sum(axis=1)
        return (
            columns
            - np.einsum("sr,rjc->sjc", self.runs, sums / np.maximum(counts, 1)[..., None])[:, None]
        )

    def left_by(self, model: ArmModel) -> Array:
        """Return each joint's RMS residual, with the best payload for each stretch."""
        efforts = (
            self.moving @ model.moving + self.weight @ model.weight + self.payload @ model.payload
        )
        predicted = model.compliance * efforts + np.einsum("stjk,kj->stj", self.own, model.own)
        residuals = (
            self.needed(model.lead) - self.centred(predicted[..., None])[..., 0]
        ) * self.moves
        if model.payload_spread.any():
            effect = model.compliance[:, None] * self.payload * self.moves[..., None]
            weights = 1 / (model.noise**2 + RULES.stretch * model.drag**2)
            normal = np.einsum("stjk,j,stjl->skl", effect, weights, effect) + np.linalg.pinv(
                model.payload_spread
            )
            moments = np.einsum("stjk,j,stj->sk", effect, weights, residuals)
            residuals = residuals - np.einsum(
                "stjk,sk->stj", effect, np.linalg.solve(normal, moments[..., None])[..., 0]
            )
        return np.sqrt((residuals**2).sum(axis=(0, 1)) / np.maximum(self.moves.sum(axis=(0, 1)), 1))


class _Problem:
    """The unknowns are x = [links, carried, payload, compliance, own], each in prior deviations."""

    def __init__(self, arm: Arm, data: _Data, present: ArmModel) -> None:
        self._data, chain, n = data, arm.chain, len(arm.positions)
        is_effort = arm.interface == "effort"
        self._urdf = chain.parameters.ravel() if chain else np.zeros(0)
        self._links = prior.link_spread(chain) if chain else np.zeros((0, 0))
        if chain:  # the compliance alone gives the overall scale, or the two would trade it
            whole = (data.moving + data.weight).reshape(-1, len(self._urdf))
            along = (whole @ self._urdf) @ whole @ self._links
            along /= np.linalg.norm(along) + 1e-300
            self._links = self._links - np.outer(self._links @ along, along)
        self._widest = prior.payload_spread(chain) if chain else np.eye(PAYLOAD)
        self._spread = self._widest
        self._lead = present.lead
        size = _rms(data.needed(0.0), data.moves)
        size = np.maximum(size, 0.1 * size.mean()) + 1e-12
        efforts = _rms((data.moving + data.weight) @ self._urdf, data.moves)
        efforts = (
            efforts + _rms(data.payload @ np.sqrt(self._widest.diagonal()), data.moves) + 1e-12
        )
        own = size[:, None] / (np.sqrt((data.own**2).mean(axis=(0, 1, 2))) + 1e-12)
        own[:, 3] *= 0.1
        felt = 0.0 if arm.is_gravity_compensated else 1.0
        self._mean = np.r_[
            np.zeros(self._links.shape[1]),
            felt if is_effort else 0.5,
            np.zeros(PAYLOAD),
            np.full(n, 1.0 if is_effort else 0.0),
            present.own.T.ravel(),
        ]
        self._scale = np.r_[
            np.ones(self._links.shape[1]),
            0.02 if is_effort else 1.0,
            np.sqrt(self._widest.diagonal()),
            np.full(n, 0.2) if is_effort else size / efforts,
            own.ravel(),
        ]
        self._ends = np.cumsum([self._links.shape[1], 1, PAYLOAD, n])
        self._x = self._mean.copy()
        if not is_effort:
            self._x[self._ends[2] : self._ends[3]] = present.compliance
        self._noise = self._drag = size / 4
        self._least = 1e-4 * size
        self._trust = np.ones((len(data.moves), 1, n))
        self._loads = np.zeros((len(data.moves), PAYLOAD))
        self._moving, self._weight = data.moving @ self._links, data.weight @ self._links

    def model(self) -> ArmModel:
        links, felt, payload, compliance, own = np.split(self._x, self._ends)
        parameters = self._urdf + self._links @ links
        most = RULES.reach * np.abs(self._data.own[..., 1:4]).max(axis=(0, 1, 2))
        return ArmModel(
            lead=float(self._lead),
            compliance=compliance,
            moving=parameters,
            weight=felt * parameters,
            own=own.reshape(-1, OWN).T.copy(),
            payload=payload,
            payload_spread=self._spread if len(parameters) else 0 * self._spread,
            noise=self._noise,
            drag=self._drag,
            most=np.outer(most, np.ones(len(compliance))),
        )

    def improve(self) -> None:
        data, model = self._data, self.model()
        (count, length, n), compliance = data.moves.shape, model.compliance[:, None]
        felt = self._x[self._ends[0]]
        weight = data.weight @ model.moving
        efforts = data.moving @ model.moving + felt * weight + data.payload @ model.payload
        loads = np.einsum("stjk,sk->stj", data.payload, self._loads)
        joints = np.eye(n)
        slopes = np.concatenate(
            (
                compliance * (self._moving + felt * self._weight),
                compliance * weight[..., None],
                compliance * data.payload,
                (efforts + loads)[..., None] * joints,
                (joints[:, :, None] * data.own[..., None, :]).reshape(count, length, n, -1),
            ),
            axis=-1,
        )
        predicted = model.compliance * efforts + np.einsum("stjk,kj->stj", data.own, model.own)
        origin = data.centred((predicted - slopes @ (self._x - self._mean))[..., None])
        targets = np.stack([data.needed(lead) for lead in data.leads], axis=-1) - origin
        weights = (data.moves * self._trust / self._noise)[..., None]
        columns = np.concatenate((data.centred(slopes) * self._scale, targets), axis=-1)
        columns = (weights * columns).reshape(count, length * n, -1)
        root = np.linalg.cholesky(self._spread)
        drags = np.broadcast_to(joints * self._drag, (count, length, n, n))
        hidden = np.concatenate((compliance * data.payload @ root, drags), axis=-1)
        hidden = (weights * hidden).reshape(count, length * n, -1)
        covariances = np.linalg.inv(
            hidden.transpose(0, 2, 1) @ hidden + RULES.alike * np.eye(PAYLOAD + n)
        )
        shared = hidden.transpose(0, 2, 1) @ columns
        flat, size = columns.reshape(-1, columns.shape[-1]), len(self._x)
        gram = flat.T @ flat - shared.reshape(-1, flat.shape[1]).T @ (covariances @ shared).reshape(
            -1, flat.shape[1]
        )
        steps = cho_solve(
            cho_factor(gram[:size, :size] + RULES.alike * np.eye(size)), gram[:size, size:]
        )
        best = int(np.argmin(gram.diagonal()[size:] - (steps * gram[:size, size:]).sum(axis=0)))
        self._x, self._lead = self._mean + self._scale * steps[:, best], data.leads[best]
        residuals = columns[..., size + best] - columns[..., :size] @ steps[:, best]
        amounts = (covariances @ (hidden.transpose(0, 2, 1) @ residuals[..., None]))[..., 0]
        residuals = (residuals - (hidden @ amounts[..., None])[..., 0]).reshape(count, length, n)
        self._reweigh(residuals / self._trust, amounts, RULES.alike * covariances, root)

    def _reweigh(self, residuals: Array, amounts: Array, covariances: Array, root: Array) -> None:
        """One step of expectation-maximisation for the spreads. `residuals` are in deviations."""
        moves = self._data.moves
        moments = (amounts[:, :, None] * amounts[:, None] + covariances).mean(axis=0)
        self._loads = amounts[:, :PAYLOAD] @ root.T
        self._spread = root @ moments[:PAYLOAD, :PAYLOAD] @ root.T + 1e-4 * self._widest
        self._drag = np.maximum(self._drag * np.sqrt(moments.diagonal()[PAYLOAD:]), self._least)
        typical = np.maximum(_rms(residuals * self._trust, moves), 1e-9) * 1.1
        typical = np.where(moves.sum(axis=(0, 1)) > RULES.stretch, typical, 1.0)
        self._noise = np.maximum(self._noise * typical, self._least)
        sizes = np.sqrt((residuals**2).sum(axis=1) / np.maximum(moves.sum(axis=1), 1)) / typical
        self._trust = 1 / np.maximum(sizes / RULES.outlier, 1)[:, None]


def _rms(values: Array, counted: Array) -> Array:
    """Return each joint's, over the samples that are counted."""
    return np.sqrt((values**2 * counted).sum(axis=(0, 1)) / np.maximum(counted.sum(axis=(0, 1)), 1))
