"""What a bag of this controller holds beside the signals: its events, and its exact samples."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from arslo_ros.analysis.controller import episodes
from arslo_ros.analysis.replay.recorded_runs import (
    RecordedRuns,
    RecordedStep,
    checkpoint_of,
    period_of,
)
from arslo_ros.arrays import Array
from arslo_ros.errors import ArsloError
from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.samples import Samples, Selection
from arslo_ros.recordings.series import Unwrapper
from arslo_ros.recordings.spool import BLOCK_ROWS

__all__ = ["ControllerLog", "read_log"]

_NEW_SETPOINTS = ("setpoint", "stay_at")


class ControllerLog:
    """The last run of the controller in a bag.

    Attributes:
        urdf: The text of the one that it had, if any.
        first_step: The step of the first sample, once `read_samples` has found any.
        setpoints: The setpoint of each of those samples, as its state; None if it never changed.
        references: The same of the point that the law followed; None if that was the setpoint.
        left_out: When the controller did not learn, for a fault or for someone else's doing.
        stop: The stop that the run ended in. A shadow's does not count: the plant never felt it.
    """

    def __init__(self, recorded: RecordedRuns) -> None:
        self.recorded = recorded
        self.settings, self.events = recorded.runs[-1].settings, recorded.runs[-1].events
        for event in self.events:
            if event.details.get("action") == "retime":
                self.settings = self.settings.model_copy(update={"period": period_of(event)})
        self.urdf = recorded.runs[-1].urdf
        self.first_step: int | None = None
        self.setpoints: Samples | None = None
        self.references: Samples | None = None
        self.left_out = episodes.left_out(self.events)
        self._changes = [e for e in self.events if e.details.get("action") in _NEW_SETPOINTS]
        self.stop = None if self.settings.shadow else recorded.runs[-1].stop

    @property
    def setpoint_moves(self) -> bool:
        """Whether the run had any setpoint but the configured one."""
        return bool(self._changes) or self.recorded.has_setpoints

    def describes(self, selection: Selection) -> bool:
        """Say whether the controller ran on these signals, at this period."""
        own = self.settings
        same = (own.state, own.command) == (selection.state, selection.command)
        return same and selection.period in (None, own.period)

    def gains(self) -> list[tuple[int, Array]]:
        """Return K0 and each gain that was restored, accepted or brought back, with its step."""
        n, m = self.settings.n, self.settings.m
        gains = [(0, np.array(self.settings.initial_gain))]
        for event in self.events:
            if event.details.get("action") == "restore":
                checkpoint = checkpoint_of(event)
                gains.append((checkpoint.steps, checkpoint.policy.K))
            elif event.details.get("action") == "reset":
                gains.append((event.step, gains[0][1]))
            elif "gain" in event.details:
                with suppress(TypeError, ValueError):
                    K = np.array(event.details.get("gain"), dtype=float).reshape(m, -1)
                    gains.append((event.step, K))
        return [
            (step, K) for step, K in gains if K.shape[1] % (n + m) == n and np.isfinite(K).all()
        ]

    def steps_at(self, time: Array) -> Array:
        """Return the step of the sample at each time."""
        return (self.first_step or 0) + np.round(time / self.settings.period)

    def read_samples(self, selection: Selection) -> Samples | None:
        """Return the pairs that the controller published, if the bag has them for a single run.

        No transition leads into or out of a sample that the controller left out.
        """
        if not self.recorded.has_steps or len(self.recorded.runs) > 1:
            return None
        samples, setpoints, references = (
            Samples(selection, self.settings.period) for _ in range(3)
        )
        samples.method = "These are the pairs of state and command that the controller published."
        unwrappers = {2 + i: Unwrapper(centre) for i, centre in selection.angles.items()}
        detours, false = self.recorded.references(), episodes.Steps(self.left_out)
        steps, last = self._steps(), np.nan
        while batch := list(islice(steps, BLOCK_ROWS)):
            *parts, _rates, _paths = zip(*batch, strict=True)
            rows = np.column_stack([np.array(part, dtype=float) for part in parts])
            if not len(rows := rows[np.isfinite(rows).all(axis=1)]):
                continue
            for column, unwrap in unwrappers.items():
                rows[:, column] = unwrap(rows[:, column])
            numbers, (pairs, targets) = rows[:, 0], np.hsplit(rows[:, 2:], [-samples.n])
            if self.first_step is None:
                self.first_step = int(numbers[0])
            linked = (np.diff(numbers, prepend=last) == 1) & (rows[:, 1] > 0)
            linked &= ~(false.contain(numbers) | false.contain(numbers - 1))
            times, last = numbers * samples.period, numbers[-1]
            samples.append(times, pairs, linked)
            if self.setpoint_moves:
                setpoints.append(times, _in_place_of_states(targets, pairs, selection), linked)
            if detours.exist:
                followed = targets.copy()
                for detour in detours.all_until(last):
                    followed[numbers == detour[0]] = detour[1:]
                references.append(times, _in_place_of_states(followed, pairs, selection), linked)
        samples.warnings = self.recorded.bag.warnings
        if self.first_step is None:
            return None
        self.setpoints = setpoints if self.setpoint_moves else None
        self.references = references if detours.exist else None
        return samples

    def _steps(self) -> Iterator[RecordedStep]:
        """Yield the steps up to the stop, each with the setpoint that was in force."""
        changes, setpoint = deque(self._changes), np.array(self.settings.setpoint)
        for _, step in self.recorded.steps():
            if self.stop and step.number > self.stop.step:
                return
            while changes and changes[0].step <= step.number:
                value = changes.popleft().details.get("value")
                with suppress(TypeError, ValueError):
                    setpoint = np.array(value, dtype=float).reshape(self.settings.n)
            setpoint = setpoint if step.setpoint is None else step.setpoint
            yield step._replace(setpoint=setpoint)


def _in_place_of_states(targets: Array, pairs: Array, selection: Selection) -> Array:
    rows = np.hstack([targets, pairs[:, targets.shape[1] :]])
    for i in selection.angles:  # on the same turn as the unwrapped state
        rows[:, i] += math.tau * np.round((pairs[:, i] - rows[:, i]) / math.tau)
    return rows


def read_log(bag: Bag) -> ControllerLog | None:
    """Return the controller's log. Without a usable one, the bag is read like any other."""
    try:
        recorded = RecordedRuns(bag)
        return ControllerLog(recorded) if recorded.runs else None
    except ArsloError:
        return None
