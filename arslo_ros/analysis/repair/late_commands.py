"""Finds commands that are logged a row after the state which they answer, and moves them back.

Where plain feedback and added noise make the commands from one row, and not from the other, that
decides. Otherwise there are two signs. The plant moves before the command that moves it; or the
command is feedback from the state of the row before. With neither, a late command only hides one
period of delay.

A false shift gives a gain for a delay that is not there, which is often unstable. So a log stays as
it is if only then its states follow from the row before.

Three rows or more are taken for a zero-phase filter, and shifted by three.
"""

from functools import partial

import numpy as np
from scipy.linalg import eigvalsh
from scipy.special import chdtrc

from arslo_ros.analysis.controller.feedback import (
    MEMORY,
    between_steps,
    fit_law,
    follows_a_formula,
    with_levels,
)
from arslo_ros.analysis.excerpt import excerpt_of, regressors, windows
from arslo_ros.analysis.transitions import regress
from arslo_ros.arrays import Array
from arslo_ros.identification.selection import wilks
from arslo_ros.recordings.samples import Block, Samples

__all__ = ["acts_early", "shift_late_commands", "shows_timing"]

MOST_ROWS = 3
_TIMING_ODDS = 14.0  # twice the log of 1000 to 1
_SHIFT_ODDS = 2 * _TIMING_ODDS  # short of these, the gain is made to bear the hidden period
_SUFFICES, _FALLS_SHORT = 1.05, 1.15  # ratios of squared errors
_CHANCE = 1e-8
_SIGNIFICANT = 4.0  # standard errors
_LEAST_SHARE = 0.03  # of what the past leaves unexplained of a command
_ROUNDING = 1e-4  # of a command's variance
_RICH = 0.3  # of a command's variance: what its past must leave for it to count as noise


def shift_late_commands(samples: Samples, names: list[str]) -> Samples:
    """Move the commands back by as many rows as they are late. They are logged together."""
    rows = 0
    while rows < MOST_ROWS and _are_late(excerpt_of(samples, 3 * MEMORY)):
        samples, rows = samples.mended(partial(_shift, rows > 0), margin=1), rows + 1
    if rows:
        name, late_by = " or ".join(names[samples.n :]), "a row" if rows == 1 else f"{rows} rows"
        fault, cause = "late_command", f"it is logged {late_by} late, or changes between rows"
        if rows == MOST_ROWS:
            fault, cause = "smoothed", "it is logged late, or a filter on the signals looks ahead"
        text = f"{name} acts before its row: {cause}. The commands are shifted back by {late_by}."
        samples.note(fault, name if samples.m == 1 else None, text)
    return samples


def _are_late(block: Block) -> bool:
    """Whether more commands show a sign of it than show, by feedback, that they are on time."""
    feedback, plant = _misfits(block), _plant_misfits(block)
    if 0 in (_lag(*feedback), _lag(*plant)) or _is_pure_feedback(block):
        return False
    if _lag(*feedback) == 1 and _moves_a_plant(block):
        return True
    late = _answers_an_earlier_state(block)
    if max(feedback[0], plant[0]) >= _SUFFICES:  # or else feedback explains what seems early
        late |= acts_early(block)
    if not late.any():
        return False
    _, x, u = windows(block, MEMORY + 1, 0)
    timely = [_odds_of_late(x, u[:, :, j]) < -_TIMING_ODDS for j in np.flatnonzero(~late)]
    return bool(late.sum() > sum(timely))


def _lag(on_time: float, late: float) -> int | None:
    """Return 0 or 1 if the misfits allow only commands that are that many rows late."""
    if on_time < _SUFFICES and late > _FALLS_SHORT:
        return 0
    return 1 if late < _SUFFICES and on_time > _FALLS_SHORT else None


