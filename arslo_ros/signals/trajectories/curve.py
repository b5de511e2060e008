"""The positions of some joints over time, as a piecewise quintic that ends in a hold."""

import math

import numpy as np
from scipy.interpolate import PPoly

from arslo_ros.arrays import Array

__all__ = ["Curve"]

_TERMS = 6
_ROUNDING = 1e-10
_POWERS = np.arange(_TERMS)
_FACTORIALS = np.array([math.factorial(power) for power in range(_TERMS)])
_GRID = np.linspace(0, 1, 65)  # over one piece; a peak between two of these is under 0.1% higher
_TO_BERNSTEIN = np.array(
    [[math.comb(i, k) / math.comb(_TERMS - 1, k) for k in range(_TERMS)] for i in range(_TERMS)]
)


class Curve:
    """It begins at time 0. A *motion* has rows of position, velocity and acceleration.

    Attributes:
        starts: The time at which each piece begins. The last piece is the hold.
        terms: Power × piece × joint: the coefficients, in the time since the piece began.
    """

    def __init__(self, starts: Array, terms: Array) -> None:
        self.starts = starts
        self.terms = terms
        self._extremes: dict[int, Array] = {}
        breaks = np.append(starts, np.inf)
        self._polynomial = PPoly.construct_fast(np.ascontiguousarray(terms[::-1]), breaks)

    @classmethod
    def at_rest(cls, position: Array) -> "Curve":
        """Return the curve that stays at `position`."""
        terms = np.zeros((_TERMS, 1, len(position)))
        terms[0, 0] = position
        return cls(np.zeros(1), terms)

    @classmethod
    def through(cls, times: Array, motions: Array, orders: Array) -> "Curve":
        """Return the spline through `motions`, of which `orders` derivatives count.

        Each piece is linear, cubic or quintic, by the derivatives that both its ends give.
        """
        h = np.diff(times)[:, None]
        order = np.minimum(orders[:-1], orders[1:])[:, None]
        (p0, v0, a0) = motions[:-1].swapaxes(0, 1)
        (p1, v1, a1) = motions[1:].swapaxes(0, 1)
        slope = (p1 - p0) / h
        v0, v1 = np.where(order > 0, v0, slope), np.where(order > 0, v1, slope)
        before, after = v0 - slope, v1 - slope
        cubic0, cubic1 = -(4 * before + 2 * after) / h, (2 * before + 4 * after) / h
        extra0 = np.where(order > 1, a0 - cubic0, 0.0)
        extra1 = np.where(order > 1, a1 - cubic1, 0.0)
        terms = np.zeros((_TERMS, len(times), motions.shape[2]))
        terms[0] = motions[:, 0]
        terms[1, :-1] = v0
        terms[2, :-1] = (cubic0 + extra0) / 2
        terms[3, :-1] = (before + after) / h**2 + (extra1 - 3 * extra0) / (2 * h)
        terms[4, :-1] = (3 * extra0 - 2 * extra1) / (2 * h**2)
        terms[5, :-1] = (extra1 - extra0) / (2 * h**3)
        return cls(times - times[0], terms)

    @property
    def duration(self) -> float:
        """The seconds before the hold."""
        return float(self.starts[-1])

    @property
    def first(self) -> Array:
        """The motion at time 0."""
        return self.terms[:3, 0] * _FACTORIALS[:3, None]

    @property
    def last(self) -> Array:
        """The position that is held."""
        return self.terms[0, -1]

    @property
    def peak_acceleration(self) -> Array:
        """The largest size of each joint's acceleration."""
        return np.abs(self.extremes(2)).max(axis=0)

    def at(self, times: Array | float, order: int = 0) -> Array:
        """Return a derivative at these times. Where it steps, that is the value after the step."""
        return np.asarray(self._polynomial(times, order))

    def within_pieces(self, shares: Array, order: int) -> Array:
        """Return a derivative at these shares of each piece: share × piece × joint."""
        return np.tensordot(shares[:, None] ** _POWERS, self._unit_terms(order), 1)

    def extremes(self, order: int = 0) -> Array:
        """Return the lowest and the highest value of a derivative, as two rows."""
        if order not in self._extremes:
            at_rest = self.last if order == 0 else np.zeros_like(self.last)
            self._extremes[order] = _extremes(self._unit_terms(order), at_rest)
        return self._extremes[order]

    def largest_step(self, entry: Array, sequel: Array) -> Array:
        """Return each joint's largest step in velocity, between these velocities around it."""
        terms = self._unit_terms(1)
        before = np.vstack([entry, terms.sum(axis=0)])
        after = np.vstack([terms[0], sequel])
        return np.abs(after - before).max(axis=0)

    def then(self, sequel: "Curve") -> "Curve":
        """Return this curve with another in place of its hold."""
        starts = np.concatenate([self.starts[:-1], sequel.starts + self.duration])
        return Curve(starts, np.concatenate([self.terms[:, :-1], sequel.terms], axis=1))

    def after(self, seconds: float) -> "Curve":
        """Return what is left after so long."""
        later = self.starts > seconds
        terms = np.concatenate([self._terms_at(np.array([seconds])), self.terms[:, later]], axis=1)
        return Curve(np.append(0.0, self.starts[later] - seconds), terms)

    def plus(self, other: "Curve") -> "Curve":
        """Return the sum of two curves."""
        starts = np.union1d(self.starts, other.starts)
        return Curve(starts, self._terms_at(starts) + other._terms_at(starts))

    def _terms_at(self, times: Array) -> Array:
        return np.array([self.at(times, k) for k in range(_TERMS)]) / _FACTORIALS[:, None, None]

    def _unit_terms(self, order: int) -> Array:
        """Return a derivative's coefficients in the share of each piece, without the hold."""
        count = _TERMS - order
        factors = _FACTORIALS[order:] / _FACTORIALS[:count]
        scales = factors[:, None] * np.diff(self.starts) ** _POWERS[:count, None]
        terms = np.zeros_like(self.terms[:, :-1])
        terms[:count] = self.terms[order:, :-1] * scales[:, :, None]
        return terms


def _extremes(terms: Array, held: Array) -> Array:
    """A piece lies between its control points, so few need a closer look."""
    ends = np.vstack([terms[0], held])
    low = ends.min(axis=0)
    high = ends.max(axis=0)
    controls = np.tensordot(_TO_BERNSTEIN, terms, 1)
    is_beyond = (controls.min(axis=0) < low - _ROUNDING) | (controls.max(axis=0) > high + _ROUNDING)
    pieces, joints = np.nonzero(is_beyond)
    values = _GRID[:, None] ** _POWERS @ terms[:, pieces, joints]
    np.minimum.at(low, joints, values.min(axis=0))
    np.maximum.at(high, joints, values.max(axis=0))
    return np.array([low, high])
