"""Notice that so many states are lost or late that no trial or model can be believed."""

import math
from dataclasses import dataclass

from arslo_ros.control.findings import Finding, Kind
from arslo_ros.learning.clock import Clock

__all__ = ["TimingMonitor"]


@dataclass(frozen=True)
class TimingRules:
    """The timing monitor's constants."""

    poor: float = 0.35  # of the steps, that follow a gap; it is over at half of that
    lost_in_a_row: int = 4  # unless gaps are told; with half lost, 3% of them are longer


RULES = TimingRules()


class TimingMonitor:
    """Follows the share of the steps that come after a gap, and the longest gap.

    Attributes:
        longest: Seconds between two steps, as far as the caller has said.
    """

    def __init__(self, period: float, clock: Clock) -> None:
        self._period = period
        self._memory = clock.steps(clock.scales.settling)
        self._share = self._delay = self.longest = 0.0
        self._gaps = 0
        self._last_gap = -1
        self._is_connected = False

    def is_news(self, seconds: float) -> bool:
        """Say whether a gap is clearly longer than any of late."""
        return seconds > self.longest + self._period / 2

    def note_gap(self, step: int, seconds: float | None) -> None:
        """Take in that `step` comes after a gap, of these `seconds` if that is known."""
        if step != self._last_gap:
            self._gaps += 1
        self._last_gap = step
        self.longest = max(self.longest, seconds or 0.0)

    def review(self, steps: int) -> Finding | None:
        """Judge the last `steps`. A finding's value is the delay, in seconds, to be borne."""
        gaps = min(self._gaps, steps)
        self._gaps = 0
        kept = math.exp(-steps / self._memory)
        # A node's first commands may reach nobody, which is no fault of the timing.
        self._is_connected |= gaps < steps
        weight = 1 - kept if self._is_connected else (1 - kept) * RULES.poor / 2
        self._share += weight * (gaps / steps - self._share)
        if self._share < RULES.poor / 2:
            self.longest *= kept
            was_poor = self._delay > 0
            self._delay = 0.0
            return (
                Finding(Kind.LOST_TIMING, "the states arrive on time again", over=True)
                if was_poor
                else None
            )
        if self._share < RULES.poor:
            return None
        delay = self.longest - self._period if self.longest else RULES.lost_in_a_row * self._period
        delay = max(delay, self._period)
        if delay <= self._delay:
            return None
        self._delay = delay
        reason = (
            f"many states are lost or late, by up to about {delay:.2g} s; no new gain is tried, "
            "and the gain in use tolerates that delay"
        )
        return Finding(Kind.LOST_TIMING, reason, delay)
