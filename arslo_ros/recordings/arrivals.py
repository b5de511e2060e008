"""Undoes a recorder's delays: messages that it wrote late and in bunches, though they were on time.

Commands have no stamps, and are paired with states by when each was recorded. So a recorder that
buffers one topic, or stalls, pairs them wrongly.

They are realigned by their stamps, or left out where the commands pause too.
"""

import numpy as np
from scipy.ndimage import minimum_filter1d

from arslo_ros.arrays import Array
from arslo_ros.recordings.alignment import slowest, state_rhythm
from arslo_ros.recordings.series import Flaw, Series
from arslo_ros.recordings.spool import BLOCK_ROWS

__all__ = ["mend_arrivals"]

_BUNCHED = 0.25  # of the usual interval
_LATE = 0.75  # intervals
_WINDOW = 1001  # messages, among which some arrive on time
_SAME_CLOCK = 0.5  # seconds
_MOST_SPANS = 1000


def mend_arrivals(states: list[Series], commands: list[Series]) -> list[Flaw]:
    """Move late messages back to their time, or leave them out. Return what was done."""
    lead = slowest(states)
    interval, regular = state_rhythm(lead)
    if not (lead.stamped and regular and _in_real_time(lead, interval)):
        return []
    flaws = []
    for series in sorted(states, key=lambda each: each is not lead):
        flaw = _mend_states(series, commands if series is lead else []) if series.stamped else None
        if flaw and series is lead:
            flaws.append(flaw)
    # With one command for each state, a bunch of them shows when each was due.
    regulars = [each for each in commands if abs(_pace(each) / interval - 1) < 0.1]
    if [each for each in regulars if _mend_commands(each, interval)] and not flaws:
        text = (
            "The recorder wrote commands late and in bunches. They are moved back to an even "
            "spacing."
        )
        flaws.append(Flaw("late_arrivals", commands[0].name, text))
    return flaws


def _in_real_time(lead: Series, interval: float) -> bool:
    """Whether stamps and arrivals keep one pace. In lockstep they need not, and order is all."""
    rows = lead.spool.rows(0, BLOCK_ROWS)
    first, *_, last = (part.min() for part in np.array_split(rows[:, 0] - rows[:, 1], 2))
    return bool(abs(last - first) < 0.005 * np.ptp(rows[:, 1]) + interval / 2)


def _pace(series: Series) -> float:
    arrivals = series.spool.rows(0, BLOCK_ROWS)[:, 0]
    return float(np.ptp(arrivals)) / max(len(arrivals) - 1, 1)


def _mend_states(series: Series, commands: list[Series]) -> Flaw | None:
    interval = state_rhythm(series).interval
    moved: list[Array] = []
    dropped = count = 0

    def mend(rows: Array) -> Array:
        nonlocal dropped, count
        arrivals, stamps = rows[:, 0], rows[:, 1]
        floor = minimum_filter1d(arrivals - stamps, _WINDOW, mode="nearest")
        late = arrivals - stamps - floor > _LATE * interval
        bunched = (np.diff(arrivals) < _BUNCHED * interval) & (np.diff(stamps) > interval / 2)
        if not (late[:-1] & bunched).any():
            return rows
        if late.mean() > 0.4 and not any(_is_bunched(each, interval) for each in commands):
            # Not even the last of a bunch need be on time. On one clock, the stamps alone count.
            # On two, err toward a command that seems late, which an analysis finds or allows for.
            lag = np.median(floor) - series.clock_offset
            floor = floor - (lag if 0 <= lag < max(_SAME_CLOCK, 3 * interval) else interval)
            late = np.ones(len(rows), dtype=bool)
        rows[:, 0] = np.maximum.accumulate(np.where(late, stamps + floor, arrivals))
        # Commands that were late too may really have been, and then the plant got other ones.
        unsure = late & _silent(commands, rows[:, 0], interval)
        unsure &= unsure.mean() < 0.4
        edges = np.flatnonzero(np.diff(late, prepend=False, append=False)).reshape(-1, 2)
        moved.append(stamps[edges - np.array([0, 1])][:_MOST_SPANS])
        dropped, count = dropped + int(unsure.sum()), count + int(late.sum())
        return rows[~unsure]

    series.rewrite(mend)
    if not count:
        return None
    text = f"The recorder wrote {count} messages of {series.name} late and in bunches. "
    text += "They are realigned by their stamps" if dropped < count else "They are left out"
    if 0 < dropped < count:
        text += f", but for {dropped} that are left out"
    text += ", as the commands pause there too." if dropped else "."
    return Flaw("late_arrivals", series.name, text, np.vstack(moved).tolist())


def _is_bunched(series: Series, interval: float) -> bool:
    steps = np.diff(series.spool.rows(0, BLOCK_ROWS)[:, 0])
    return bool(np.sum(steps < _BUNCHED * min(interval, _pace(series))) > 0.3 * len(steps))


def _silent(commands: list[Series], times: Array, interval: float) -> Array:
    """Say at which times the recording has an unusual pause in the commands."""
    silent = np.zeros(len(times), dtype=bool)
    for series in commands:
        arrivals = np.r_[-np.inf, series.around(times[0], times[-1])[:, 0], np.inf]
        pauses = np.diff(arrivals)[np.searchsorted(arrivals, times + interval / 2) - 1]
        silent |= pauses > 1.75 * max(_pace(series), interval)
    return silent


def _mend_commands(series: Series, interval: float) -> bool:
    """Move each command back to where those after it could follow at the states' pace."""
    if np.sum(np.diff(series.spool.rows(0, BLOCK_ROWS)[:, 0]) < _BUNCHED * interval) < 3:
        return False
    moved = False

    def mend(rows: Array) -> Array:
        nonlocal moved
        even = 0.999 * interval * np.arange(len(rows))
        due = even + np.minimum.accumulate((rows[:, 0] - even)[::-1])[::-1]
        late = rows[:, 0] - due > _LATE * interval
        bunched = np.diff(rows[:, 0], append=np.inf) < _BUNCHED * interval
        if late.any() and bunched[late].mean() > 0.8:
            moved, rows[:, 0] = True, np.maximum.accumulate(np.where(late, due, rows[:, 0]))
        return rows

    series.rewrite(mend)
    return moved
