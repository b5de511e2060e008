"""The view where there is no terminal: plain lines, each of which stands alone."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from arslo_ros.cli.watch import phrases
from arslo_ros.cli.watch.signal_rows import limit_use, range_use
from arslo_ros.nodes.clients.vitals import Vitals, Watched
from arslo_ros.settings.text import printable

__all__ = ["WatchLog"]


@dataclass
class _Written:
    reports: int = 0
    events: int = 0
    silent: bool = False
    alarms: list[tuple[str, str]] = field(default_factory=list)


class WatchLog:
    """A line for each status, event and new alarm."""

    def __init__(self) -> None:
        self._written: dict[str, _Written] = {}
        self._absence = ""

    def news(self, controllers: Sequence[Watched], absence: str) -> list[str]:
        """Return the lines since the last call."""
        lines = [absence] if absence and absence != self._absence else []
        self._absence = absence
        lines += [f"{each.name}: {line}" for each in controllers for line in self._news_of(each)]
        stamp = time.strftime("%H:%M:%S")
        return [f"{stamp} {printable(' '.join(line.split()))}" for line in lines]

    def _news_of(self, watched: Watched) -> Iterator[str]:
        before = self._written.get(watched.name, _Written())
        now = _Written(
            watched.reports, watched.told, watched.is_silent, phrases.alarms(watched.vitals)
        )
        self._written[watched.name] = now
        if count := now.events - before.events:
            yield from map(phrases.event_line, [*watched.events][-count:])
        if now.reports > before.reports:
            yield _status(watched)
        told = {event.reason for event in [*watched.events][-count:]} if count else set()
        for level, text in now.alarms:
            if (level, text) not in before.alarms and text not in told:
                yield f"{level}: {text}"
        if now.silent and not before.silent:
            yield phrases.silence(watched)


def _status(watched: Watched) -> str:
    vitals = watched.vitals
    parts = [
        f"step {vitals.steps}, {phrases.phase(vitals)}, {vitals.level}",
        phrases.doing(watched),
    ]
    parts.append(f"cost {phrases.cost(vitals)[0]}")
    if uses := [*_uses(vitals)]:
        parts.append(max(uses)[1])
    if vitals.margins:
        parts.append(f"margins {phrases.margins(vitals)}")
    if vitals.payload:
        parts.append(f"payload {phrases.payload(vitals)}")
    if vitals.mode == "trial" or vitals.proposal:
        parts.append(f"trial {phrases.trial(watched)[1]}")
    return "; ".join(filter(None, parts))


def _uses(vitals: Vitals) -> Iterator[tuple[float, str]]:
    """Yield how near each state is to its limit and to its bounds, with the words for that."""
    for name, state in vitals.states.items():
        if use := limit_use(state):
            yield use, f"the error of {name} is at {use:.0%} of its limit"
        if use := range_use(state):
            yield use, f"{name} is {use:.0%} of the way from mid-range to a bound"
