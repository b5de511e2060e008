"""Tell a machine on which commands have no effect from one that sticks in its own friction."""

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["StillnessWatch"]

MISSING = 0.4  # of the variance of its predictions' errors: a state that varies less ignores them
FAINT = 1e-5  # of the usual variance of those errors: less is no evidence
STIR, LEAST_STIR = 4.0, 0.1  # of the first variance, and of that usual one: more ends a stillness
FULL_SWING = 6.0  # times `excitation`: the span of commands that moves any machine
SMALL_SWING = 2.0  # the same, for one that has never stuck
LEAST_FRICTION = 0.1  # of `excitation`: less may be the fit's error
AGAIN = 128  # reviews: a machine sticks if a state stands and is freed twice in so many
BEYOND = 2.0  # times the widest span through which this one has stuck


class StillnessWatch:
    """A machine falls still when standing explains every state better than the model does."""

    def __init__(self, excitation: Array) -> None:
        self._excitation = np.where(excitation > 0, excitation, np.inf)
        self.stuck_span = 0.0  # the widest so far, in excitations
        self.input = 0  # the one with the widest span now
        self.is_certain = False  # the commands have been too large for friction to explain
        self._reviews = self._proofs = 0
        self._since_freed, self._stood = AGAIN, np.zeros(1, bool)
        self._lowest = self._highest = self._level = self._band = excitation

    @property
    def is_still(self) -> bool:
        """Whether it was at the last review."""
        return self._reviews > 0

    def is_dead(
        self, states: Array, commands: Array, errors: Array, usual: Array, *, known: bool
    ) -> bool:
        """Judge some steps, a row each. `usual` is the variance that the `errors` have as a rule.

        Until commands are `known` to act, any rest is laid to friction.
        """
        # A steady error is the model's, or a load's. What counts is an answer that did not come.
        spread, missed = _variance(states), _variance(errors)
        stands = (spread < MISSING * missed) & (missed > FAINT * usual)
        proof = bool((spread <= missed).all() and stands.any())
        if self._reviews and (np.square(states - self._level).mean(axis=0) <= self._band).all():
            self._lowest = np.minimum(commands.min(axis=0), self._lowest)
            self._highest = np.maximum(commands.max(axis=0), self._highest)
        elif not self._reviews and (proof or not spread.any()):
            self._level, self._band = states.mean(axis=0), STIR * spread + LEAST_STIR * usual
            self._lowest, self._highest = commands.min(axis=0), commands.max(axis=0)
        else:
            self._count_hitches(stands & (usual > 0))  # which it is not without a model
            self.forget()
            return False
        self._stood = self._stood | stands
        self._reviews, self._proofs = self._reviews + 1, self._proofs + proof
        return self._reviews > 1 and self._weigh(known)

    def expect(self, friction: Array) -> None:
        """Take in each input's dry friction, as motion has shown it before any rest could."""
        share = float((friction / self._excitation).max())
        if share > LEAST_FRICTION:
            self.stuck_span = max(self.stuck_span, min(2 * share, SMALL_SWING))

    def would_move(self, pull: Array) -> bool:
        """Say whether commands this far from the holding ones would move a machine that is free."""
        enough = max(self.stuck_span, 1.0) * self._excitation
        return not self.stuck_span or bool((np.abs(pull) > enough).any())

    def forget(self) -> None:
        """Judge anew from the next review."""
        self._reviews, self._proofs, self.is_certain = 0, 0, False

    def _count_hitches(self, stands: Array) -> None:
        """Friction stops one joint or another, briefly, long before it stops them all."""
        self._since_freed += 1
        if (self._stood & ~stands).any() and not self.is_certain:
            if self._since_freed < AGAIN:
                self.stuck_span = max(self.stuck_span, 1e-9)
            self._since_freed = 0
        self._stood = stands

    def _weigh(self, known: bool) -> bool:
        spans = (self._highest - self._lowest) / self._excitation
        self.input = int(spans.argmax())
        span = float(spans[self.input])
        if not known:
            self.stuck_span = max(self.stuck_span, span, 1e-9)
        is_odd = self._proofs > 1 and not self.stuck_span
        widest = SMALL_SWING if is_odd else max(FULL_SWING, BEYOND * self.stuck_span)
        self.is_certain = span > widest
        return is_odd or self.is_certain


def _variance(rows: Array) -> Array:
    changes = rows - rows[0]  # so that a signal that repeats has none at all
    mean = changes.sum(axis=0) / len(rows)
    return np.maximum((changes * changes).sum(axis=0) / len(rows) - mean * mean, 0.0)
