"""Lead the reference to the setpoint: along a trajectory at once, and after a jump smoothly.

A setpoint that comes with its rate belongs to a trajectory. A bare one is taken to belong to a
stream if it changes by about as much as the one before, soon after it. Any other change is a jump.
The reference waits for a state that lags far behind, but never to come nearer the machine.

Distances are shares of `state_limit`, in the state that uses most of its own.
"""

import math
from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.reference import Reference, at_rest
from arslo_ros.learning.clock import Clock
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Guide"]


@dataclass(frozen=True)
class GuideRules:
    """The guide's constants."""

    least_jump: float = 0.005  # also the pace, in a step, of the paper's tuning
    fastest_stream: float = 0.2  # in a step
    crossing: float = 2.0  # seconds in which an approach covers one limit
    comfort: float = 0.15  # a lag past which a return slows, and behind which a blocked joint stays
    least_pace: float = 0.2  # of the full pace, for a return that has slowed
    gate: float = 0.7  # the lag at which the reference waits, so that it drags nothing into a stop


RULES = GuideRules()


class Guide:
    """Makes each step's reference, which is measured from the configured setpoint, `origin`.

    Attributes:
        is_busy: Whether `lead` is due at the next step.
        approaching: Whether the last reference was short of the setpoint.
        returning: Whether it is on its way from where `set_off` put it.
    """

    def __init__(self, settings: LearnerSettings, limit: Array, clock: Clock) -> None:
        self._angles = settings.angles
        self._per_limit = 1 / limit
        self._positions = settings.positions
        self._velocities = settings.velocities
        self._is_practical = settings.tuning == "practical"
        self._leans = settings.leans
        self.retime(settings.period, clock)
        self.origin = np.array(settings.setpoint)
        self.setpoint = self.origin.copy()
        self.reference = at_rest(np.zeros(settings.n))
        self.is_busy = self.approaching = self.returning = False
        self._point = self._goal = self.reference.state  # where it is, and where it is going
        self._step = np.zeros(settings.n)  # the size of the reference's last change
        self._rate: Array | None = None  # of the goal, where that is known
        self._ahead: Array | None = None  # and the goals to come, less this one
        self._is_fresh = False
        self._aimed_at = -math.inf
        self._change = self._stream = self._speed = 0.0  # shares of a limit in a step
        self._carried = 1.0  # the share of the goal's motion that a return takes along

    def retime(self, period: float, clock: Clock) -> None:
        """Count in steps of this period."""
        self._period = period
        self._pace = 1 / clock.steps(RULES.crossing)
        self._easing = clock.steps(clock.scales.moment)
        self._gathering = clock.steps(clock.scales.settling) if self._leans else self._easing
        self._longest_pause = clock.steps(clock.scales.settling)  # within a stream

    def locate(self, state: Array) -> Array:
        """Return the state from the origin, with each angle within π of its reference."""
        located = state - self.origin
        for index in self._angles:
            centre = self._point[index]
            if math.isfinite(located[index]):
                located[index] = centre + math.remainder(located[index] - centre, math.tau)
        return located

    def aim(self, setpoint: Array, rate: Array | None, ahead: Array | None = None) -> None:
        """Take a new setpoint. Of several between two steps, only the last counts."""
        self.setpoint = setpoint
        self._rate = rate
        self._ahead = ahead
        self.is_busy = self._is_fresh = True

    def set_off(self, pose: Array, *, moving: bool) -> None:
        """Approach the setpoint from `pose`, where limits give that a pace.

        A machine that is `moving` keeps up with a stream from the start.
        """
        if max(self.share(pose - self._point), self.share(pose - self._goal)) <= RULES.least_jump:
            return
        self._carried = self._carried if moving else 0.0
        self._point = pose.copy()
        self._speed = 0.0
        self._point[self._velocities] = self._goal[self._velocities]
        self.is_busy = self.approaching = self.returning = True
        self.reference = at_rest(self._with_velocities(0 * pose))

    def rest_at_setpoint(self) -> None:
        """Assume that the reference has rested at the setpoint."""
        self._point = self._goal = self.locate(self.setpoint)
        self._step = 0 * self._step
        self._speed = 0.0
        self._carried = 1.0
        self.approaching = self.returning = False
        self.reference = at_rest(self._goal)

    def settle(self) -> None:
        """Assume that the reference has rested where it is."""
        self._step = 0 * self._step
        self.reference = at_rest(self.reference.state)

    def lead(self, x: Array, step: int, *, lagging: bool = True, blocked: bool = False) -> None:
        """Move the reference on by one step. With `lagging` false, `x` is known to be near it."""
        goal_before = self._goal
        has_arrived = self._point is self._goal
        change = self._take_goal(step) if self._is_fresh else 0.0
        stream = self._stream if step - self._aimed_at <= self._longest_pause else 0.0
        if has_arrived and not (lagging or blocked) and change <= RULES.least_jump + stream:
            self._point = self._goal
            self._publish(self._goal)
        elif self._must_wait(x, blocked):
            self._speed = self._carried = 0.0
            self.approaching = True
            self._publish(self._with_velocities(0 * x))
        else:
            self._approach(x, stream, self._goal - goal_before)

    def share(self, distance: Array) -> float:
        """Return a distance as a share of the limits."""
        shares = np.abs(distance * self._per_limit)
        return shares.item(shares.argmax())  # quicker than `max`

    def _take_goal(self, step: int) -> float:
        goal = self.locate(self.setpoint)  # angles go the short way round
        change = self.share(goal - self._goal)
        self._is_fresh = False
        if not change:
            return 0.0
        pause = max(step - self._aimed_at, 1)
        speed = min(change, self._change) * (2 if pause == 1 else 1 / pause)
        if self._rate is not None:  # it says how far it moves, so any more is a jump
            speed = 2 * self._period * self.share(self._rate)
        elif pause > self._longest_pause:
            speed = 0.0
        self._stream = min(speed, RULES.fastest_stream) if self._is_practical else 0.0
        takes_over = self._rate is not None and self.approaching  # a trajectory, from an approach
        if (
            takes_over
            and self.share(goal - self.reference.state) <= RULES.least_jump + self._stream
        ):
            self._point = goal
            self.approaching = False
            self.returning = False
        self._goal = goal
        self._change = change
        self._aimed_at = step
        return change

    def _must_wait(self, x: Array, blocked: bool) -> bool:
        lag = self.share(x - self.reference.state)
        return (RULES.comfort if blocked else RULES.gate) < lag <= self.share(x - self._goal)

    def _approach(self, x: Array, stream: float, moved: Array) -> None:
        """Move along the straight line to the goal."""
        haste = 1.0
        if self.returning:  # nobody asked for that, so it takes the pace that the machine can
            haste = self._haste(x)
            self._carried = min(self._carried + max(haste, RULES.least_pace) / self._easing, 1.0)
            along = self._carried * moved if stream else 0 * moved
            along[self._velocities] = moved[self._velocities]
            self._point = self._point + along
            stream = 0.0
        else:
            self._carried = 1.0
        remaining = self.share(self._goal - self._point)
        reach = RULES.least_jump + stream
        if self._is_practical and (self.approaching or remaining > reach):
            reach = self._next_speed(remaining, haste) + stream
        self.approaching = remaining > reach
        if self.approaching:
            closing = (self._goal - self._point) * reach / remaining
            self._point = self._point + closing
            self._publish(self._with_velocities(closing * (1 - stream / reach)))
        else:
            self._point = self._goal
            self._speed = 0.0
            self._carried = 1.0
            self.returning = False
            self._publish(self._goal)

    def _haste(self, x: Array) -> float:
        """Return the share of its acceleration that a return takes; below 0 it slows down."""
        lag = self.share(x - self.reference.state)
        way = self.share(self._goal - self._point)
        lead = way - self.share(self._goal - x)
        if lead > 2 * RULES.comfort:  # an oven warms up at its own pace
            self._point = (
                self._point + (self._goal - self._point) * (lead - 2 * RULES.comfort) / way
            )
        return 1.0 if lead > RULES.comfort else max(1 - lag / RULES.comfort, -1.0)

    def _next_speed(self, remaining: float, haste: float) -> float:
        acceleration = self._pace / (self._gathering if self.returning else self._easing)
        braking = math.sqrt(2 * acceleration * remaining)
        if self.returning:
            braking = min(braking, remaining / self._easing)
        slowest = min(self._speed + acceleration, RULES.least_pace * self._pace)
        wanted = max(self._speed + haste * acceleration, slowest)
        self._speed = min(wanted, self._pace, braking + acceleration)
        return self._speed

    def _with_velocities(self, closing: Array) -> Array:
        """Return the present point, with the joints' velocities that go with its motion."""
        if not (self._velocities and self._is_practical):
            return self._point
        state = self._point.copy()
        state[self._velocities] *= self._carried
        state[self._velocities] += closing[self._positions] / self._period
        return state

    def _publish(self, state: Array) -> None:
        step = state - self.reference.state
        size = np.abs(step)
        ahead = None
        if self._rate is not None and not self.approaching:
            rate = self._rate
            ahead = self._ahead
            self._rate = None
        else:  # a jump is no motion, so a step counts as at most twice the one before
            rate = np.copysign(np.minimum(size, self._step + self._step), step)
            rate /= self._period
        self._step = size
        self.is_busy = self.approaching or state is not self.reference.state
        self.reference = Reference(state, rate, ahead)
