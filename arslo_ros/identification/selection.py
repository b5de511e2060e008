"""Choose the model's structure from the data, and say when no allowed structure fits.

Past inputs capture delay. Past states filter sensor noise, and stand for lags and flexure that no
sensor shows. A learner's history is at most 16 steps, and fewer from n + m = 6 on, down to 4.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigvalsh
from scipy.special import chdtrc

from arslo_ros.arrays import Array
from arslo_ros.identification.model import RIDGE, Model, Structure, fit, triangular, with_ridge
from arslo_ros.identification.statistics import Statistics

__all__ = [
    "Identified",
    "blurred",
    "chance_of_no_effect",
    "identify",
    "lags_for",
    "learning_lags",
    "negligible",
    "wilks",
]

COPY = 1e-6  # of a state: what the others leave unexplained, if only rounding sets it apart


@dataclass(frozen=True)
class SelectionRules:
    """The constants by which a structure is chosen."""

    spare_lags: int = 2  # beyond the longest history, to test the residuals for whiteness
    negligible: float = 0.01  # a model error this small, beside a state's change, does no harm
    history_odds: float = 12.0  # twice the log odds against any history, before the data
    least_gain_per_lag: float = 0.002  # in log det W
    misfit: float = 0.3  # the fall in log det W that longer history must offer to withhold a gain
    fluke: float = 1e-5  # the chance under which an offset, or a coupling to a drift, is believed
    longest_state: int = 90  # entries of the history that an update can afford
    per_column: int = 20  # transitions for each regressor of a model with past states
    blur: float = 0.1  # of each state's one-step error


RULES = SelectionRules()


@dataclass(frozen=True, eq=False)
class Identified:
    """The chosen model, and whether its residuals are white."""

    model: Model
    white: bool


def lags_for(n: int, m: int, history: int | str) -> int:
    """Return how many past steps the statistics must carry under this `history` setting."""
    longest = int(np.clip(64 // (n + m) - 1, 2, 6)) if history == "auto" else int(history)
    return longest + RULES.spare_lags


def learning_lags(n: int, m: int, history: int | str) -> int:
    """Return the same for a learner, which may need to span a machine's lags and resonances."""
    least = lags_for(n, m, history)
    return max(least, min(RULES.longest_state // (n + m), 16)) if history == "auto" else least


def identify(
    statistics: Statistics, history: int | str = "auto", *, generous: bool = False
) -> Identified:
    """Fit the structure of least BIC, or the one with the given count of past steps.

    Once past states help at all, no finite history is the true one, and BIC's is too short to hold
    a resonance that control will bring out. `generous` then takes that of least AIC.
    """
    scores = _score_structures(statistics)
    plain = Structure(offset=True)
    if history == "auto":
        longest = statistics.lags - (0 if generous else RULES.spare_lags)
        allowed = [s for s in scores if s.history <= longest]
        chosen = min(allowed, key=lambda s: scores[s].penalised, default=plain)
        if generous and chosen.past_states:
            pairs = [s for s in scores if s.past_states == s.past_inputs >= chosen.history]
            longer = [
                s for s in pairs if scores[s].size * RULES.per_column <= statistics.lagged_count
            ]
            chosen = min(longer, key=lambda s: scores[s].predictive, default=chosen)
    else:
        chosen = Structure(int(history), int(history), offset=True)
    white = chosen not in scores or not any(
        other.penalised < scores[chosen].penalised
        and other.log_det < scores[chosen].log_det - RULES.misfit
        for other in scores.values()
    )
    model = fit(statistics, chosen)
    if generous and (chosen.past_states or _has_copies(statistics)):
        return Identified(blurred(statistics, model), white)
    constant = np.flatnonzero(model.columns == model.n + model.m)
    floor = negligible(statistics) * model.count
    if len(model.columns) > 1 and _chance(model, constant, floor) > RULES.fluke:
        model = fit(statistics, replace(chosen, offset=False))
    return Identified(model, white)


def blurred(statistics: Statistics, model: Model) -> Model:
    """Refit as if each sensor had a little more noise.

    A velocity that is differenced from a position repeats it exactly. Least squares then gives
    huge coefficients that cancel, and a gain that any gap or setpoint would throw.
    """
    return fit(statistics, model.structure, RULES.blur * np.sqrt(model.W.diagonal()))


def chance_of_no_effect(model: Model, inputs: Iterable[int]) -> float:
    """Return the chance of an estimated effect this large, if these inputs had none."""
    rows = np.concatenate([model.rows_of_input(index) for index in inputs])
    return _chance(model, rows, np.zeros_like(model.scatter))


def negligible(statistics: Statistics) -> Array:
    """Return the covariance of a model error too small to act on.

    The tests add it to the noise. Otherwise a quiet plant's slightest nonlinearity fails them.
    """
    n, factor = statistics.n, statistics.plain
    changes = ((factor[:, -n:] - factor[:, :n]) ** 2).sum(axis=0)
    levels = (factor[:, -n:] ** 2).sum(axis=0)
    return np.diag(RULES.negligible**2 * changes + (10 * RIDGE) ** 2 * levels + 1e-200) / max(
        statistics.count, 1
    )


def wilks(explained: Array, scatter: Array, freedom: int, regressors: int) -> tuple[float, float]:
    """Return how far `regressors` lower log det W, and the chance that noise alone does as much.

    This is Wilks' likelihood-ratio test with Bartlett's correction.
    """
    n = len(scatter)
    fall = float(np.log1p(np.maximum(eigvalsh(explained, scatter), 0.0)).sum())
    weight = max(freedom - (n - regressors + 1) / 2, 0.0)
    return fall, float(chdtrc(n * regressors, weight * fall))


def _has_copies(statistics: Statistics) -> bool:
    """Say whether a state is a blend of the others, as with two joints that are geared together."""
    states = statistics.plain[: statistics.n, : statistics.n]
    return bool((np.abs(states.diagonal()) < COPY * np.linalg.norm(states, axis=0)).any())


def _chance(model: Model, rows: Array, floor: Array) -> float:
    """Return the chance of coefficients as large as these rows of Θ, were they truly zero."""
    if not len(rows) or model.freedom < model.n:
        return 1.0
    whitened = np.linalg.solve(triangular(model.spread[rows].T).T, model.theta[rows])
    return wilks(whitened.T @ whitened, model.scatter + floor, model.freedom, len(rows))[1]


@dataclass(frozen=True)
class _Score:
    log_det: float  # of W
    penalised: float  # BIC
    predictive: float  # AIC
    size: int


def _score_structures(statistics: Statistics) -> dict[Structure, _Score]:
    """Score, on the same transitions, each structure that they are enough for."""
    n = statistics.n
    m = statistics.m
    count = statistics.lagged_count
    X = statistics.lagged[:, n + m + 1 : 2 * n + m + 1]
    floor = negligible(statistics) * count
    scores = {}
    for past_states in range(statistics.lags + 1):
        # Past inputs come last, so one factorisation serves every count of them.
        columns = Structure(statistics.lags, past_states, offset=True).columns(n, m)
        if count <= len(columns) - (statistics.lags - past_states) * m + n + 1:
            break
        projected = triangular(with_ridge(statistics.lagged[:, columns], X))[:, -n:]
        for past_inputs in range(past_states, statistics.lags + 1):
            size = len(columns) - (statistics.lags - past_inputs) * m
            spare = count - size - n - 1
            if spare <= 0:
                break
            log_det = np.linalg.slogdet(projected[size:].T @ projected[size:] + floor)[1]
            penalty = n * size * math.log(count) * count / spare
            penalty += RULES.history_odds if past_inputs > 0 else 0.0
            penalty += RULES.least_gain_per_lag * count * (past_inputs + past_states)
            scores[Structure(past_inputs, past_states, offset=True)] = _Score(
                log_det - n * math.log(count - size),
                count * log_det + penalty,
                count * log_det + 2 * n * size * count / spare,
                size,
            )
    return scores
