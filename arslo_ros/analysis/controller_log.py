"""What a bag of this controller holds beside the signals: its events, and its exact samples."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from arslo_ros.analysis.replay.recorded_runs import RecordedRuns, Step, checkpoint_of, period_of
from arslo_ros.arrays import Array
from arslo_ros.errors import ArsloError
from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.samples import Samples, Selection
from arslo_ros.recordings.series import Unwrapper
from arslo_ros.recordings.spool import BLOCK_ROWS

__all__ = ["ControllerLog", "read_log"]

_EFFECTIVE = {"enabled": True, "contested": False}


class ControllerLog:
    """The last run of the controller in a bag.

    Attributes:
        first_step: The step of the first sample, once `read_samples` has found any.
        setpoints: The setpoint of each of those samples, as its state; None if it never changed.
        stop: The stop that the run ended in. A shadow's does not count: the plant never felt it.
    """

    def __init__(self, recorded: RecordedRuns) -> None:
        self._recorded = recorded
        self.settings, self.events = recorded.runs[-1].settings, recorded.runs[-1].events
        for event in self.events:
            if event.details.get("action") == "retime":
                self.settings = self.settings.model_copy(update={"period": period_of(event)})
        self.first_step: int | None = None
        self.setpoints: Samples | None = None
        self._changes = [e for e in self.events if e.details.get("action") == "setpoint"]
        self.stop = None if self.settings.shadow else recorded.runs[-1].stop

    @property
    def setpoint_moves(self) -> bool:
        """Whether the run had any setpoint but the configured one."""
        return bool(self._changes) or self._recorded.has_setpoints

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
            elif "gain" in event.details:
                with suppress(TypeError, ValueError):
                    K = np.array(event.details.get("gain"), dtype=float).reshape(m, -1)
                    gains.append((event.step, K))
        return [
            (step, K) for step, K in gains if K.shape[1] % (n + m) == n and np.isfinite(K).all()
        ]

    def read_samples(self, selection: Selection) -> Samples | None:
        """Return the pairs that the controller published, if the bag has them for a single run."""
        if not self._recorded.has_steps or len(self._recorded.runs) > 1:
            return None
        samples = Samples(selection, self.settings.period)
        samples.method = "These are the pairs of state and command that the controller published."
        unwrappers = {2 + i: Unwrapper(centre) for i, centre in selection.angles.items()}
        setpoints = Samples(selection, samples.period) if self.setpoint_moves else None
        steps, last = self._steps(), np.nan
        while batch := list(islice(steps, BLOCK_ROWS)):
            rows = np.column_stack(
                [np.array(part, dtype=float) for part in zip(*batch, strict=True)]
            )
            if not len(rows := rows[np.isfinite(rows).all(axis=1)]):
                continue
            for column, unwrap in unwrappers.items():
                rows[:, column] = unwrap(rows[:, column])
            if self.first_step is None:
                self.first_step = int(rows[0, 0])
            linked = (np.diff(rows[:, 0], prepend=last) == 1) & (rows[:, 1] > 0)
            times, (pairs, targets) = (
                rows[:, 0] * samples.period,
                np.hsplit(rows[:, 2:], [-samples.n]),
            )
            samples.append(times, pairs, linked)
            if setpoints is not None:
                for i in selection.angles:  # on the same turn as the unwrapped state
                    targets[:, i] += math.tau * np.round((pairs[:, i] - targets[:, i]) / math.tau)
                setpoints.append(times, np.hstack([targets, pairs[:, samples.n :]]), linked)
            last = rows[-1, 0]
        samples.warnings = self._recorded.bag.warnings
        if self.first_step is None:
            return None
        self.setpoints = setpoints
        return samples

    def _steps(self) -> Iterator[Step]:
        """Yield the steps up to the stop, each with the setpoint that was in force.

        None is contiguous while the command is not what moves the machine.
        """
        switches = deque(e for e in self.events if e.details.get("action") in _EFFECTIVE)
        present, was_effective = dict(_EFFECTIVE), True
        changes, setpoint = deque(self._changes), np.array(self.settings.setpoint)
        for _, step in self._recorded.steps():
            if self.stop and step.number > self.stop.step:
                return
            while changes and changes[0].step <= step.number:
                value = changes.popleft().details.get("value")
                with suppress(TypeError, ValueError):
                    setpoint = np.array(value, dtype=float).reshape(self.settings.n)
            setpoint = setpoint if step.setpoint is None else step.setpoint
            while switches and switches[0].step <= step.number:
                details = switches.popleft().details
                present[details["action"]] = bool(details.get("value"))
            contiguous = step.contiguous and present == _EFFECTIVE and was_effective
            was_effective = present == _EFFECTIVE
            yield step._replace(setpoint=setpoint, contiguous=contiguous)


def read_log(bag: Bag) -> ControllerLog | None:
    """Return the controller's log. Without a usable one, the bag is read like any other."""
    try:
        recorded = RecordedRuns(bag)
        return ControllerLog(recorded) if recorded.runs else None
    except ArsloError:
        return None
