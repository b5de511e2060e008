"""All that turns a state and a reference into a command."""

from dataclasses import dataclass

from arslo_ros.arrays import Array
from arslo_ros.law.feed_forward import FeedForward
from arslo_ros.law.policy import Policy

__all__ = ["Law"]


@dataclass(frozen=True, eq=False)
class Law:
    """One control law, for n states and m inputs. A limit that is not set is infinite.

    Attributes:
        period: Seconds between two steps.
        policy: The gain with its history, the feed-forward and the integral action.
        trim: A constant on the command.
        lowest: The lowest command.
        highest: The highest command.
        largest_change: Of the command in one step, or None with no rate limit.
        threshold: The errors past which whoever runs this law must give it up.
        Q: The weights of the errors, by which the integral action judges what is steady.
        integrates: False pauses the integral action.
        leaving: The policy that this one fades in from, over `fade` steps.
    """

    period: float
    policy: Policy[FeedForward]
    trim: Array
    lowest: Array
    highest: Array
    largest_change: Array | None
    threshold: Array
    Q: Array
    integrates: bool = True
    leaving: Policy[FeedForward] | None = None
    fade: int = 0
