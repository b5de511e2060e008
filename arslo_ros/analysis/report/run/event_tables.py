"""The events as two tables: what befell the run, and each gain with its verdict."""

from itertools import groupby
from typing import NamedTuple

from arslo_ros.analysis.report.run.story import Story
from arslo_ros.analysis.wording.layout import Table
from arslo_ros.learning.events import Event
from arslo_ros.learning.wording import margins_in_words

__all__ = ["Listing", "happenings", "new_gains"]

_MOST_ROWS = 300
_ROUTINE = ("accepted", "proven", "refused", "proposed")
_VERDICTS = {"proven": "passed", "rolled_back": "rolled back", "unfinished": "not ended"}


class Listing(NamedTuple):
    """A table, and how many rows from its middle were dropped."""

    table: Table
    dropped: int


def happenings(story: Story) -> Listing:
    """List all but the routine of learning. Repeats share a row."""
    rows = []
    events = (event for event in story.events if event.kind not in _ROUTINE)
    for (subject, reason), group in groupby(events, key=lambda e: (_subject(e), e.reason)):
        first, *rest = group
        repeats = f" ({len(rest) + 1} times, to step {rest[-1].step})" if rest else ""
        rows.append([*_place(story, first), subject, reason + repeats])
    return _listing(["time", "step", "event", "reason"], rows)


def new_gains(story: Story) -> Listing:
    """List each gain that was accepted."""
    verdicts = {trial.start: _VERDICTS[trial.kind] for trial in story.trials}
    rows = []
    for event in story.events:
        if event.kind == "accepted":
            margins = event.details.get("margins")
            words = margins_in_words(margins) if isinstance(margins, dict) else "–"
            rows.append(
                [*_place(story, event), verdicts.get(event.step, "none"), words, event.reason]
            )
    return _listing(["time", "step", "trial", "margins", "why it was accepted"], rows)


def _subject(event: Event) -> str:
    words = (event.details.get(key) for key in ("phase", "action", "fault"))
    subject = str(next(filter(None, words), event.kind))
    return "drives" if subject == "enabled" else subject.replace("_", " ")


def _place(story: Story, event: Event) -> list[str]:
    time = story.time(event.step)
    return [f"{time:.2f} s" if story.is_timed and time >= 0 else "–", str(event.step)]


def _listing(header: list[str], rows: list[list[str]]) -> Listing:
    dropped = max(len(rows) - _MOST_ROWS, 0)
    if dropped:  # how a run ended matters as much as how it began
        rows = rows[: _MOST_ROWS // 2] + rows[-_MOST_ROWS // 2 :]
    return Listing(Table(header, rows), dropped)
