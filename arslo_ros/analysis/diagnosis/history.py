"""A delay or a lag that outlasts the history of the model."""

from collections.abc import Iterator

import numpy as np

from arslo_ros.analysis.evidence import Evidence, Fault
from arslo_ros.analysis.models.estimate import delay_of
from arslo_ros.analysis.transitions import next_state, regress
from arslo_ros.identification.selection import identify

__all__ = ["long_delay", "short_history"]

REACH = 6  # times the longest history
STRONG = 0.3  # of a state's squared error
_MOST_ROWS = 4000
_MOST_COLUMNS = 200


def long_delay(evidence: Evidence) -> Iterator[Fault]:
    """Refuse a model if older commands explain much of its error, and the new ones far less."""
    model, transitions = evidence.model, evidence.transitions
    (index, columns), n, m = transitions.excerpt, model.n, model.m
    recent = transitions.lags + 1
    reach = min(REACH * recent, _MOST_COLUMNS // m, len(index) // (10 * m))
    if reach <= recent:
        return
    rows = reach + np.flatnonzero(index[reach:] - index[:-reach] == reach)
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    if len(rows) < 5 * (reach * m + len(model.columns)):
        return
    u = columns[rows[:, None] - np.arange(reach), n : n + m]
    inputs = np.concatenate([model.rows_of_input(j) for j in range(m)])
    states = columns[rows][:, np.delete(model.columns, inputs)]
    after = columns[rows, next_state(n, m)]
    errors = []
    for lags in (0, recent, reach):
        theta, left = regress(np.c_[u[:, :lags].reshape(len(rows), -1), states], after)
        errors.append((left**2).sum(axis=0) / (len(rows) - len(theta)) + 1e-300)
    none, new, old = errors
    floor = 1e-4 * (after - columns[rows, :n]).var(axis=0)
    if (new - old > STRONG * new + floor).any() and np.max(1 - old / new) > 2 * np.max(
        1 - new / none
    ):
        state = int(np.argmax(1 - old / new))
        effects = np.abs(theta[: reach * m, state]).reshape(reach, m) * transitions.spread[n:]
        delay = max(int(effects.max(axis=1).argmax()), recent)
        period = np.ceil(2 * delay / recent) * transitions.samples.period
        yield Fault(
            "long_delay",
            f"The commands act about {delay} periods late, which is more than a model's history "
            f"can hold. Give a longer period, such as --period {period:g}.",
        )


def short_history(evidence: Evidence) -> Iterator[Fault]:
    """Refuse a history that the user set too short: the posterior does not know its bias."""
    asked, best = evidence.model.structure.history, evidence.best.model
    if best.structure.history <= asked:
        return
    if (delay := delay_of(best) or 0) > asked:
        cause = f"The plant has a delay of {delay} {'periods' if delay > 1 else 'period'}"
    elif not identify(evidence.transitions.whole, asked).white:
        cause = f"A history of {best.structure.history} fits much better"
    else:
        return
    yield Fault(
        "short_history",
        f"{cause}, so a model with a history of {asked} is biased, and its gain may be far from "
        "the best. Let the data choose, with --history auto or `history: auto`.",
    )
