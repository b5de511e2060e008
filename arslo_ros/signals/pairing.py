"""Shadow mode: pairs each state with the command that another controller gave in answer to it.

An answer can reach a third party before its question, so messages are ordered by when they were
sent. All times are integer nanoseconds.
"""

import math
from collections import deque
from collections.abc import Iterator, Mapping

from arslo_ros.signals.sampling import Sample

__all__ = ["Pairer", "SendClock"]

_SAME_CLOCK = 1_000_000  # a delay up to this is the transport's, not a difference of clocks
_EVIDENCE = 20  # messages that must all be slower, before the clocks count as different
# A busy computer delays whole bursts, so a delay under the first must last as long as the second.
_BUSY_DELAY, _BUSY_DURATION = 100_000_000, 2_000_000_000
_PATIENCE = 8  # later states to let pass before a state counts as unanswered
_MAX_COMMANDS = 10_000  # kept while no state comes


class SendClock:
    """Puts one publisher's send times on our clock."""

    def __init__(self) -> None:
        self._delays: deque[int] = deque(maxlen=500)
        self._first: int | None = None  # arrival

    def sent(self, source_time: int, arrival: int) -> int | None:
        """Return when a message was sent, given its time by the publisher's clock and by ours.

        Gives None for the first few, while a slow message cannot be told from another clock.
        """
        self._delays.append(arrival - source_time)
        offset = min(self._delays)  # the quickest message shows the offset with the least noise
        if self._first is None:
            self._first = arrival
        if 0 <= offset <= _SAME_CLOCK:
            return source_time
        may_be_load = 0 < offset < _BUSY_DELAY and 0 <= arrival - self._first < _BUSY_DURATION
        return None if may_be_load or len(self._delays) < _EVIDENCE else source_time + offset


class Pairer:
    """Matches samples with commands of `size` inputs. A command holds for up to `hold`."""

    def __init__(self, size: int, hold: int) -> None:
        self._hold = hold
        self._samples: deque[tuple[int, Sample]] = deque()
        self._commands: list[deque[tuple[int, float]]] = [
            deque(maxlen=_MAX_COMMANDS) for _ in range(size)
        ]
        self._held: list[tuple[int, float] | None] = [None] * size

    def add_sample(self, sample: Sample, sent: int) -> None:
        """Take in a state."""
        self._samples.append((sent, sample))

    def add_command(self, readings: Mapping[int, float], sent: int) -> None:
        """Take in one message's commands, by input."""
        for index, value in readings.items():
            self._commands[index].append((sent, value))

    def pairs(self) -> Iterator[tuple[Sample, list[float]]]:
        """Yield each sample whose period is over, with its command; NaN where that is unknown.

        Several commands in one period give their mean, and none gives the one before.
        """
        while len(self._samples) > 1:
            end = self._samples[1][0]
            complete = all(queue and queue[-1][0] >= end for queue in self._commands)
            if not complete and len(self._samples) <= _PATIENCE:
                return
            start, sample = self._samples.popleft()
            yield sample, [self._input(index, start, end) for index in range(len(self._held))]

    def _input(self, index: int, start: int, end: int) -> float:
        queue = self._commands[index]
        answers = []
        while queue and queue[0][0] < end:
            self._held[index] = sent, value = queue.popleft()
            if sent >= start:
                answers.append(value)
        if answers:
            return sum(answers) / len(answers)
        held = self._held[index]
        return held[1] if held and start - held[0] <= self._hold else math.nan
