"""What a bag of this controller holds beside the signals: its events, and its exact samples."""

from contextlib import suppress
from itertools import islice, takewhile

import numpy as np

from arslo_ros.analysis.replay_log import RecordedRuns, checkpoint_of
from arslo_ros.arrays import Array
from arslo_ros.errors import ArsloError
from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.samples import Samples, Selection
from arslo_ros.recordings.series import Unwrapper
from arslo_ros.recordings.spool import BLOCK_ROWS

__all__ = ["ControllerLog", "read_log"]


class ControllerLog:
    """The last run of the controller in a bag.

    Attributes:
        first_step: The step of the first sample, once `read_samples` has found any.
        stop: The stop that the run ended in. A shadow's does not count: the plant never felt it.
    """

    def __init__(self, recorded: RecordedRuns) -> None:
        self._recorded = recorded
        self.settings, self.events = recorded.runs[-1].settings, recorded.runs[-1].events
        self.first_step: int | None = None
        self.stop = None if self.settings.shadow else recorded.runs[-1].stop

    def describes(self, selection: Selection) -> bool:
        """Say whether the controller ran on these signals, at this period."""
        own = self.settings
        same = (own.state, own.command) == (selection.state, selection.command)
        return same and selection.period in (None, own.period)

    def gains(self) -> list[tuple[int, Array]]:
        """Return K0 and each gain that was restored or accepted, with its step."""
        n, m = self.settings.n, self.settings.m
        gains = [(0, np.array(self.settings.initial_gain))]
        for event in self.events:
            if event.details.get("action") == "restore":
                checkpoint = checkpoint_of(event)
                gains.append((checkpoint.steps, checkpoint.policy.K))
            elif event.kind == "accepted":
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
        end = self.stop.step if self.stop else np.inf
        steps = takewhile(lambda step: step.number <= end, (s for _, s in self._recorded.steps()))
        last = np.nan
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
            samples.append(rows[:, 0] * samples.period, rows[:, 2:], linked)
            last = rows[-1, 0]
        samples.warnings = self._recorded.bag.warnings
        return None if self.first_step is None else samples


def read_log(bag: Bag) -> ControllerLog | None:
    """Return the controller's log. Without a usable one, the bag is read like any other."""
    try:
        recorded = RecordedRuns(bag)
    except ArsloError:
        return None
    return ControllerLog(recorded) if recorded.runs else None
