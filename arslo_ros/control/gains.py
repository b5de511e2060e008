"""The history of validated gains, from K0 up."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from typing_extensions import Self

from arslo_ros.law.policy import Policy, feedback_only
from arslo_ros.lqr.history import over_lags

__all__ = ["Gain", "History"]


@dataclass(frozen=True)
class HistoryRules:
    """The history's constants."""

    kept: int = 8  # gains
    distinct: float = 0.3  # gains that differ by less than this share count as one


RULES = HistoryRules()


@dataclass(frozen=True, eq=False)
class Gain:
    """A policy, and its margins on the model that proposed it."""

    policy: Policy
    margins: dict[str, Any] | None = None
    tried: bool = True  # not if it was learned by watching, or a newer gain has just oscillated

    def bears(self, delay: float) -> bool:
        """Say whether its delay margin covers this many more seconds."""
        margin = (self.margins or {}).get("delay_s")
        return margin is None or margin >= delay


@dataclass(frozen=True, eq=False)
class History:
    """The first gain has K0, and the last is the one to apply. No method changes it."""

    gains: tuple[Gain, ...]
    spare: Gain | None = None  # the last learned gain, once all have been given up

    @property
    def top(self) -> Gain:
        """The newest validated gain."""
        return self.gains[-1]

    @property
    def learned(self) -> int:
        """The number of gains beside K0."""
        return len(self.gains) - 1

    @cached_property
    def fallback(self) -> Gain:
        """K0 with the learned feed-forward, so that an arm does not drop.

        K0 is too soft to counter a wrong spring. A machine that leans gets no feed-forward at all:
        one that was fitted along a path tilts it on the way back to that path.
        """
        K0, learned = self.gains[0].policy.K, self.top.policy
        if learned.feed_forward.n > 2 * len(K0):
            return Gain(feedback_only(K0, learned.feed_forward.n))
        feed_forward = learned.feed_forward.without_bias().without_spring()
        return Gain(Policy(K0, feed_forward, arm=learned.arm))

    @cached_property
    def today(self) -> Gain:
        """The fallback, with the owner's own feed-forward on an arm."""
        policy = self.fallback.policy
        return Gain(replace(policy, arm=None)) if policy.arm else self.fallback

    @cached_property
    def limp(self) -> Gain:
        """The fallback without feedback: a gain that balances a blocked pole moves the cart."""
        return Gain(replace(self.fallback.policy, K=0 * self.fallback.policy.K))

    def bearing(self, delay: float) -> Gain:
        """Return the newest gain that bears this much more delay, in seconds."""
        able = [gain for gain in self.gains[1:] if gain.bears(delay)]
        if able or not self.learned:
            return (able or self.gains)[-1]
        return self.fallback

    def with_top(self, **changes: Any) -> Self:
        """Return this history with fields of its newest gain changed."""
        return replace(self, gains=(*self.gains[:-1], replace(self.top, **changes)))

    def plus(self, gain: Gain, *, keep: bool = True) -> Self:
        """Return this history with a new top. With `keep`, the old one stays if it is distinct."""
        model = gain.policy.arm
        if model is not self.top.policy.arm:  # one model of the arm serves all gains
            gains = (replace(old, policy=replace(old.policy, arm=model)) for old in self.gains)
            renewed = type(self)(tuple(gains))
            if np.array_equal(gain.policy.K, self.top.policy.K):
                return renewed.with_top(policy=gain.policy, tried=self.top.tried and gain.tried)
            return renewed.plus(gain, keep=keep)
        first, *learned = self.gains
        if learned and not (keep and _are_distinct(self.top, self.gains[-2])):
            learned.pop()
        return type(self)((first, *[*learned, gain][1 - RULES.kept :]))

    def less(self, count: int) -> Self:
        """Return this history without its newest `count` gains, as far as K0."""
        if count < self.learned:
            return replace(self, gains=self.gains[: len(self.gains) - count])
        return type(self)((self.fallback,), self.top if self.learned else self.spare)

    def with_K0_halved(self, rows: list[int]) -> Self:
        """Return this history with these rows of its first gain halved."""
        first = self.gains[0].policy
        K = first.K.copy()
        K[rows] /= 2
        halved = Gain(Policy(K, first.feed_forward.without_bias(), arm=first.arm))
        return replace(self, gains=(halved, *self.gains[1:]))


def _are_distinct(upper: Gain, lower: Gain) -> bool:
    """Say whether most states' gains differ much. That does not depend on the states' units."""
    n = upper.policy.feed_forward.n
    new, old = (over_lags(gain.policy.K, n)[0] for gain in (upper, lower))
    change, size = (np.linalg.norm(K, axis=0) for K in (new - old, new))
    return bool(np.median(change / (size + 1e-300)) > RULES.distinct)
