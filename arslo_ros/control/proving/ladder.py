"""The gains that have held the machine, from K0 up."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from arslo_ros.learning.policy import Policy
from arslo_ros.learning.practical import constants as tuned

__all__ = ["Ladder", "Rung", "are_distinct"]


@dataclass(frozen=True, eq=False)
class Rung:
    """A policy, and its margins on the model that proposed it."""

    policy: Policy
    margins: dict[str, Any] | None = None
    tried: bool = True  # not if it was learned by watching, or the gain above it has just failed


class Ladder:
    """The proven policies. The first has K0, and the top one is played."""

    def __init__(self, rungs: list[Rung]) -> None:
        self.rungs = rungs
        self.spare: Rung | None = None  # the one that K0 took over from
        self._best: tuple[Rung, float] | None = None  # the newest of the best, and their cost

    @property
    def top(self) -> Rung:
        """The proven policy."""
        return self.rungs[-1]

    @property
    def height(self) -> int:
        """The rungs above K0."""
        return len(self.rungs) - 1

    def last_resort(self) -> Policy:
        """Return K0 with the learned feed-forward, so that an arm does not drop.

        K0 is too soft to counter a wrong spring.
        """
        return self.top.policy.with_gain(self.rungs[0].policy.K).without_spring()

    def challenge(self, policy: Policy, cost: float) -> float:
        """Note how the top stands as a trial begins, and return the best proven policy's cost."""
        self.rungs[-1] = replace(self.top, policy=policy)
        if self._best is None or cost <= tuned.AS_GOOD * self._best[1]:
            self._best = self.top, min(cost, self._best[1] if self._best else cost)
        return self._best[1]

    def climb(self, rung: Rung, *, keep: bool = True) -> None:
        """Make `rung` the top. With `keep`, a distinct gain stays below it."""
        if self.height and not (keep and are_distinct(self.top, self.rungs[-2])):
            self.rungs.pop()
        self.rungs.append(rung)
        del self.rungs[1 : 1 - tuned.RUNGS]
        self.spare = None

    def return_to_best(self) -> None:
        """After a failed trial, undo the steps since the best gain, so that no cost creeps up.

        Its cost is then measured anew, as the machine may have been given a harder job.
        """
        if self._best is not None:
            self.rungs[-1], self._best = self._best[0], None

    def step_down(self, rungs: int = 1) -> None:
        """Give up this many rungs, as far as K0."""
        self._best = None
        if rungs < self.height:
            del self.rungs[-rungs:]
        else:
            self.spare = self.top if self.height else self.spare
            self.rungs = [Rung(self.last_resort())]

    def soften(self) -> None:
        """Halve the gain of the first rung."""
        first = self.rungs[0].policy
        self.rungs[0], self._best = Rung(first.with_gain(first.K / 2)), None


def are_distinct(upper: Rung, lower: Rung) -> bool:
    """Whether most states' gains differ much; that does not depend on the states' units."""
    new, old = (rung.policy.K[:, : upper.policy.n] for rung in (upper, lower))
    change, size = (np.linalg.norm(K, axis=0) for K in (new - old, new))
    return bool(np.median(change / (size + 1e-300)) > tuned.DISTINCT)
