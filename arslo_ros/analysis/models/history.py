"""How many past steps the model needs.

BIC says whether past values help. If past states do, the history is the shortest of `LENGTHS` that
predicts each quarter from the other three nearly as well as the best, 1 to 20 steps ahead. Only a
plant of up to four signals gets the longest.
"""

import math

import numpy as np

from arslo_ros.analysis.models.fitting import Fitter
from arslo_ros.analysis.models.prediction import cross_validate
from arslo_ros.identification.model import Model, Structure
from arslo_ros.identification.selection import RULES, lags_for, learning_lags
from arslo_ros.recordings.samples import Samples
from arslo_ros.settings.rules.initial_gain import MAX_HISTORY

__all__ = ["PER_COEFFICIENT", "choose_structure", "lags_to_carry", "longer_model"]

PER_COEFFICIENT = 10  # transitions
LENGTHS = (1, 2, 3, 4, 6, 8, 12, 16, MAX_HISTORY)
LEAST_LAGS, WIDEST = 8, 200  # a large machine has delays too; up to this many past values
AS_GOOD = 0.01  # a shorter history wins if its errors are no more than this share larger


def lags_to_carry(samples: Samples, history: int | str) -> int:
    """Return the longest past worth keeping. Any gap, short or long, costs that many rows."""
    n, m = samples.n, samples.m
    gaps = sum(int(np.sum(each.linked[:-1] & ~each.linked[1:])) for each in samples.blocks())
    affordable = min(len(samples) // (2 * (gaps + 1)), len(samples) // 10)
    longest = max(_longest(n, m), min(WIDEST // (n + m), LEAST_LAGS))
    lags = min(longest, max(affordable, 4))
    return lags if history == "auto" else max(lags, lags_for(n, m, history))


def choose_structure(fitter: Fitter, least: Structure) -> Structure:
    """Return `least`, which BIC chose, or a longer history that predicts held-out data better.

    Once past states help at all, no finite history is the true one, and one step ahead is too near
    to show a resonance or a slow load.
    """
    if not least.history:
        return least
    whole = fitter.transitions.whole
    longest = min(max(_longest(whole.n, whole.m), least.history), whole.lags)
    longer = [
        Structure(max(length, least.past_inputs), length, offset=True)
        for length in LENGTHS
        if least.past_states < length <= longest
    ]
    allowed = [least] + [
        each
        for each in longer
        if PER_COEFFICIENT * len(each.columns(whole.n, whole.m)) <= whole.lagged_count
    ]
    scores = [_score(fitter, structure) for structure in allowed]
    return next(
        s for s, score in zip(allowed, scores, strict=True) if score <= min(scores) + AS_GOOD
    )


def longer_model(fitter: Fitter, model: Model) -> Model | None:
    """Fit twice the history of `model`, if that has past states and the data allow more.

    A short history cannot average a coarse sensor. It may then take an upright pendulum for a
    stable one, and its posterior does not know (Ljung, System Identification, 1999, section 8.5).
    """
    whole, own = fitter.transitions.whole, model.structure
    affordable = whole.lagged_count // (PER_COEFFICIENT * (whole.n + whole.m))
    length = min(2 * own.history, whole.lags, affordable)
    return fitter.fit(Structure(length, length)) if 0 < own.past_states < length else None


def _longest(n: int, m: int) -> int:
    """A small plant affords more than a learner's: undoing a moving average takes two windows."""
    return (
        LENGTHS[-1] if LENGTHS[-1] * (n + m) <= RULES.longest_state else learning_lags(n, m, "auto")
    )


def _score(fitter: Fitter, structure: Structure) -> float:
    forecast = cross_validate(fitter, structure)
    if forecast is None:
        return math.inf
    # In closed loop later commands give the noise away, so one step ahead keeps half the weight.
    errors = np.log(forecast.error + 1e-300)
    return float(errors[0].mean() + errors.mean()) / 2
