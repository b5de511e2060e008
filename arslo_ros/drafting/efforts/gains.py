"""Designs a cautious K0: PD gains where each joint has a motor, else an LQR's.

PD gains are stiff enough for 4 rad/s, for twice the change of gravity within the limits, and for a
tenth of the effort at the limit. They are then cut until, in each of 41 poses over the travel,
damping takes at most 30% off any speed in one period. A robot that would then topple gets up to
twice that. A URDF leaves out rotors and, mostly, friction, so this is safe for a direct drive and
far too soft for a geared wrist.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.drafting.figures import rounded, values
from arslo_ros.drafting.workspace import Workspace
from arslo_ros.errors import SolveError
from arslo_ros.lqr.riccati import optimal_gain
from arslo_ros.plants.urdf.linear_model import LinearArm, Robustness

__all__ = [
    "PERIODS",
    "FirstGain",
    "balancing_gain",
    "best_design",
    "needed_rotors",
    "pd_gain",
    "pd_matrix",
]

PERIODS = (0.01, 0.005, 0.002)  # seconds. The last only if nothing else stabilises the robot.
# The share of a joint's speed that damping may take off in one period, in any pose. With commands
# two periods late, the loop rings at 0.62.
BRAKING = 0.3
SPRING_PERIODS = 6.0  # kd/kp is at least so many periods, or delay would undo the damping
BOLDNESS = (1.0, 1.3, 1.6, 2.0)  # eases both of these, for a light robot that would topple
DAMPING_RATIO = 0.7
FREQUENCY = 4.0  # rad/s
TOPPLING = 2.0  # times the most by which gravity changes within the state limits
PUSH = 0.1  # of its effort limit, is what a joint answers with at its state_limit
MISJUDGED, SAG = (
    0.1,
    0.4,
)  # an error of this share of the weight moves a joint this share of its limit
SETTLING = 0.5  # 1/s: the decay of the slowest motion under a balancing gain

_round = np.vectorize(rounded)


class FirstGain(NamedTuple):
    """K0 for u = K x, at a period."""

    period: float
    K: Array
    stability: Robustness

    @property
    def is_stable(self) -> bool:
        """Whether it stabilises the model, with whatever margin."""
        return self.stability is not Robustness.UNSTABLE


def best_design(
    model: LinearArm,
    space: Workspace,
    weight: Array,
    periods: Sequence[float],
    gain_for: Callable[[float], Array],
) -> FirstGain:
    """Take the longest of `periods` whose gain is firmly stable and is stiff, or else the best."""
    designs = []
    for period in periods:
        K = gain_for(period)
        stability = model.stability(K, period)
        if stability is Robustness.ROBUST and _sag(model, space, weight, K) > SAG:
            stability = Robustness.MARGINAL
        designs.append(FirstGain(period, K, stability))
        is_plenty = stability is Robustness.ROBUST and not _is_limp(model, K)
        if is_plenty or (designs[-1].is_stable and period <= PERIODS[1]):
            break
    best = max(reversed(designs), key=lambda design: design.stability)
    return best if best.is_stable else designs[min(1, len(designs) - 1)]


def pd_matrix(kp: Array, kd: Array, joints: int) -> Array:
    """Return K of u = −kp·q − kd·q̇, for the first of so many joints."""
    pick = np.eye(len(kp), joints)
    return -np.hstack((kp[:, None] * pick, kd[:, None] * pick))


def pd_gain(
    model: LinearArm, space: Workspace, weight: Array, friction: Array, period: float
) -> Array:
    """Return PD gains that outweigh gravity and friction, as far as the period allows.

    The bare links of the URDF set the ceiling. Rotors, which it leaves out, only add inertia.
    """
    stray = values(space.stray)
    effort = values(space.effort)
    inertia = model.M.diagonal()
    toppling = np.abs(model.G) - 2 * np.diag(np.maximum(model.G.diagonal(), 0))
    needs = (
        FREQUENCY**2 * inertia,
        TOPPLING * toppling @ stray / stray,
        (2 * MISJUDGED * np.abs(weight) + 2 * friction) / (SAG * stray),
    )
    wanted = np.max([*needs, PUSH * effort / stray], axis=0)
    wanted = np.minimum(wanted, np.maximum(2 * (effort - np.abs(weight)) / stray, needs[1]))
    damping = 2 * DAMPING_RATIO * np.sqrt(wanted * inertia)
    candidates = []
    for boldness in BOLDNESS:
        kd = _within_braking(damping, space.inertias, boldness * BRAKING / period)
        kp = np.minimum(wanted, boldness * (kd + model.D) / (SPRING_PERIODS * period))
        candidates.append(pd_matrix(_round(kp, 2), _round(kd, 2), len(kp)))
        # Half of its spring must still outweigh gravity.
        if np.linalg.eigvalsh(np.diag(kp) / 2 + model.G).min() > 0:
            break
    return max(reversed(candidates), key=lambda K: model.stability(K, period) > Robustness.UNSTABLE)


def balancing_gain(model: LinearArm, space: Workspace, period: float) -> Array:
    """Return the softest of some LQR gains that is firmly stable and settles; else the best."""
    A, B = model.sampled(period)
    Q = np.diag(space.state_limit**-2.0)
    unit = (model.M.diagonal() * values(space.stray))[: model.motors]  # for one limit a second²
    candidates = [(Robustness.UNSTABLE, 0.0, np.zeros(B.T.shape))]
    for effort in 2.0 ** np.arange(-1, 12):
        with suppress(SolveError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            K = _round(optimal_gain(A, B, Q, np.diag((effort * unit) ** -2))[0], 4)
            settling = -math.log(model.radius(K, period, 1)) / period
            candidates.append((model.stability(K, period), min(settling, SETTLING), K))
    return max(candidates, key=lambda candidate: (candidate[0], round(candidate[1], 2)))[2]


def needed_rotors(model: LinearArm, design: FirstGain) -> Array | None:
    """Return a small inertia for each rotor that makes PD gains firmly stable, if there is one."""
    kd = -design.K[:, len(design.K) :].diagonal()
    lightest = 1 / np.linalg.inv(model.M).diagonal()
    for factor in 1.5 ** np.arange(6):
        rotors = _round(np.maximum(factor * kd * design.period / BRAKING - lightest, 0), 2)
        geared = replace(model, M=model.M + np.diag(rotors))
        if geared.stability(design.K, design.period) is Robustness.ROBUST:
            return rotors
    return None


def _within_braking(kd: Array, inertias: Array, rate: float) -> Array:
    """Cut the damping of the lightest joints until no motion decays faster than `rate`, in 1/s."""
    mobilities = np.linalg.inv(inertias)
    lightest = 1 / mobilities.diagonal(0, 1, 2).max(axis=0)
    for share in 0.93 ** np.arange(60):
        cut = np.minimum(kd, share * rate * lightest)
        root = np.sqrt(cut)
        if np.linalg.eigvalsh(root[:, None] * mobilities * root).max() <= rate:
            break
    return cut


def _is_limp(model: LinearArm, K: Array) -> bool:
    """Whether the period has left PD gains far softer than was wanted."""
    if model.motors < len(model.M):
        return False
    squares = np.linalg.eigvals(np.linalg.solve(model.M, model.G - K[:, : len(K)])).real
    return bool(squares.min() < (FREQUENCY / 2) ** 2)


def _sag(model: LinearArm, space: Workspace, weight: Array, K: Array) -> float:
    """How far a misjudged weight moves the robot, as a share of its limits."""
    n = len(model.M)
    spring = model.G - np.eye(n, model.motors) @ K[:, :n]
    return float(np.abs(np.linalg.solve(spring, MISJUDGED * weight) / values(space.stray)).max())
