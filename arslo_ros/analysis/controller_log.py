"""What a bag of this controller holds beside the signals: its events, and its exact samples."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.learning.events import Event
from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.samples import Samples, Selection
from arslo_ros.recordings.series import Unwrapper
from arslo_ros.recordings.spool import BLOCK_ROWS

MAX_EVENTS = 100_000


@dataclass
class ControllerLog:
    """The events of one controller, from its start."""

    node: str
    settings: dict[str, Any]
    events: list[Event]
    first_step: int | None = None  # the step of the first sample, once `read_samples` has them

    def describes(self, selection: Selection) -> bool:
        """Say whether the controller ran on these signals, at this period."""
        given = self.settings
        same = (given.get("state"), given.get("command")) == (selection.state, selection.command)
        return same and selection.period in (None, given.get("period"))

    def gains(self, n: int, m: int) -> list[tuple[int, Array]]:
        """Return K0 and each accepted gain, with its step."""
        listed = [(0, self.settings.get("initial_gain"))]
        listed += [(e.step, e.details.get("gain")) for e in self.events if e.kind == "accepted"]
        gains = []
        for step, values in listed:
            try:
                K = np.array(values, dtype=float).reshape(m, -1)
            except (TypeError, ValueError):
                continue
            if K.shape[1] % (n + m) == n and np.isfinite(K).all():
                gains.append((step, K))
        return gains

    def read_samples(self, bag: Bag, selection: Selection) -> Samples | None:
        """Return the pairs that the controller published, if the bag has them."""
        topic, period = f"{self.node}/sample", self.settings.get("period")
        if topic not in bag.topics or not isinstance(period, int | float) or not period > 0:
            return None
        samples = Samples(selection, period)
        samples.method = f"These are the controller's own pairs of state and command, from {topic}."
        width = 2 + samples.n + samples.m
        unwrappers = {2 + i: Unwrapper(centre) for i, centre in selection.angles.items()}
        vectors = (getattr(message, "data", ()) for _, _, message in bag.messages([topic]))
        sound = (data for data in vectors if np.shape(data) == (width,))
        last = np.nan
        while batch := list(islice(sound, BLOCK_ROWS)):
            rows = np.array(batch, dtype=float)
            rows = rows[np.isfinite(rows).all(axis=1)]
            if not len(rows):
                continue
            for column, unwrap in unwrappers.items():
                rows[:, column] = unwrap(rows[:, column])
            if self.first_step is None:
                self.first_step = int(rows[0, 0])
            linked = (np.diff(rows[:, 0], prepend=last) == 1) & (rows[:, 1] > 0)
            samples.append(rows[:, 0] * period, rows[:, 2:], linked)
            last = rows[-1, 0]
        samples.warnings = bag.warnings
        return samples if self.first_step is not None else None


def read_log(bag: Bag) -> ControllerLog | None:
    """Return the log of the first controller whose start is in the bag."""
    for name, topic in bag.topics.items():
        if not name.endswith("/events") or topic.type != "std_msgs/msg/String":
            continue
        events = []
        for _, _, message in islice(bag.messages([name]), MAX_EVENTS):
            try:
                events.append(Event.from_json(message.data))
            except ValueError:
                continue  # another program's topic of the same name
        starts = [i for i, event in enumerate(events) if event.kind == "start"]
        if starts and isinstance(settings := events[starts[0]].details.get("settings"), dict):
            return ControllerLog(name.removesuffix("/events"), settings, events[starts[0] :])
    return None
