"""A command that is logged without its sign, as the PWM of a bridge with a direction pin is."""

from collections.abc import Iterator

import numpy as np

from arslo_ros.analysis.evidence import Evidence, Fault
from arslo_ros.analysis.excerpt import excerpt_of, regressors, windows
from arslo_ros.analysis.transitions import regress
from arslo_ros.arrays import Array

__all__ = ["check"]

_LAGS = 2
_CLEARER = 4.0  # the variance that the signed command explains, over that of the logged one
_CHANCE = 50.0  # noise variances: far more than a few terms explain by chance


def check(evidence: Evidence) -> Iterator[Fault]:
    """Name each input that acts much more clearly once it takes the sign of the motion."""
    n, samples = evidence.model.n, evidence.transitions.samples
    _, x, u = windows(excerpt_of(samples, _LAGS + 2), _LAGS, 1)
    if len(x) < 10 * (_LAGS + 1) * (n + samples.m):
        return
    for j in np.flatnonzero((u.min(axis=(0, 1)) == 0) & u.any(axis=(0, 1))).tolist():
        if any(_follows_the_motion(x, u[:, :-1], i, j) for i in range(n)):
            yield Fault(
                "unsigned_command",
                f"{evidence.names[n + j]} is never negative, yet it drives the machine both ways: "
                "it seems to be logged without its sign. Multiply it by the direction.",
            )


def _follows_the_motion(x: Array, u: Array, state: int, command: int) -> bool:
    """The motion is the state itself, if that is a speed, or else its last change."""
    own, after = u[:, :, command], regressors(x[:, -1, state])
    past = regressors(x[:, :-1], np.delete(u, command, axis=2))

    def squares(*parts: Array) -> float:
        return float((regress(regressors(past, *parts), after)[1] ** 2).sum())

    # The change is taken a step back, where it shares no noise with the latest reading.
    for way in np.sign([x[:, -2, state], x[:, -3, state] - x[:, -4, state]]):
        # The bare sign is in every fit, or dry friction would pass for a signed command.
        neither, logged, signed = squares(way), squares(way, own), squares(way, own * way[:, None])
        if neither - signed > _CLEARER * (neither - logged) + _CHANCE * neither / len(x):
            return True
    return False
