"""Which row's state each command answers, as far as the log shows it.

A command is feedback from one row, plus a part that its own past predicts. Read from too late a
row, it seems to know the plant's response; read from too early a row, it misses some feedback.
The commands are shifted back only if that reading fits, and theirs does not. Where the log does not
show its timing, a gain must bear the period of delay that may hide in it.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from arslo_ros.analysis.controller.feedback import (
    MEMORY,
    between_steps,
    fit_law,
    follows_a_formula,
    with_levels,
)
from arslo_ros.analysis.excerpt import excerpt_of, regressors, windows
from arslo_ros.analysis.transitions import piecewise_errors, regress
from arslo_ros.arrays import Array
from arslo_ros.recordings.samples import Block, Samples

__all__ = ["are_plain", "shift_late_commands", "shows_timing"]

MOST_ROWS = 3  # as many are taken for a zero-phase filter
BETTER, FAR_BETTER = 5.0, 50.0  # ratios of the misfits of two readings
ODDS = 14.0  # twice the log of 1000 to 1
SLIGHT, CHANCE = 0.015, 40.0  # a misfit counts from SLIGHT + CHANCE / rows on
SLOW, LASTS = 0.9, 0.3  # a state that keeps the first share a step keeps the second of an effect
SIGNIFICANT = 4.0  # standard errors
NEGLIGIBLE = 0.05  # of the variance of a command's changes, as in predicting a chirp
EXACT = 1e-4  # of the same
FILTERED = 1.0  # a misfit this large at every row: the states know the commands to come


def shift_late_commands(samples: Samples, names: list[str]) -> Samples:
    """Move the commands back by as many rows as they are late. They are logged together."""
    if not (rows := _rows_late(excerpt_of(samples, 3 * MEMORY))):
        return samples
    samples = samples.mended(partial(_shift, rows), margin=rows)
    name, late_by = " or ".join(names[samples.n :]), "a row" if rows == 1 else f"{rows} rows"
    fault, cause = "late_command", f"it is logged {late_by} late, or changes between rows"
    if rows == MOST_ROWS:
        fault, cause = "smoothed", "it is logged late, or a filter on the signals looks ahead"
    text = f"{name} acts before its row: {cause}. The commands are shifted back by {late_by}."
    samples.note(fault, name if samples.m == 1 else None, text)
    return samples


def shows_timing(samples: Samples) -> bool:
    """Say whether the commands answer the state of their own row, by feedback or a bag's order."""
    block = excerpt_of(samples, 3 * MEMORY)
    if any(_is_exact(x, u) and not _is_exact(x[:, :-1], u) for x, u in _between_steps(block)):
        return True
    is_moved = any(repair.fault.startswith("late") for repair in samples.repairs)
    laws = ((fit_law(x[:, 1:], u), fit_law(x[:, :-1], u)) for x, u in _between_steps(block))
    odds = (own.freedom * np.log(last.squares / own.squares) for own, last in laws if own.answers)
    if (samples.lines is not None or is_moved) and sum(odds) < ODDS:
        return False
    return (misfit := _misfit(block, 0)) < _least(block) or 2 * misfit < _misfit(block, 1)


def are_plain(samples: Samples) -> bool:
    """Say whether plain feedback and the commands' own past explain all that anything does."""
    block = excerpt_of(samples, 3 * MEMORY)
    if _misfit(block, 0) < _least(block) / 2:
        return True
    return all(_is_exact(x, u) for x, u in _between_steps(block))


def _is_exact(x: Array, u: Array) -> bool:
    """Whether these states and its own past give a command exactly, in most parts of the log."""
    errors = piecewise_errors(regressors(x, u[:, :-1]), regressors(u[:, -1]))
    return bool(np.median([each.mean() for each in errors]) <= EXACT * np.diff(u[:, -2:]).var())


def _between_steps(block: Block) -> Iterator[tuple[Array, Array]]:
    """Yield for each command its windows without a step, after the states' from a row earlier."""
    _, x, u = windows(block, MEMORY + 1, 0)
    for command in u[:, 1:].transpose(2, 0, 1) if len(x) > 4 * MEMORY * x.shape[2] else ():
        calm = between_steps(command, 6 * (x.shape[2] + MEMORY))
        yield x[calm], command[calm]


def _rows_late(block: Block) -> int:
    least, misfit = _least(block), _misfit(block, 0)
    if misfit < least / 2:
        return 0
    for rows in range(1, MOST_ROWS + 1):
        left = _misfit(block, rows)
        if left < misfit / 2:  # it falls at once for a late command, and by degrees for a filter
            if min(misfit, _misfit(block, rows + 1)) > BETTER * left + least / 3:
                return rows  # feedback shows that very row
            fits = left < max(misfit / FAR_BETTER, min(misfit / BETTER, least / 3))
            return rows if fits and not _is_feedback(block) else 0
    return MOST_ROWS if left > FILTERED and not _is_feedback(block) else 0


def _is_feedback(block: Block) -> bool:
    """Whether the commands answer the state of their row by a law that is not plain.

    What they seem to do to that state is then undone by them, or is a blip that does not last.
    """
    _, x, u = windows(block, MEMORY, 1)
    if any(follows_a_formula(x, command) for command in u.transpose(2, 0, 1)):
        return True
    now, after = regressors(x[:, -2]), regressors(x[:, -1])
    left = regress(regressors(x[:, :-2], u[:, :-2]), np.c_[now, after, regressors(u[:, -2])])[1]
    first, second, commands = np.split(left, [x.shape[2], 2 * x.shape[2]], axis=1)
    effect = first - regress(commands, first)[1]
    strength = (effect**2).sum(axis=0)
    linked = strength > _least(block) * (first**2).sum(axis=0)
    is_slow = (now * after).sum(axis=0) > SLOW * (now**2).sum(axis=0)
    fades = is_slow & ((effect * second).sum(axis=0) < LASTS * strength)
    own, later = (regress(first, each)[1] for each in (effect, second))
    chance = np.linalg.norm(own, axis=0) * later.std(axis=0) + 1e-9 * strength
    return bool((linked & (fades | ((own * later).sum(axis=0) < -SIGNIFICANT * chance))).any())


def _least(block: Block) -> float:
    return SLIGHT + CHANCE / len(block.x)


def _misfit(block: Block, late: int) -> float:
    """Return the log of the law's squared error over that of a free fit which knows as much."""
    _, x, u = windows(block, MEMORY + MOST_ROWS + 1, 0)
    count, length, m = u.shape
    if count < 2 * (length + 3) * (x.shape[2] + m):
        return 0.0
    x, commands = x[:, : length - late], regressors(u[:, -1])
    Z = regressors(with_levels(x), with_levels(u)[:, :-1])
    free = (regress(Z, commands)[1] ** 2).sum(axis=0) / (count - Z.shape[1])
    laws = [fit_law(x[:, -MEMORY - 1 :], u[:, -MEMORY - 1 :, j]) for j in range(m)]
    plain = np.array([law.squares / law.freedom for law in laws])
    floor = NEGLIGIBLE * (u[:, -1] - u[:, -2]).var(axis=0) + 1e-300
    return max(float(np.mean(np.log((plain + floor) / (free + floor)))), 0.0)


def _shift(rows: int, _: int, block: Block) -> None:
    block.u[:-rows] = block.u[rows:].copy()
    for _ in range(rows - 1):  # the last commands before a gap came from beyond it
        block.linked[:-1] &= block.linked[1:].copy()
