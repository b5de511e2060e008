"""Turns streams of stamped readings into one state a period, and says which can be learned from.

All times are integer nanoseconds. Stamps are only ever compared with stamps, and arrival times
with arrival times, so the publishers' clocks need not agree with ours.

A sample waits for a new reading of each topic and publisher, and takes the newest. A signal slower
than 1.5 periods, beside a faster one, is held. New values under an old stamp are paced by their
arrival, and nothing is learned on either side of them. The same stamp and values again give no
second command, and the state ages.
"""

from collections import deque
from collections.abc import Mapping
from itertools import islice
from statistics import median
from typing import NamedTuple

__all__ = ["SLOW", "TOLERANCE", "Sample", "Sampler"]

# All in periods.
TOLERANCE = 0.15  # a transition this near to one period long counts as one
SLOW = 1.5  # a signal that comes less often than this is held, not waited for
_TOGETHER = 0.25  # stamps this near to each other show that the signals are sampled together
_BEHIND = 0.75  # of such signals, one this far behind has its next reading on the way
_MEMORY = 3  # how long signals that were together are expected to be so again
_REAL_TIME = 0.9  # samples that usually arrive further apart than this keep to the clock
_LATE = 0.5  # a command this late did not act for most of its period


class Sample(NamedTuple):
    """The state to answer."""

    values: list[float]
    contiguous: bool  # one period after the last sample, whose command acted all through it
    age: int  # since the oldest of the values arrived
    stamp: int = 0  # the newest of the signals that set the pace


class _Signal:
    """One component's latest reading, and its timing."""

    __slots__ = ("arrival", "gaps", "repeated", "sampled", "spacing", "stamp", "suspect", "value")

    def __init__(self, period: int) -> None:
        self.value = 0.0
        self.stamp: int | None = None
        self.arrival = 0
        self.sampled: int | None = None  # the stamp in the last sample; None after a jump back
        self.gaps: deque[int] = deque(maxlen=64)
        self.spacing = period  # the median of the last five gaps, which one drop does not move
        self.repeated = False  # the latest reading was new, but its stamp was not
        self.suspect = False  # a reading from the last sample on has been so

    def update(self, value: float, stamp: int, arrival: int) -> None:
        self.repeated = stamp == self.stamp
        if self.repeated:
            self.suspect = True
        elif self.stamp is None or stamp < self.stamp:
            self.sampled = None
        else:
            self.gaps.append(stamp - self.stamp)
            last = sorted(islice(reversed(self.gaps), 5))
            self.spacing = last[(len(last) - 1) // 2]
        self.value = value
        self.stamp = stamp
        self.arrival = arrival


class Sampler:
    """Collects readings of `size` signals, and yields the newest of each once a period."""

    def __init__(self, size: int, period: int) -> None:
        self.period = period
        self._signals = [_Signal(period) for _ in range(size)]
        self._unseen = set(range(size))
        self._news = False
        self._together_at: int | None = None
        self._arrival = 0  # of the latest reading
        self._sample_arrival = 0
        self._intervals = deque([0] * 15, maxlen=15)  # between the arrivals of samples
        self._answer_time = 0

    def offer(self, readings: Mapping[int, float], stamp: int, arrival: int) -> None:
        """Take in one message's readings, by index. A stamp of 0 means: use the arrival time.

        A message that comes twice tells nothing new, and so does not keep the state fresh.
        """
        stamp = stamp or arrival
        signals = self._signals
        if all(signals[i].stamp == stamp and signals[i].value == v for i, v in readings.items()):
            return
        for index, value in readings.items():
            signals[index].update(value, stamp, arrival)
        if self._unseen:
            self._unseen.difference_update(readings)
        self._arrival = arrival
        self._news = True

    def take(self, now: int) -> Sample | None:
        """Return the next sample if one is due, else None."""
        if not self._news or self._unseen:
            return None
        paced = [s for s in self._signals if s.spacing < SLOW * self.period] or self._signals
        if self._one_is_behind(paced) or not all(self._is_due(s, now) for s in paced):
            return None
        sample = Sample(
            [s.value for s in self._signals],
            all(map(self._is_one_period_on, self._signals)) and not self._answer_was_late(),
            now - min(s.arrival for s in self._signals),
            max(s.stamp or 0 for s in paced),
        )
        for signal in self._signals:
            signal.sampled = signal.stamp
            signal.suspect = signal.repeated
            signal.repeated = False
        self._intervals.append(self._arrival - self._sample_arrival)
        self._sample_arrival = self._arrival
        self._answer_time = 0
        self._news = False
        return sample

    def answered(self, now: int) -> None:
        """Note that the command for the last sample goes out now."""
        self._answer_time = now

    def overdue(self, now: int, timeout: int) -> list[int]:
        """Return the indices of the signals with no new reading for `timeout`, or none ever."""
        return [
            index
            for index, signal in enumerate(self._signals)
            if index in self._unseen or now - signal.arrival >= timeout
        ]

    def spacings(self) -> list[int]:
        """Return the usual time between each signal's readings."""
        return [signal.spacing for signal in self._signals]

    def recent_gaps(self) -> list[list[int]]:
        """Return the last few dozen times between each signal's readings."""
        return [list(signal.gaps) for signal in self._signals]

    def _is_due(self, signal: _Signal, now: int) -> bool:
        if signal.stamp is None or signal.sampled is None:
            return True
        if signal.repeated and abs(now - self._sample_arrival) >= (1 - TOLERANCE) * self.period:
            return True  # the publisher's clock stands still, so ours sets the pace
        if (
            signal.sampled < signal.stamp == signal.arrival
            and now - signal.sampled > (1 + TOLERANCE) * self.period
        ):
            return True  # it is timed by our clock, on which the period is over
        # Of the readings round the end of the period, this takes the nearest.
        return signal.stamp - signal.sampled >= self.period - min(signal.spacing, self.period) / 2

    def _is_one_period_on(self, signal: _Signal) -> bool:
        if signal.stamp is None or signal.sampled is None or signal.suspect:
            return False
        return abs(signal.stamp - signal.sampled - self.period) <= TOLERANCE * self.period

    def _one_is_behind(self, signals: list[_Signal]) -> bool:
        # Without this, one lost message would pair each reading with the other's last, for ever.
        stamps = [signal.stamp or 0 for signal in signals]
        newest = max(stamps)
        skew = newest - min(stamps)
        if skew <= _TOGETHER * self.period:
            self._together_at = newest
        return (
            skew > _BEHIND * self.period
            and self._together_at is not None
            and 0 <= newest - self._together_at <= _MEMORY * self.period
        )

    def _answer_was_late(self) -> bool:
        if self._answer_time > self._arrival:
            return True
        delay = self._answer_time - self._sample_arrival
        if delay <= _LATE * self.period:
            return False
        # A plant in lockstep outruns the clock and waits for its command, however long it takes.
        pace = median(self._intervals)
        return pace > _REAL_TIME * self.period and delay > _LATE * pace
