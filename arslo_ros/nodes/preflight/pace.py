"""Says at what period the controller would run on the states heard, and whether it could learn."""

from collections.abc import Iterator, Mapping
from statistics import fmean

from arslo_ros.nodes.ports import nanoseconds
from arslo_ros.nodes.preflight.severity import Remark
from arslo_ros.settings.model import Settings
from arslo_ros.signals.pace import fitting_period
from arslo_ros.signals.sampling import Sampler

__all__ = ["Pace"]

_ENOUGH_SECONDS = 2.0
_ENOUGH_SAMPLES = 10
_SAME = 0.05  # periods this near to each other, as a share, count as one


class Pace:
    """Samples the state as the controller would."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._messages: list[tuple[Mapping[int, float], int, int]] = []
        self._begin(settings.period)

    def offer(self, readings: Mapping[int, float], stamp: int, arrival: int) -> None:
        """Take in one message."""
        self._messages.append((readings, stamp, arrival))
        self._sample(readings, stamp, arrival)

    def has_enough(self) -> bool:
        """Whether a longer wait would tell little more."""
        return len(self._contiguous) >= max(_ENOUGH_SAMPLES, _ENOUGH_SECONDS / self._period)

    def findings(self) -> Iterator[Remark]:
        """Judge what has come so far."""
        if len(self._contiguous) < 2:
            return
        given = self._settings.period
        spacing = max(self._sampler.spacings()) / 1e9
        slowest = f"the slowest signal comes every {spacing:.3g} s"
        if self._period == given and fmean(self._contiguous[1:]) < 0.5:
            self._refit()
        if self._period != given:
            yield Remark(
                "note",
                f"{slowest}, and period is {given:g}, so the controller will run at the nearest "
                f"period that works, {self._period:g} s. K0 must stabilise the machine at that",
            )
        if transitions := self._contiguous[1:]:
            yield _learnable(fmean(transitions), slowest)

    def _refit(self) -> None:
        fitting = fitting_period(self._sampler.recent_gaps(), nanoseconds(self._period))
        if not fitting or fitting / 1e9 > self._settings.timeout / 2:  # too slow for the node
            return
        if abs(fitting / 1e9 - self._period) >= _SAME * self._period:
            self._begin(fitting / 1e9)
            for message in self._messages:
                self._sample(*message)

    def _begin(self, period: float) -> None:
        self._period = period
        self._sampler = Sampler(self._settings.n, nanoseconds(period))
        self._contiguous: list[bool] = []

    def _sample(self, readings: Mapping[int, float], stamp: int, arrival: int) -> None:
        self._sampler.offer(readings, stamp, arrival)
        if sample := self._sampler.take(arrival):
            self._contiguous.append(sample.contiguous)


def _learnable(share: float, slowest: str) -> Remark:
    text = f"{share:.0%} of the transitions are one period long, and so can be learned from"
    if share >= 0.8:
        return Remark("ok", text)
    return Remark(
        "warning" if share >= 0.2 else "problem",
        f"{text}; {slowest}. Publish the signals together and more evenly, or take a longer period",
    )
