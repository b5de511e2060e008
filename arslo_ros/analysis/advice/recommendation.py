"""The gains to take away: the best safe one, a plain one, and PD gains by joint.

The candidates are LQR gains with R raised step by step, those that also avoid what the data have
not pinned down, gains that are optimal with and without the spare delay, and the gain in use.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.advice.candidates import hedged_gains, lqr_gains
from arslo_ros.analysis.advice.judge import GainRater, Rated
from arslo_ros.analysis.advice.loop import LoopFigures, figures_of, steady_gain
from arslo_ros.analysis.advice.panel import Panel
from arslo_ros.analysis.joints import JointIndices, driven_by
from arslo_ros.arrays import Array
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.history import history_of, pad_columns
from arslo_ros.lqr.riccati import average_cost, optimal_gain

__all__ = ["PdGains", "PlainGain", "Recommendation", "recommend"]

SIMPLER = 1.02  # a gain with history must beat the plain one by this factor
MOST_HEDGED = 1500  # entries of a gain with history; a descent on more takes too long
DETUNED = 1.05  # a gain that costs this many times the boldest of its kind is called so


class PlainGain(NamedTuple):
    """An m × n gain, with no history."""

    K: Array
    is_safe: bool  # if not, no plain gain is, and this is the gain in use, or zero
    is_detuned: bool  # whether a bolder one would cost less on the estimate
    cost: float
    loop: LoopFigures


class PdGains(NamedTuple):
    """u = −kp q − kd q̇ for each input and the joint that it drives, with no cross terms."""

    joints: list[JointIndices]
    kp: Array
    kd: Array
    cost: float


@dataclass(frozen=True, eq=False)
class Recommendation:
    """A gain for u = K x, perhaps with further columns for past values."""

    K: Array
    certified: bool
    cost: float  # a step, on the estimate
    least_cost: float  # of the estimate's own optimal gain
    cost_in_use: float  # inf when the gain in use does not stabilise the estimate
    improvement: float | None  # the share of that cost which it saves
    improvement_range: tuple[float, float] | None  # on 90% of the plants that fit the data
    loop: LoopFigures
    disk_margins: dict[str, float]  # on each rival of the estimate, and the least on the draws
    plain: PlainGain
    pd: PdGains | None
    spare_delay: int  # the periods of further delay that it bears

    @property
    def uses_history(self) -> bool:
        """Whether `K` is more than the plain gain, with zeros for the model's history."""
        return not np.array_equal(self.K, pad_columns(self.plain.K, self.K.shape[1]))


def recommend(
    judge: GainRater, joints: list[JointIndices], period: float, *, plain_only: bool
) -> Recommendation | None:
    """Return None if no gain is safe. Raises SolveError when the estimate has no optimal gain."""
    design, in_use = judge.design, judge.in_use
    model, n = design.model, design.model.n
    boldest = optimal_gain(design.A, design.B, design.Q, design.R)[0]
    full = lqr_gains(judge)
    optima = [boldest, *(rated.K for rated in full[:1])]
    starts = [steady_gain(K, n) for K in (np.zeros((model.m, n)), in_use, *optima)]
    plain = hedged_gains(judge, starts)
    if len(design.A) == n:
        plain += full
    elif boldest.size <= MOST_HEDGED:
        wide = [*starts, *optima, *(rated.K for rated in plain[:1])]
        best = min((rated.score for rated in full + plain), default=math.inf)
        full += hedged_gains(judge, [pad_columns(K, len(design.A)) for K in wide], best=best)
    least_plain = min((judge.cost(rated.K) for rated in plain), default=math.inf)
    if in_use.shape[1] == n and in_use.any():
        plain = [*plain, judge.rate(in_use)]
    simple = _best(plain)
    handicapped = [Rated(SIMPLER * score, K) for score, K in full]
    K = simple if plain_only else _best([*plain, *handicapped])
    if K is None:
        return None
    K, is_safe = pad_columns(K, len(design.A)), simple is not None
    if simple is None:
        simple = in_use if in_use.shape[1] == n else np.zeros((model.m, n))
    cost = judge.cost(simple)
    is_detuned = not is_safe or cost > DETUNED * least_plain
    margins = judge.panel.disk_margins(K)
    named = dict(zip(judge.panel.rivals, margins[1:], strict=False))
    return Recommendation(
        K,
        judge.is_robust(K),
        judge.cost(K),
        judge.cost(boldest),
        *_improvement(design, K, in_use, judge.settings.seed),
        figures_of(model, K, period),
        named | {"the posterior": margins[judge.panel.fitted :].min()},
        PlainGain(simple, is_safe, is_detuned, cost, figures_of(model, simple, period)),
        _pd_gains(judge, simple, starts, joints) if is_safe else None,
        len(judge.late),
    )


def _best(gains: list[Rated]) -> Array | None:
    score, K = min(gains, key=lambda rated: rated.score, default=(math.inf, None))
    return K if math.isfinite(score) else None


def _pd_gains(
    judge: GainRater, plain: Array, starts: list[Array], joints: list[JointIndices]
) -> PdGains | None:
    """Dropping a gain's cross terms may make it unstable, so these are designed on their own."""
    driven = driven_by(joints, plain)
    if not driven:
        return None
    inputs, (positions, velocities) = np.arange(len(plain)), np.array(driven).T
    K: Array | None = plain
    if len(plain) > 1:
        free = np.zeros(plain.shape, dtype=bool)
        free[inputs, positions] = free[inputs, velocities] = True
        K = _best(hedged_gains(judge, [plain, *starts], free))
    if K is None:
        return None
    return PdGains(driven, -K[inputs, positions], -K[inputs, velocities], judge.cost(K))


def _improvement(
    own: Design, K: Array, in_use: Array, seed: int
) -> tuple[float, float | None, tuple[float, float] | None]:
    """Return the cost of the gain in use, the share that `K` saves, and that share's range."""
    panel = Panel(own, {}, seed, history=history_of(in_use, own.model.n))
    design = panel.design
    cost, cost_in_use = (
        average_cost(
            design.A, design.B, design.Q, design.R, pad_columns(gain, len(design.A)), design.W
        )
        for gain in (K, in_use)
    )
    if not np.isfinite(cost_in_use):
        return cost_in_use, None, None
    after, before = np.minimum([panel.costs(K), panel.costs(in_use)], 1e150)
    low, high = np.percentile(1 - after / before, [5, 95], method="nearest")
    return cost_in_use, 1 - cost / cost_in_use, (low, high)