def _misfits(block: Block) -> tuple[float, float]:
    """Return how well plain feedback, from its own row and from the one before, makes each command.

    Each is the worst ratio of its squared error to that of a free fit with the same knowledge. A
    late command explains much of its row's state, so that merely fitting well proves nothing.
    """
    _, x, u = windows(block, MEMORY + 1, 0)
    count, _, m = u.shape
    if count < 10 * MEMORY * (x.shape[2] + m):
        return np.inf, np.inf
    commands, worst = regressors(u[:, -1]), []
    for seen, known in ((x[:, 1:], x), (x[:, :-1], x[:, :-1])):
        Z = regressors(with_levels(known), with_levels(u)[:, :-1])
        free = (regress(Z, commands)[1] ** 2).sum(axis=0) / (count - Z.shape[1])
        laws = [fit_law(seen, u[:, 1:, j]) for j in range(m)]
        floor = 1e-10 * commands.var(axis=0) + 1e-300  # rounding, where a law is exact
        worst.append(np.max([law.squares / law.freedom for law in laws] / (free + floor)))
    return float(worst[0]), float(worst[1])


def _is_pure_feedback(block: Block) -> bool:
    """Whether each command is its own row's state times a gain, but for the log's rounding."""
    _, x, u = windows(block, 1, 0)
    if len(u) < 10 * x.shape[2]:
        return False
    commands = regressors(u[:, -1])
    own, before = (regress(regressors(x[:, row]), commands)[1].var(axis=0) for row in (-1, -2))
    return bool((own < np.minimum(_ROUNDING * commands.var(axis=0), before / 10)).all())


def _moves_a_plant(block: Block) -> bool:
    """Whether each state follows from the last row's states and the commands, its own included.

    A controller that differences a noisy reading looks late too, but leaves the other states in
    need of their past. With no more states than commands, nothing tells the two apart.
    """
    _, x, u = windows(block, MEMORY, 0)
    plain, free = (errors.diagonal() for errors in _plant_errors(x, u))
    return x.shape[2] > u.shape[2] and bool((plain <= _SUFFICES * free).all())


def _plant_misfits(block: Block) -> tuple[float, float]:
    """Return how much earlier states add to the last, without a row's own command and with it.

    Each is a ratio of squared errors, for the blend of states that gains most.
    """
    _, x, u = windows(block, MEMORY, 0)
    if len(x) < 10 * MEMORY * (x.shape[2] + u.shape[2]):
        return np.inf, np.inf
    on_time, late = (eigvalsh(*_plant_errors(x, known)).max() for known in (u[:, :-1], u))
    return float(on_time), float(late)


def _plant_errors(x: Array, u: Array) -> tuple[Array, Array]:
    """Return the covariances of what `u` leaves of the last states, with one past row and all."""
    states = _unit(regressors(x[:, -1]))

    def covariance(past: Array) -> Array:
        Z = regressors(past, u)
        errors = regress(Z, states)[1]
        return errors.T @ errors * len(Z) / (len(Z) - Z.shape[1]) + 1e-10 * np.eye(x.shape[2])

    return covariance(x[:, -2]), covariance(x[:, :-1])


def _shift(again: bool, _: int, block: Block) -> None:
    block.u[:-1] = block.u[1:].copy()
    if again:  # the last command before a gap came from beyond it
        block.linked[:-1] &= block.linked[1:].copy()


def acts_early(block: Block) -> Array:
    """Say of each command whether it explains the state of its own row, and is no answer to it."""
    _, x, u = windows(block, MEMORY, 0)
    count, _, m = u.shape
    early = np.zeros(m, dtype=bool)
    if count < 4 * MEMORY * (x.shape[2] + m):
        return early
    past = regressors(with_levels(x)[:, :-1], with_levels(u)[:, :-1])
    now = regressors(x[:, -1], u[:, -1])
    theta, news = regress(past, now)
    left, sizes, _ = np.linalg.svd(_unit(news[:, :-m]), full_matrices=False)
    surprises = left[:, sizes > 1e-4]  # orthonormal, and without a state that repeats another
    for j in range(m):
        own, command = news[:, j - m], now[:, j - m]
        if own.std() <= 1e-7 * command.std() or not _is_linked(surprises, own):
            continue
        law = fit_law(x, u[:, :, j])
        share = float(np.sum((surprises.T @ own) ** 2) / (own @ own))
        is_feedback = law.squares < (own @ own) * np.sqrt(max(1 - share, 1e-12))
        is_only_feedback = law.squares < _SUFFICES * (own @ own) * (1 - share)
        is_static = (u[:, -1, j] - x[:, -1] @ law.gain).var() < 0.1 * command.var()
        if is_static or (follows_a_formula(x, u[:, :, j]) and share < 1 - 1e-12):
            continue
        # A command's later effect goes the way of its first, whereas feedback opposes the effect.
        first = regress(news[:, :-m], own[:, None])[0][:, 0]
        rows = past.shape[1] - m * np.arange(1, MEMORY + 1) + j
        later = theta[rows, :-m] @ first
        scores = later / ((news[:, :-m] @ first).std() * _spreads(past, rows) + 1e-300)
        agrees = scores[0] > _SIGNIFICANT and (
            not is_feedback or (m == 1 and share > 0.5 and later[0] > 0.3 and not is_only_feedback)
        )
        opposes = ((scores < -_SIGNIFICANT) & (is_feedback | (np.abs(later) > 1e-3))).any()
        early[j] = agrees or not (is_feedback or opposes or own.var() < _RICH * command.var())
    return early


