"""The part of a law that is learned: a gain, a feed-forward and integral action."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from arslo_ros.arrays import Array
from arslo_ros.law.arm.model import ArmModel
from arslo_ros.law.feed_forward import FeedForward, LinearFeedForward

__all__ = ["Integral", "LinearPolicy", "Policy", "feedback_only"]

Term = TypeVar("Term", bound=FeedForward, covariant=True)


@dataclass(frozen=True, eq=False)
class Integral:
    """Taking `inverse` e from the command removes the part `curable` e of a steady error e.

    An error counts as steady once it has lasted about `steps`.
    """

    curable: Array
    inverse: Array
    steps: float


@dataclass(frozen=True, eq=False)
class Policy(Generic[Term]):
    """u = feed-forward + K z + integral, where z = [e, u₋₁, e₋₁, ...].

    Each e is a state less its reference. Each past u is less the command that its reference needed.
    An `arm`'s model gives all of its feed-forward but a constant.
    """

    K: Array
    feed_forward: Term
    integral: Integral | None = None
    arm: ArmModel | None = None


LinearPolicy = Policy[LinearFeedForward]


def feedback_only(K: Array, n: int) -> LinearPolicy:
    """Return u = K z, for a plant with `n` states."""
    return Policy(K, LinearFeedForward.zero(n, len(K)))
