"""Fit an arm's model: which command did the motion that happened need?

It is the most probable model under the URDF's prior, by Gauss-Newton steps, since the compliance
multiplies the links' parameters. Each short stretch of samples has a payload and a drag of its own,
which are integrated out, so that neither bends the rest. Their spread and the noise are estimated
between the steps. A joint counts only while it moves, as friction holds one that stands with any
effort.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from arslo_ros.arrays import Array
from arslo_ros.law.arm import motion
from arslo_ros.law.arm.model import OWN, PAYLOAD, Arm, ArmModel
from arslo_ros.law.arm.motion import Motion
from arslo_ros.learning.arm.prior import ArmPrior, prior_of
from arslo_ros.learning.arm.stretches import Stretches, stretches_of

__all__ = ["Fit", "fit_arm", "settled_fit"]


@dataclass(frozen=True)
class ArmFitRules:
    """The constants of the fit."""

    rounds: int = 8
    settling: tuple[float, ...] = (1.0, 1.0, *[0.5] * 10)  # shares of a step, in `settled_fit`
    leads: int = 29  # that are tried
    alike: float = 3.0  # samples that tell no more than one, as their windows overlap
    outlier: float = 2.0  # deviations of a stretch's residuals, past which it counts less
    absorbed: float = 1.1  # the noise over the residuals, from which the drag has taken some
    reach: float = 2.0  # times the largest acceleration and jerk seen, to which it is believed


RULES = ArmFitRules()
_LEAST_SPREAD = 1e-4  # of a prior's, so that no weight becomes infinite


class Fit(NamedTuple):
    """A model, and what it leaves of w over what the model in use leaves."""

    model: ArmModel
    left: float  # the geometric mean over the joints that have moved


def fit_arm(arm: Arm, period: float, runs: list[Motion], present: ArmModel) -> Fit | None:
    """Fit to unbroken `runs` of samples, unless they hold too little motion."""
    data = stretches_of(arm, period, runs)
    if data is None:
        return None
    problem = _Problem(data, prior_of(arm, data, present), present)
    for _ in range(RULES.rounds):
        problem.improve()
    return _judged(data, problem.model(), present)


def settled_fit(arm: Arm, period: float, runs: list[Motion]) -> Fit | None:
    """Fit as `fit_arm` does, for a model that gets no trial.

    On much data whole steps can swing about the optimum, as the compliance trades with the links.
    So this takes more steps, and all but the first are shorter.
    """
    data = stretches_of(arm, period, runs)
    if data is None:
        return None
    problem = _Problem(data, prior_of(arm, data, arm.today), arm.today)
    for share in RULES.settling:
        problem.improve(share)
    return _judged(data, problem.model(), arm.today)


def _judged(data: Stretches, model: ArmModel, present: ArmModel) -> Fit:
    moved = data.moves.any(axis=(0, 1))
    shares = data.left_by(model)[moved] / (data.left_by(present)[moved] + 1e-300)
    return Fit(model, float(np.exp(np.log(shares + 1e-300).mean())))


class _Problem:
    """The unknowns x are those of `ArmPrior`. Each stretch's payload and drag are `hidden`."""

    def __init__(self, data: Stretches, prior: ArmPrior, present: ArmModel) -> None:
        self._data = data
        self._prior = prior
        count, _, n = data.moves.shape
        self._x = prior.start
        self._lead = present.lead
        self._spread = prior.payload_spread
        self._noise = self._drag = prior.size / 4
        self._trust = np.ones((count, 1, n))
        self._loads = np.zeros((count, PAYLOAD))
        self._moving = data.moving @ prior.links
        self._weight = data.weight @ prior.links
        self._leads = np.linspace(0, motion.RULES.longest_lead, RULES.leads)
        self._needed = np.stack([data.needed(lead) for lead in self._leads], axis=-1)

    def model(self) -> ArmModel:
        links, felt, payload, compliance, own = self._prior.split(self._x)
        parameters = self._prior.urdf + self._prior.links @ links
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

    def improve(self, share: float = 1.0) -> None:
        """Take one Gauss-Newton step for each lead, keep the best, and estimate the spreads."""
        data = self._data
        prior = self._prior
        model = self.model()
        (count, length, n) = data.moves.shape
        size = len(self._x)
        slopes = self._slopes(model)
        at_mean = data.predicted(model) - slopes @ (self._x - prior.mean)
        targets = self._needed - data.centred(at_mean[..., None])
        weights = (data.moves * self._trust / self._noise)[..., None]
        columns = np.concatenate((data.centred(slopes) * prior.scale, targets), axis=-1)
        columns = (weights * columns).reshape(count, length * n, -1)

        root = np.linalg.cholesky(self._spread)
        drags = np.broadcast_to(np.diag(self._drag), (count, length, n, n))
        hidden = np.concatenate((model.compliance[:, None] * data.payload @ root, drags), axis=-1)
        hidden = (weights * hidden).reshape(count, length * n, -1)
        transposed = hidden.transpose(0, 2, 1)
        covariances = np.linalg.inv(transposed @ hidden + RULES.alike * np.eye(PAYLOAD + n))

        shared = transposed @ columns
        gram = _products(columns, columns) - _products(shared, covariances @ shared)
        normal = gram[:size, :size] + RULES.alike * np.eye(size)
        moments = gram[:size, size:]
        steps = cho_solve(cho_factor(normal), moments)
        best = int(np.argmin(gram.diagonal()[size:] - (steps * moments).sum(axis=0)))
        x = prior.mean + prior.scale * steps[:, best]
        self._lead = self._leads[best]
        self._x = share * x + (1 - share) * self._x

        residuals = columns[..., size + best] - columns[..., :size] @ steps[:, best]
        amounts = covariances @ (transposed @ residuals[..., None])
        residuals -= (hidden @ amounts)[..., 0]
        self._estimate_spreads(amounts[..., 0], RULES.alike * covariances, root)
        self._estimate_noise(residuals.reshape(count, length, n))

    def _slopes(self, model: ArmModel) -> Array:
        """Return the derivative of w by each unknown."""
        data = self._data
        compliance = model.compliance[:, None]
        felt = self._prior.split(self._x)[1]
        joints = np.eye(len(compliance))
        # The stretches' loads tell the compliances' ratios. Their common scale is left out, or
        # the fit would raise it without end, since smaller loads are more probable.
        loads = np.einsum("stjk,sk->stj", data.payload, self._loads)
        told = ((loads * data.moves / self._noise) ** 2).sum(axis=(0, 1)) * model.compliance
        ratios = joints - compliance * told / (told @ model.compliance + 1e-300)
        parts = (
            compliance * (self._moving + felt * self._weight),
            compliance * (data.weight @ model.moving)[..., None],
            compliance * data.payload,
            data.efforts(model)[..., None] * joints + loads[..., None] * ratios,
            (joints[:, :, None] * data.own[..., None, :]).reshape(*data.moves.shape, -1),
        )
        return np.concatenate(parts, axis=-1)

    def _estimate_spreads(self, amounts: Array, covariances: Array, root: Array) -> None:
        """Take one step of expectation-maximisation. `amounts` are in deviations."""
        moments = (amounts[:, :, None] * amounts[:, None] + covariances).mean(axis=0)
        self._loads = amounts[:, :PAYLOAD] @ root.T
        self._spread = root @ moments[:PAYLOAD, :PAYLOAD] @ root.T
        self._spread += _LEAST_SPREAD * self._prior.payload_spread
        drag = self._drag * np.sqrt(moments.diagonal()[PAYLOAD:])
        self._drag = np.maximum(drag, _LEAST_SPREAD * self._prior.size)

    def _estimate_noise(self, residuals: Array) -> None:
        """Size each joint's noise, and trust a stretch less if it is far noisier."""
        moves = self._data.moves
        typical = RULES.absorbed * np.maximum(self._data.rms(residuals), 1e-9)
        typical = np.where(moves.sum(axis=(0, 1)) > moves.shape[1], typical, 1.0)
        self._noise = np.maximum(self._noise * typical, _LEAST_SPREAD * self._prior.size)
        squares = ((residuals / self._trust) ** 2).sum(axis=1) / np.maximum(moves.sum(axis=1), 1)
        self._trust = 1 / np.maximum(np.sqrt(squares) / typical / RULES.outlier, 1)[:, None]


def _products(left: Array, right: Array) -> Array:
    """Return the sum of leftᵀ right over the stretches."""
    return left.reshape(-1, left.shape[-1]).T @ right.reshape(-1, right.shape[-1])