def shows_timing(block: Block) -> bool:
    """Say whether feedback proves that the commands answer the state of their own row."""
    _, x, u = windows(block, MEMORY + 1, 0)
    if len(x) < 4 * MEMORY * (x.shape[2] + u.shape[2]):
        return False
    if _lag(*_misfits(block)) == 1:
        return False
    return bool(sum(_odds_of_late(x, u[:, :, j]) for j in range(u.shape[2])) < -_TIMING_ODDS)


def _odds_of_late(x: Array, u: Array) -> float:
    """Return twice the log odds that a command is feedback from the row before, not its own."""
    calm = between_steps(u, 6 * (x.shape[2] + MEMORY))
    x, u = x[calm], u[calm]
    now, before = fit_law(x[:, 1:], u[:, 1:]), fit_law(x[:, :-1], u[:, 1:])
    odds = now.freedom * np.log(now.squares / before.squares)
    return float(odds) if (before if odds > 0 else now).answers else 0.0


def _answers_an_earlier_state(block: Block) -> Array:
    _, x, u = windows(block, MEMORY + 1, 0)
    late = np.zeros(u.shape[2], dtype=bool)
    if len(x) < 4 * MEMORY * (x.shape[2] + u.shape[2]):
        return late
    for j in range(len(late)):
        if _odds_of_late(x, u[:, :, j]) > _SHIFT_ODDS:
            # A controller that filters the state lags too, but it does answer the present one.
            past = regressors(x[:, :-1], u[:, :-1, j])
            news = regress(past, regressors(x[:, -1], u[:, -1, j]))[1]
            surprises = np.linalg.svd(_unit(news[:, :-1]), full_matrices=False)[0]
            exact = news[:, -1].std() < 1e-5 * u[:, -1, j].std()
            late[j] = exact or not _is_linked(surprises, news[:, -1])
    return late


def _unit(columns: Array) -> Array:
    return columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)


def _is_linked(basis: Array, values: Array) -> bool:
    """Say whether `values` lie further along the orthonormal `basis` than chance would have it."""
    total, explained = values @ values, np.sum((basis.T @ values) ** 2)
    if not explained > _LEAST_SHARE * total:
        return False
    scatter = np.array([[max(total - explained, 1e-15 * total)]])
    if wilks(np.array([[explained]]), scatter, len(values) - 1, basis.shape[1])[1] >= _CHANCE:
        return False
    # White's test too, as a short burst of both can carry all the weight.
    along = basis.T @ values
    terms = values[:, None] * (basis - np.outer(values, along) / total)
    score = along @ np.linalg.pinv(terms.T @ terms + 1e-12 * total * np.eye(len(along))) @ along
    return bool(chdtrc(len(along), score) < _CHANCE)


def _spreads(Z: Array, rows: Array) -> Array:
    """Return the standard errors of some coefficients on Z, for noise of unit deviation."""
    norms = np.maximum(np.linalg.norm(Z, axis=0), 1e-300)
    gram = (Z / norms).T @ (Z / norms) + 1e-14 * np.eye(len(norms))
    return np.sqrt(np.abs(np.linalg.inv(gram).diagonal()))[rows] / norms[rows]
