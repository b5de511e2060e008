"""What a controller was doing at each step of a run, as its events tell."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.monitors.outlier import LONGEST_GLITCH
from arslo_ros.learning.events import Event

__all__ = ["Episode", "Steps", "left_out", "ordered", "phases", "trials"]

_BACK_IN_CONTROL = ("warmup", "learning")


class Episode(NamedTuple):
    """The steps from `start` to before `end`, which is infinite if the run ended first."""

    start: int
    end: float
    kind: str
    reason: str = ""


class Steps:
    """The steps of some episodes, which may overlap."""

    def __init__(self, episodes: Iterable[Episode]) -> None:
        spans = np.array([(-math.inf, -math.inf), *sorted(episode[:2] for episode in episodes)])
        self._starts, self._ends = spans[:, 0], np.maximum.accumulate(spans[:, 1])

    def contain(self, steps: Array) -> Array:
        """Say of each step whether it is one of them."""
        return steps < self._ends[np.searchsorted(self._starts, steps, "right") - 1]


def phases(events: Sequence[Event]) -> list[Episode]:
    """Return the phases, each with the reason for its beginning."""
    changes = [Episode(0, 0, "warmup")]
    changes += [
        Episode(event.step, 0, str(event.details.get("phase")), event.reason)
        for event in events
        if event.kind == "phase"
    ]
    ends = [*(after.start for _, after in pairwise(changes)), math.inf]
    episodes = (episode._replace(end=end) for episode, end in zip(changes, ends, strict=True))
    return [episode for episode in episodes if episode.end > episode.start]


def trials(events: Sequence[Event]) -> list[Episode]:
    """Return the trials. The kind of each is "proven", "rolled_back" or "unfinished"."""
    found: list[Episode] = []
    for event in events:
        if found and found[-1].end == math.inf:
            if event.kind in ("proven", "rolled_back"):
                found[-1] = Episode(found[-1].start, event.step, event.kind, event.reason)
            elif event.kind == "accepted" or event.details.get("action") == "reset":
                found[-1] = found[-1]._replace(end=event.step)
        if event.begins_trial:
            found.append(Episode(event.step, math.inf, "unfinished"))
    return found


def ordered(events: Sequence[Event], action: str) -> list[Episode]:
    """Return the episodes of an operator's `freeze` or `fall_back`."""
    found: list[Episode] = []
    for event in events:
        given, is_open = event.details.get("action"), found and found[-1].end == math.inf
        if is_open and given in ("resume", "reset"):
            found[-1] = found[-1]._replace(end=event.step)
        elif not is_open and given == action:
            found.append(Episode(event.step, math.inf, action, event.reason))
    return found


def left_out(events: Sequence[Event]) -> list[Episode]:
    """Return the episodes in which a fault, or someone else, kept the controller from learning.

    The kind is a `screened` event's fault, or "taken_back", "enabled" or "contested".
    """
    return sorted(_left_out(events))


def _left_out(events: Sequence[Event]) -> Iterator[Episode]:
    lasting: dict[str, Episode] = {}

    def begin(key: str, episode: Episode) -> None:
        lasting.setdefault(key, episode)

    def end(step: int, *keys: str) -> Iterator[Episode]:
        yield from (lasting.pop(key)._replace(end=step) for key in keys if key in lasting)

    for event in events:
        step, details = event.step, event.details
        action, fault = details.get("action"), details.get("fault")
        first = details["first"] if isinstance(details.get("first"), int) else step
        if fault == "outlier":
            yield Episode(first, step, fault, event.reason)
        elif fault == "frozen":
            begin(fault, Episode(step, math.inf, fault, event.reason))
        elif event.kind == "screened":  # a force may pass for an outlier at first
            begin("force", Episode(step - LONGEST_GLITCH, math.inf, str(fault), event.reason))
        elif event.kind == "left_out" and details.get("over"):
            begin("force", Episode(first, step, "disturbance", event.reason))
            yield from end(step, "force")
        elif event.kind == "left_out":
            yield Episode(first, step, "taken_back", event.reason)
        elif action in ("enabled", "contested"):
            if bool(details.get("value")) == (action == "contested"):
                begin(action, Episode(step, math.inf, action, event.reason))
            else:
                yield from end(step, action)
        elif action == "reset":
            yield from end(step, "force", "frozen")
        elif details.get("phase") in _BACK_IN_CONTROL:
            yield from end(step, "frozen")
    yield from lasting.values()
