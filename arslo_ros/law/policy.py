"""The part of a law that is learned: a gain, a feed-forward and integral action."""

from dataclasses import dataclass

from arslo_ros.arrays import Array
from arslo_ros.law.arm.model import ArmModel
from arslo_ros.law.feed_forward import LinearFeedForward

__all__ = ["Integral", "Policy", "feedback_only"]


@dataclass(frozen=True, eq=False)
class Integral:
    """Taking `inverse` e from the command removes the part `curable` e of a steady error e.

    An error counts as steady once it has lasted about `steps`.
    """

    curable: Array
    inverse: Array
    steps: float


@dataclass(frozen=True, eq=False)
class Policy:
    """u = feed-forward + K z + integral, where z = [e, u₋₁, e₋₁, ...].

    Each e is a state less its reference. Each past u is less the command that its reference needed.
    An `arm`'s model gives all of its feed-forward but a constant.
    """

    K: Array
    feed_forward: LinearFeedForward
    integral: Integral | None = None
    arm: ArmModel | None = None


def feedback_only(K: Array, n: int) -> Policy:
    """Return u = K z, for a plant with `n` states."""
    return Policy(K, LinearFeedForward.zero(n, len(K)))
