"""Place the phases, trials, roll-backs and samples left out on the time axis."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.controller.episodes import Episode
from arslo_ros.analysis.report.course import BinnedRun
from arslo_ros.analysis.report.drawing import COLOURS, Span
from arslo_ros.analysis.report.run.story import Story

__all__ = ["Mark", "lanes", "shades"]

_FINEST = 0.25  # percent of the time axis


class Mark(NamedTuple):
    """`left` and `width` are percentages of the time axis."""

    left: float
    width: float
    kind: str
    title: str


def shades(story: Story | None, course: BinnedRun) -> list[Span]:
    """Return what lies behind every strip: the phases but `learning`, and the faults."""
    if not (story and story.is_timed):
        return []
    faults = [episode._replace(kind="left_out") for episode in story.left_out]
    start, length = course.time[0], course.time[-1] - course.time[0]
    return [
        (start + length * mark.left / 100, start + length * (mark.left + mark.width) / 100, kind)
        for mark in _place(story.phases + faults, story, course)
        if (kind := mark.kind) in COLOURS
    ]


def lanes(story: Story, course: BinnedRun) -> dict[str, list[Mark]]:
    """Return the marks of each lane."""
    phases = [p._replace(reason=f"{p.kind}: {p.reason}".rstrip(": ")) for p in story.phases]
    trials = [
        trial._replace(reason=trial.reason or "a trial that did not end") for trial in story.trials
    ]
    rollbacks = [
        Episode(event.step, event.step, event.kind, event.reason)
        for event in story.events
        if event.kind == "rolled_back"
    ]
    faults = [episode._replace(kind="left_out") for episode in story.left_out]
    return {
        "phase": _place(phases, story, course),
        "trials": _place(trials, story, course),
        "roll-backs": _place(rollbacks, story, course),
        "left out": _gaps(course) + _place(faults, story, course),
    }


def _place(episodes: Iterable[Episode], story: Story, course: BinnedRun) -> list[Mark]:
    """Those of one kind that no screen could tell apart become one, which bounds their number."""
    start, length = course.time[0], max(course.time[-1] - course.time[0], 1e-300)
    marks: list[Mark] = []
    last: dict[str, int] = {}
    for episode in episodes:
        if episode.end < story.first or episode.start > story.last + 1:
            continue
        times = np.array([story.time(episode.start), story.time(min(episode.end, story.last + 1))])
        left, right = 100 * np.clip((times - start) / length, 0, 1)
        before = marks[last[episode.kind]] if episode.kind in last else None
        if before and left - before.left < _FINEST:
            width = max(before.width, right - before.left)
            title = before.title.removesuffix(", and more") + ", and more"
            marks[last[episode.kind]] = before._replace(width=width, title=title)
        else:
            last[episode.kind] = len(marks)
            title = f"{max(times[0], 0):.4g} s, step {max(episode.start, 0)}: {episode.reason}"
            marks.append(Mark(left, right - left, episode.kind, title))
    return marks


def _gaps(course: BinnedRun) -> list[Mark]:
    edges = np.flatnonzero(np.diff(np.r_[0, course.gaps > 0, 0])).reshape(-1, 2)
    start, length = course.time[0], max(course.time[-1] - course.time[0], 1e-300)
    marks = []
    for first, end in edges:
        left, right = 100 * (course.time[[first, end - 1]] - start) / length
        count = int(course.gaps[first:end].sum())
        title = (
            f"{course.time[first]:.4g} s: {count} of the steps came after a lost or late message"
        )
        marks.append(Mark(left, right - left, "gap", title))
    return marks
