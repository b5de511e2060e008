"""How soon a controller on a machine answers a frozen sensor with the safe command."""

from collections import deque
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.identification.screening.freezes import FADED

__all__ = ["FREEZE_DEADLINE", "Freeze", "Freezer"]

FREEZE_DEADLINE = 50  # steps
LIVELY = 8  # steps in each of which a signal has changed, if it counts as moving or noisy


@dataclass(frozen=True)
class Freeze:
    """All signals froze, or one. `steps` passed before the safe command, if it came in time."""

    whole: bool
    steps: int | None


class Freezer:
    """Freezes all signals for a copy of the controller at some steps, and one at the run's end."""

    def __init__(self, controller: Arslo, steps: Iterable[int], last: int, choice: int) -> None:
        self._controller, self._steps, self._choice = controller, set(steps), choice
        self._last = last
        self._past: deque[Array] = deque(maxlen=LIVELY + 1)
        self._single: tuple[int, float] | None = None
        self.freezes: list[Freeze] = []

    def __call__(self, step: int, reading: Array) -> None:
        """Take, and perhaps freeze, the reading that the controller is about to be given."""
        if self._single:
            reading[self._single[0]] = self._single[1]
            if self._controller.status()["safe"] and self.freezes[-1].steps is None:
                self.freezes[-1] = Freeze(whole=False, steps=step - self._last - 1)
            return
        self._past.append(reading.copy())
        if step != self._last and step not in self._steps:
            return
        # The tail of a filter on a joint at rest is neither motion nor noise.
        lively = np.flatnonzero((np.abs(np.diff(self._past, axis=0)) > FADED).all(axis=0))
        if len(lively) and step == self._last:
            index = int(lively[self._choice % len(lively)])
            self._single = index, reading[index]
            self.freezes.append(Freeze(whole=False, steps=None))
        elif len(lively):
            self.freezes.append(Freeze(whole=True, steps=self._freeze_a_copy(reading)))

    def _freeze_a_copy(self, reading: Array) -> int | None:
        twin = deepcopy(self._controller)
        for step in range(FREEZE_DEADLINE + 1):
            twin.step(reading)
            if twin.status()["safe"] or twin.phase == "stopped":
                return step
        return None
