"""Lead the reference to the setpoint: with a stream at once, and after a jump smoothly.

A setpoint that changes by about as much as the one before, within 32 steps of it, belongs to a
stream. Any other change is a jump, which under a `state_limit` is approached at up to 0.5% of the
limit a step and one limit a second. A jump waits for a state that lags by 60% of its limit, and a
stream for one that lags by 75%, or when it moves by over 20% of a limit in a step. Neither waits to
come nearer the machine.
"""

import math

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Reference"]

# Distances and speeds are shares of `state_limit`, in the state that uses most of its own.
TRAVEL = 0.005  # a step: the speed of an approach, and the largest change that is no jump
EASING = 20  # steps in which an approach gathers that speed, and loses it
CROSSING_TIME, EASING_TIME = 1.0, 0.1  # seconds, at least: to cross a limit, and to gather speed
COMFORT, LEAST_PACE = 0.15, 0.2  # a lag past which a return slows, to this share of the pace
FASTEST_STREAM = 0.2  # a step
LONGEST_PAUSE = 32  # steps between two setpoints of one stream
APPROACH_GATE = 0.6  # an approach waits for a state that lags further
STREAM_GATE = 0.75  # and a stream for this, so that it cannot drag the machine into a stop


class Reference:
    """The point that the law follows. It is measured from the configured setpoint, `origin`."""

    def __init__(self, settings: LearnerSettings, limit: Array) -> None:
        self._angles, self._limit = settings.angles, limit
        self._practical = settings.tuning == "practical"  # the paper's has only a steady approach
        self._pace, self._easing = TRAVEL, float(EASING)
        if self._practical:
            self._pace = min(TRAVEL, settings.period / CROSSING_TIME)
            self._easing = max(EASING, EASING_TIME / settings.period)
        self.origin = np.array(settings.setpoint)
        self.setpoint = self.origin.copy()
        self.now = self._goal = np.zeros(settings.n)
        self.travelling = False  # the reference is not at the setpoint
        self.approaching = False  # nor was it after the last step
        self._carried: float | None = None  # the share of a stream's motion that a gap takes along
        self.came_back = -math.inf  # its last step on the way from where `set_off_from` put it
        self._fresh = False
        self._aimed_at = -2 * LONGEST_PAUSE
        self._change = self._stream_speed = self._speed = 0.0

    def locate(self, state: Array) -> Array:
        """Return the state from the origin, with each angle within π of its reference."""
        located = state - self.origin
        for index in self._angles:
            centre = self.now[index]
            if math.isfinite(located[index]):
                located[index] = centre + math.remainder(located[index] - centre, math.tau)
        return located

    def aim(self, setpoint: Array) -> None:
        """Take a new setpoint. Of several between two steps, only the last counts."""
        self.setpoint, self.travelling, self._fresh = setpoint, True, True

    def set_off_from(self, pose: Array, *, moving: bool) -> None:
        """Approach the setpoint from `pose`, where limits give that a pace.

        The gap then closes while the reference moves with a stream: at once, if it was `moving`.
        """
        if max(self._share(pose - self.now), self._share(pose - self._goal)) > TRAVEL:
            self.now, self._speed = pose, 0.0
            self._carried = float(moving) if self._carried is None else moving * self._carried
            self.travelling = self.approaching = True

    def travel(self, located: Array, step: int, *, waits: bool = False) -> None:
        """Move the reference along the straight line to the setpoint, as far as is allowed."""
        lag = self._share(located - self.now)
        if not lag < math.inf:  # the step will be refused
            return
        if self._carried is not None:
            self.came_back = step
        arrived, before = self.now is self._goal, self._goal
        change = self._take_goal(step) if self._fresh else 0.0
        stream = self._stream_speed if step - self._aimed_at <= LONGEST_PAUSE else 0.0
        remaining = change if arrived else self._share(self._goal - self.now)
        gate = COMFORT if waits else STREAM_GATE if stream else APPROACH_GATE
        if lag > gate and self._share(located - self._goal) >= lag:  # it may always come nearer
            self._speed, self.approaching, self._carried = 0.0, True, self._carried and 0.0
            return
        # Nobody asked for the way back to the setpoint, so it takes the pace that the machine can.
        haste = 1.0 if self._carried is None else max(1 - lag / COMFORT, -1.0)
        if self._carried is not None and stream:
            self._carried = min(self._carried + max(haste, LEAST_PACE) / self._easing, 1.0)
            stream = 0.0
            self.now = self.now + self._carried * (self._goal - before)
            remaining = self._share(self._goal - self.now)
        reach = TRAVEL + stream
        if self._practical and (self.approaching or remaining > reach):
            gain = self._pace / self._easing
            braking = math.sqrt(2 * gain * remaining) + gain
            if self._carried is not None:
                braking = min(braking, remaining / self._easing + gain)
            slowest = min(self._speed + gain, LEAST_PACE * self._pace)
            self._speed = min(max(self._speed + haste * gain, slowest), self._pace, braking)
            reach = self._speed + stream
        self.travelling = self.approaching = remaining > reach
        if self.travelling:
            self.now = self.now + (self._goal - self.now) * reach / remaining
        else:
            self.now, self._speed, self._carried = self._goal, 0.0, None

    def _take_goal(self, step: int) -> float:
        """Return the change. One that is much like the one just before it belongs to a stream."""
        goal, self._fresh = self.locate(self.setpoint), False  # angles go the short way round
        change, pause = self._share(goal - self._goal), max(step - self._aimed_at, 1)
        if not change:
            return 0.0
        speed = min(change, self._change) * (2 if pause == 1 else 1 / pause)
        streaming = self._practical and pause <= LONGEST_PAUSE
        self._stream_speed = min(speed, FASTEST_STREAM) if streaming else 0.0
        self._goal, self._change, self._aimed_at = goal, change, step
        return change

    def _share(self, distance: Array) -> float:
        shares = np.abs(distance) / self._limit
        return shares.item(shares.argmax())  # quicker than `max`
