"""The frequencies at which a recording shows the plant, and how far off it may be at each.

Least squares takes the command for exact, and lays every error to the plant. But a measured current
has noise, and a servo's command cancels loads, so part of a command may never move the plant. The
plant is then stronger than its model, by up to the factor 1/γ², where γ² is the coherence of the
command's own part with the response. These two readings bracket the truth (Frisch, 1934).
"""

import math
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.transitions import piecewise_errors, regress
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model
from arslo_ros.identification.selection import negligible
from arslo_ros.identification.statistics import Statistics

__all__ = ["FREQUENCIES", "Band", "Reading", "band_of", "by_lag", "response"]

FREQUENCIES = np.r_[np.geomspace(1e-4, 0.3, 90, endpoint=False), np.linspace(0.3, math.pi, 70)]
CHANCE = 2.0  # times the response that noise alone would feign
FAINTEST = 0.003  # of the noise's power: a response that counts as none
SURE = 15.0  # noise variances, over the whole recording: a response this large is no fluke
WHITE = 1.0  # the most excess where no past state helps, as it would under a servo or a load
SHOWN = 3.0  # a plant that may exceed its model by more than this share is not shown
BLIND = 15.0  # with more excess than this, not even the model's phase can be believed
CRITICAL = 0.5  # of a loop's nearest approach to oscillation: frequencies as near are judged
_MEDIAN_SQUARE = 0.455  # of a normal error, over its variance


class Reading(NamedTuple):
    """A model of some of the states, and the transitions that it was fitted to."""

    model: Model
    states: list[int]
    rows: Array


class Band(NamedTuple):
    """With a row for each of `FREQUENCIES`, in radians a step, and a column for each input."""

    excess: Array  # the plant's response may be up to 1 + excess times the model's
    shown: Array

    def bears(self, S: Array) -> bool:
        """Whether a loop with these sensitivities, on the model, is safe where it would oscillate.

        A plant 1 + δ times the model does so if δ (S − 1) = 1. For δ in the disk whose diameter
        runs from 0 to the excess, that needs excess · (Re S − 1) ≥ 1.
        """
        lift = np.einsum("fii->fi", S).real - 1
        critical = lift >= CRITICAL * lift.max(axis=0)
        least = np.where(critical, self.excess, np.inf).min(axis=0)
        is_blind = (least > BLIND) & self.shown.any(axis=0)
        return not (is_blind.any() or (lift * self.excess)[critical].max(initial=0) >= 1)

    def hertz(self, period: float) -> list[tuple[float, float] | None]:
        """Return for each input the ends of the widest run of frequencies shown, if any is."""
        parts = [np.split(FREQUENCIES * c, np.flatnonzero(np.diff(c)) + 1) for c in self.shown.T]
        widest = (max(runs, key=np.ptp) / math.tau / period for runs in parts)
        return [(each[0], each[-1]) if each.any() else None for each in widest]


def band_of(readings: list[Reading], whole: Statistics, *, needs_past_states: bool) -> Band:
    """Add up what the readings of a recording show."""
    m, count = whole.m, max(whole.count, 1)
    signal, noisy = np.zeros((len(FREQUENCIES), m)), np.zeros(m)
    for reading in readings:
        power, share = _measure(reading, negligible(whole))
        signal, noisy = signal + power, np.maximum(noisy, share)
    excess = noisy / np.maximum(signal, FAINTEST)
    if not needs_past_states:
        excess = np.minimum(excess, WHITE)
    is_sure = (signal > SURE / count) & (math.tau / count < FREQUENCIES)[:, None]
    return Band(excess, is_sure & (excess < SHOWN))


def by_lag(rows: Array, n: int, m: int) -> tuple[Array, Array]:
    """Split matrices on [ξ, u] into those on each lag of the state, and of the input."""
    steps = (
        np.roll(rows, m, axis=-1)
        .reshape(*rows.shape[:-1], rows.shape[-1] // (m + n), m + n)
        .swapaxes(-3, -2)
    )
    return steps[..., m:], steps[..., :m]


def response(lags: Array) -> Array:
    """Turn matrices by lag, which is the third axis from the end, into matrices by frequency."""
    backward = np.exp(-1j * np.outer(FREQUENCIES, np.arange(lags.shape[-3])))
    return np.einsum("fl,...lij->...fij", backward, lags, optimize=True)


def _measure(reading: Reading, floor: Array) -> tuple[Array, Array]:
    """Return the power of the response to each command's own part, over that of the errors.

    Also return the share of that part which may be noise. Noise is in every sample, so a command
    has none if it is exact between its steps, or along each piece of a sweep.
    """
    model, states, rows = reading
    n, m = model.n, model.m
    selector = model.selector(model.structure.history)[:, :-1]

    def power(coefficients: Array) -> Array:
        return (np.abs(response(by_lag(coefficients @ selector, n, m)[1])) ** 2).sum(axis=1)

    now = (model.columns >= n) & (model.columns < n + m)
    # These rows of V⁻¹ leave of the commands what no state and no earlier command explains.
    surprise = np.linalg.qr(model.spread[now].T)[0].T @ model.spread.T
    noise = np.linalg.cholesky((model.W + floor)[np.ix_(states, states)])
    moved = power(np.linalg.solve(noise, model.theta.T[states]))
    feigned = len(states) * power(model.spread.T)
    signal = np.maximum(moved - CHANCE * feigned, 0) / (model.count * power(surprise) + 1e-300)
    past, commands = rows[:, model.columns[~now]], rows[:, model.columns[now]]
    usual = np.median(np.vstack(piecewise_errors(past, commands)), axis=0) / _MEDIAN_SQUARE
    surprises = np.mean(regress(past, commands)[1] ** 2, axis=0)
    noisy = np.zeros(m)
    noisy[model.columns[now] - n] = np.minimum(usual / (surprises + 1e-300), 1)
    return signal, noisy
