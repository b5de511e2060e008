"""All that turns a state and a reference into a command."""

from dataclasses import dataclass

from arslo_ros.arrays import Array
from arslo_ros.law.arm.model import Arm, Interface
from arslo_ros.law.policy import Policy
from arslo_ros.law.smoothing import Smoothness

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
        safe_command: The effort to send when control ends, or None for that which holds the pose.
        arm: What the owner knows of the machine, if it is an arm.
        smoothness: The limits on the command's differences, in place of `largest_change`.
        integral_gain: Of the owner's PI or PID, in a step. It acts until a gain is learned.
        authority: The most that learned feedback may add to a position, so that it cannot run away.
        integrates: False pauses the learned integral action.
        adapts: False pauses the estimate of an arm's payload.
        leaving: The policy that this one fades in from, over `fade` steps.
    """

    period: float
    policy: Policy
    trim: Array
    lowest: Array
    highest: Array
    largest_change: Array | None
    threshold: Array
    Q: Array
    safe_command: Array | None = None
    arm: Arm | None = None
    smoothness: Smoothness | None = None
    integral_gain: Array | None = None
    authority: Array | None = None
    integrates: bool = True
    adapts: bool = True
    leaving: Policy | None = None
    fade: int = 0

    @property
    def interface(self) -> Interface:
        """What the command means."""
        return self.arm.interface if self.arm else "effort"
