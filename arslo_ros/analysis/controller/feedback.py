"""The gain that made the recorded commands, as far as the data show one."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import fdtrc

from arslo_ros.analysis.excerpt import regressors, windows
from arslo_ros.analysis.transitions import regress
from arslo_ros.arrays import Array
from arslo_ros.identification.model import triangular
from arslo_ros.recordings.samples import Block, Samples
from arslo_ros.recordings.spool import BLOCK_ROWS

__all__ = [
    "MEMORY",
    "Feedback",
    "FittedFeedback",
    "between_steps",
    "fit_feedback",
    "fit_law",
    "follows_a_formula",
    "with_levels",
]

MEMORY = 4  # past values by which the part of a command that is not feedback predicts itself
_SIGNIFICANT = 1e-4
_LEAST_SHARE = 0.01  # of what a command's own past leaves unexplained
_TWO_LEVELS = 1.45  # kurtosis: 1 for a command that is always at one of two limits, 1.5 for a sine
_ROUGH = 0.2  # of its spread: a command with surprises this large tracks no smooth reference
_CLEARLY = 20.0  # twice the log odds
_SMOOTH = 0.15  # of its variance
_EXACT = 1e-3  # of a command's spread
_LEVEL_SPANS = (128, 32, 8)  # steps
_MOST_VALUES = 2_000_000


@dataclass(frozen=True, eq=False)
class Feedback:
    """u ≈ K x + a constant, toward the end of the recording. The arrays go by input."""

    K: Array  # zero in the rows of inputs that no plain gain describes
    answers: Array  # whether the input answers the state
    explained: Array  # the share of its variance that K explains, between its limits
    switches: Array  # whether it mostly jumps between two limits
    formula: Array  # whether it is all a function of the last states, as from a PID controller
    doubtful: Array  # whether K fits loosely, and earlier states explain more


class FittedFeedback(NamedTuple):
    """u = `gain` x + d, where d is predicted from its own past, as steps and chirps are."""

    gain: Array
    squares: float  # of what is left
    alone: float  # the same with no gain
    freedom: int
    is_smooth: bool  # whether the command's own past all but predicts it

    @property
    def answers(self) -> bool:
        """Whether the state says more about the command than its own past does."""
        # A plant filters a chirp, so its state is a little more of the same past.
        is_large = self.squares < (0.9 if self.is_smooth else 1 - _LEAST_SHARE) * self.alone
        return is_large and _better(self.alone, self.squares, len(self.gain), self.freedom)


def fit_law(x: Array, u: Array) -> FittedFeedback:
    """Fit windows of states and of one command, oldest first, by Cochrane and Orcutt's iteration.

    Plain least squares would take the plant's response to a slow command for feedback.
    """
    near, far = _iterate(x, u), _iterate(with_levels(x), with_levels(u))
    # Where no level shifts, the means would only stand in for the state, and hide weak feedback.
    shifts = _better(near.squares, far.squares, len(_LEVEL_SPANS), far.freedom)
    return far if shifts or (near.answers and far.alone < near.squares) else near


def _iterate(x: Array, u: Array) -> FittedFeedback:
    count, length, n = x.shape
    joint = regressors(np.dstack([x, u]))
    factor = (triangular(joint) if count > joint.shape[1] else joint).reshape(-1, length, n + 1)
    floor = 1e-20 * float((factor[:, -1, -1] ** 2).sum()) + 1e-300

    def whitened(gain: Array) -> Array:
        rest = factor @ np.r_[-gain, 1.0]
        return np.einsum(
            "kli,l->ki", factor, np.r_[-regress(rest[:, :-1], rest[:, -1:])[0][:, 0], 1]
        )

    def squares_of(rows: Array, gain: Array) -> float:
        return float(((rows @ np.r_[-gain, 1.0]) ** 2).sum()) + floor

    # The iteration has false minima. It starts from levels, from changes, and from surprises, and
    # a later start must do clearly better.
    surprises = regress(factor[:, :-1].reshape(len(factor), -1), factor[:, -1])[1]
    squares, gain = np.inf, np.zeros(n)
    alone = squares_of(whitened(gain), gain)
    for rows in (factor[:, -1], factor[:, -1] - factor[:, -2], surprises):
        for _ in range(4):
            found = regress(rows[:, :n], rows[:, n:])[0][:, 0]
            rows = whitened(found)
        if (left := squares_of(rows, found)) < squares * np.exp(-_CLEARLY / count):
            squares, gain = left, found
    return FittedFeedback(
        gain, squares, alone, count - n - length, alone < _SMOOTH * (factor[:, -1, -1] ** 2).sum()
    )


def with_levels(values: Array) -> Array:
    """Put before each window the means over some longer spans that lead up to its last step.

    A plant averages its commands, so noise about shifting levels would look like positive feedback.
    """
    means = [
        uniform_filter1d(values[:, -2:-1], span, axis=0, mode="nearest", origin=(span - 1) // 2)
        for span in _LEVEL_SPANS
    ]
    return np.concatenate([*means, values], axis=1)


def between_steps(u: Array, least: int) -> Array:
    """Say which windows have no rare jump, unless that leaves under `least` different commands.

    A few steps of a reference would drown the feedback that the rest shows exactly.
    """
    jumps = np.abs(np.diff(u, axis=1)).max(axis=1)
    calm = jumps <= 5 * np.percentile(jumps, 70)
    return calm | (len(np.unique(u[calm, -1])) < least)


def follows_a_formula(x: Array, u: Array) -> bool:
    """Say whether a command is a blend of the last three states and the command before it."""
    free = (u[:, -2:] > u.min()).all(axis=1) & (u[:, -2:] < u.max()).all(axis=1)
    x, u = x[free], u[free]
    if len(u) < 10 * x.shape[2] + 10:
        return False
    now = regressors(u[:, -1])
    left = regress(regressors(x[:, -3:], u[:, -2]), now)[1].std()
    return bool(
        left < _EXACT * now.std() and 30 * left < regress(regressors(u[:, :-1]), now)[1].std()
    )


def fit_feedback(samples: Samples) -> Feedback:
    """Regress each command on the state, where the command is not at a limit."""
    rows = min(BLOCK_ROWS, _MOST_VALUES // (MEMORY * samples.n))
    block = samples.block(len(samples) - rows, len(samples))
    fits = [_fit_input(block._replace(u=block.u[:, j])) for j in range(samples.m)]
    return Feedback(*map(np.array, zip(*fits, strict=True)))


def _fit_input(block: Block) -> tuple[Array, bool, float, bool, bool, bool]:
    n, u = block.x.shape[1], block.u
    enough = 3 * (n + MEMORY)
    nothing = np.zeros(n), False, 0.0, False, False, False
    if len(u) < enough or np.ptp(u) <= 1e-9 * np.abs(u).max():
        return nothing
    at_limits = np.mean(np.minimum(u - u.min(), u.max() - u) < 1e-4 * np.ptp(u))
    switches = bool(np.mean(((u - u.mean()) / u.std()) ** 4) < _TWO_LEVELS and at_limits > 0.1)
    fresh = np.abs(np.diff(u, prepend=np.inf)) > 1e-9 * np.ptp(u)
    if len(np.unique(u[fresh])) >= enough:  # a held command answered an earlier state
        breaks = np.cumsum(~block.linked)[fresh]
        block = Block(*(part[fresh] for part in block))._replace(
            linked=np.diff(breaks, prepend=-1) == 0
        )
    _, x, u = windows(block, MEMORY, 0)
    if len(u) < enough:
        return nothing
    formula, answers = follows_a_formula(x, u), fit_law(x, u).answers
    free = ((u > u.min()) & (u < u.max())).all(axis=1)
    if len(np.unique(u[free, -1])) >= 2 * enough:
        x, u = x[free], u[free]
    if not (calm := between_steps(u, 2 * enough)).all():
        x, u = x[calm], u[calm]
        answers = answers or fit_law(x, u).answers
    law, cut = fit_law(x, u), 3 * len(u) // 4
    if len(u) - cut >= enough:
        early, late = fit_law(x[:cut], u[:cut]), fit_law(x[cut:], u[cut:])
        changed = _better(law.squares, early.squares + late.squares, n + MEMORY, law.freedom)
        before = regressors(u[cut:, -1] - x[cut:, -1] @ law.gain)
        after = regressors(u[cut:, -1] - x[cut:, -1] @ late.gain)
        if changed and late.answers and after.var() < 0.99 * before.var():
            law, x, u = late, x[cut:], u[cut:]
    fed_back = (x[:, -1] @ law.gain).var()
    explained = fed_back / (fed_back + (u[:, -1] - x[:, -1] @ law.gain).var() + 1e-300)
    answers = (answers and explained > _LEAST_SHARE) or explained > 0.999 or formula
    is_gain = answers and (explained > 0.9 or switches or _meets_surprises(x, u, law.gain))
    is_doubtful = is_gain and explained <= 0.9 and not _suffices(x, u, law)
    gain = law.gain if is_gain else np.zeros(n)
    return gain, answers, explained if answers else 0.0, switches, formula, is_doubtful


def _meets_surprises(x: Array, u: Array, gain: Array) -> bool:
    """Whether the command follows the gain also where the state was not predictable.

    While a controller tracks a smooth reference, its command looks like a function of the state.
    """
    news = regress(regressors(x[:, :-1], u[:, :-1]), regressors(x[:, -1] @ gain, u[:, -1]))[1]
    ((slope,),), left = regress(news[:, :1], news[:, 1:])
    error = left.std() / max(float(np.linalg.norm(news[:, 0])), 1e-300)
    is_rough = left.std() > _ROUGH * u[:, -1].std()
    return bool(abs(slope - 1) < 0.5 + 3 * error and (is_rough or error < 0.2))


def _suffices(x: Array, u: Array, law: FittedFeedback) -> bool:
    """Whether earlier states add nothing to the law.

    They do for a controller with a filtered derivative, whose first answer is far above its gain,
    but also for any smooth reference. So this is no ground to drop a gain.
    """
    Z = regressors(with_levels(x), with_levels(u)[:, :-1])
    free, freedom = float((regress(Z, regressors(u[:, -1]))[1] ** 2).sum()), len(Z) - Z.shape[1]
    is_large = free < (1 - _LEAST_SHARE) * law.squares
    return not (is_large and _better(law.squares, free + 1e-300, law.freedom - freedom, freedom))


def _better(plain: float, rich: float, added: int, freedom: int) -> bool:
    ratio = max(plain - rich, 0) / added / (rich / max(freedom, 1))
    return freedom > 0 and bool(fdtrc(added, freedom, ratio) < _SIGNIFICANT)
