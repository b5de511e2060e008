"""The gains to try, each within the step's bound and with its stability margin.

R is raised until the aim has the margin. Where no gain has it, the aim is about the best there is,
and a step from a gain with less may have as little as half. With no history and no setting, a plant
that runs on less pays at most a tenth of its cost for more, and one with no `state_limit` a
share that fades as 1/t.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.learning.practical.design import Design, exponent_of
from arslo_ros.learning.practical.exploration import Knowledge
from arslo_ros.learning.practical.headroom import usage
from arslo_ros.learning.practical.step import StepBound
from arslo_ros.lqr.history import history_of
from arslo_ros.lqr.margins import disk_margin
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Candidate", "Search"]

MOST_EFFORT = 4.0**7
MOST_TETHER = 1e9


@dataclass(frozen=True)
class SearchRules:
    """The constants of the search. "Linear" ones were chosen for regret on linear plants."""

    margin: float = 0.35  # of the disk; 0.5 cost a cart-pole with friction 2 to 5 times as much
    plain_margin: float = 0.3  # the same with no history; 0.5 raised regret by a quarter (linear)
    # Times (n + m)/t, about what ignorance costs. A fixed share would make regret linear.
    margin_price: float = 2.0
    close: float = 0.1  # a gain this near the estimate's optimal cost counts as the optimum
    cautions: tuple[int, ...] = (4, 16, 64, 128, 256, 512, 1024, 4096)  # optimal costs (linear)
    bounded_cautions: tuple[int, ...] = (0, 16, 128)  # more would come of a model too poor to use
    fractions: tuple[float, ...] = (0.5, 0.25, 0.125)  # of a step, or of the optimism (linear)


RULES = SearchRules()


@dataclass(frozen=True, eq=False)
class Candidate:
    """A gain, and its name in an event."""

    name: str
    K: Array

    def part_of_the_way(self, start: Array, fraction: float) -> "Candidate":
        """Return the gain that lies this far on the line from `start` to this one."""
        name = f"a gain {fraction:.0%} of the way to {self.name}"
        return Candidate(name, start + fraction * (self.K - start))


class Search:
    """Finds gains on the way from the `present` one to the `target`, and a little past it."""

    def __init__(
        self,
        design: Design,
        present: Array,
        target: Array,
        bound: StepBound,
        settings: LearnerSettings,
        wariness: float = 1.0,
    ) -> None:
        self._design = design
        self._present = present
        self._bound = bound
        self._settings = settings
        self._effort = 1.0
        self._max_cost = math.inf
        had = self._margin_of(present)
        model, margin = design.model, settings.stability_margin
        if margin is None and model.structure.history:
            margin = RULES.margin
        elif margin is None:
            margin = RULES.plain_margin
            price = RULES.close if 0 < had < margin else math.inf  # it is known to run on less
            if not any(settings.state_limit or ()):
                price = min(price, RULES.margin_price * (model.n + model.m) / model.count)
            self._max_cost = (1 + price) * design.cost(target)
        margin = self._margin = wariness * margin
        self.aim = self._with_margin(target)
        # A step toward the aim's margin need not have it all yet.
        reachable = self._aimed_margin = min(margin, self._margin_of(self.aim.K))
        self._margin = float(np.clip(had, reachable / 2, reachable))

    @property
    def falls_short(self) -> bool:
        """Whether the aim falls short of the target, for the sake of the margin."""
        return self._effort > 1

    def allows(self, K: Array) -> bool:
        """Say whether `K` is a bounded step that keeps the margin."""
        return self._bound.usage(K) <= 1 and self._margin_of(K) >= self._margin

    def longer_steps(self) -> Iterator[Candidate]:
        """Yield allowed gains past the aim, with as much optimism as knowledge is worth, or less.

        There are none for a model with history, whose V says little of what is wrong with it.
        """
        design, settings = self._design, self._settings
        if design.model.structure.history or not settings.optimism:
            return
        with contextlib.suppress(SolveError, np.linalg.LinAlgError):
            price = Knowledge(design, self.aim.K).price(exponent_of(settings))
            for share in (1.0, *RULES.fractions[:2]):
                with contextlib.suppress(SolveError):
                    K = design.optimistic_gain(settings, share * price)
                    if self._bound.usage(K) <= 1 and self._margin_of(K) >= self._aimed_margin:
                        yield Candidate("the model's optimal gain, with optimism,", K)

    def shorter_steps(self, is_sound: Callable[[Array], bool]) -> Iterator[Candidate]:
        """Yield allowed and sound gains short of the aim, the most promising first."""
        best = self._design.cost(self.aim.K)
        if not self._design.model.structure.past_states:  # most are unsound, which shows soonest
            yield from (c for c in self._straight_steps(best) if is_sound(c.K) and self.allows(c.K))
        tether = 0.0
        for caution in RULES.bounded_cautions:
            effort = self._effort
            with contextlib.suppress(SolveError, np.linalg.LinAlgError):
                for _ in range(3):
                    K, tether = self._bounded(effort, caution * best, tether)
                    if self._margin_of(K) >= self._margin:
                        if is_sound(K):
                            yield Candidate("a gain part of the way to the model's optimum", K)
                        break
                    effort = 4 * effort + tether / 4

    def _margin_of(self, K: Array) -> float:
        return disk_margin(self._design.A, self._design.B, K, self._design.model.n)

    def _usable_margin(self, K: Array) -> float:
        """An arm's gain has none if its commands would exceed their limits."""
        is_too_quick = self._settings.is_arm and usage(self._design, K, self._settings) > 1
        return 0.0 if is_too_quick else self._margin_of(K)

    def _with_margin(self, target: Array) -> Candidate:
        """Return the target, or the gain for the least multiple of R that has the margin."""
        found = {1.0: (self._usable_margin(target), target)}

        def keeps(effort: float) -> bool:
            if effort not in found:
                K = self._design.restrained_gain(self._present, effort=effort)
                is_costly = self._max_cost < math.inf and self._design.cost(K) > self._max_cost
                found[effort] = 0.0 if is_costly else self._usable_margin(K), K
            return found[effort][0] >= self._margin

        with contextlib.suppress(SolveError):
            effort = 1.0
            while not keeps(effort) and effort < MOST_EFFORT:
                effort *= 4
            for factor in (2, math.sqrt(2)) if effort > 1 and keeps(effort) else ():
                effort /= factor if keeps(effort / factor) else 1
        most = min(self._margin, 0.9 * max(margin for margin, _ in found.values()))
        sound = [e for e in found if found[e][0] >= self._margin] or [
            e for e in found if found[e][0] >= most
        ]
        self._effort = min(sound)
        name = "the model's optimal gain"
        if self._effort > 1:
            name += f" for {self._effort:.3g} times R"
        return Candidate(name, found[self._effort][1])

    def _bounded(self, effort: float, caution: float, tether: float) -> tuple[Array, float]:
        """Return the gain with about the least tether, from `tether` on, that bounds the step."""
        while True:
            K = self._design.restrained_gain(
                self._present, effort=effort, caution=caution, tether=tether
            )
            used = self._bound.usage(K)
            if used <= 1:
                return K, tether
            if not tether < MOST_TETHER:
                raise SolveError("no gain near the one in use stabilises the estimate")
            # A step shrinks about as the root of the tether, or faster.
            tether = max(tether, effort / 2) * min(max(used**1.5, 1.6), 100)

    def _straight_steps(self, best: float) -> list[Candidate]:
        """Return cautious gains and parts of the way to them, the cheapest first.

        They are for the simplest plant that fits, which lacks the estimate's chance couplings.
        """
        design = self._design
        present = self._present
        model = self._design.model
        simplest = replace(model, theta=model.theta + model.simplest.T)
        plant = Design.of(simplest, design.Q, design.R, history_of(present, model.n))
        aims = []
        for caution in RULES.cautions:
            with contextlib.suppress(SolveError, np.linalg.LinAlgError):
                K = plant.restrained_gain(present, effort=self._effort, caution=caution * best)
                aims.append(Candidate("a gain that allows for the model's uncertainty", K))
        parts = [
            aim.part_of_the_way(present, fraction)
            for aim in [self.aim, *aims[1::2]]
            for fraction in RULES.fractions
        ]

        def cost(candidate: Candidate) -> float:
            try:
                return plant.cost(candidate.K)
            except SolveError:
                return math.inf

        return sorted(aims + parts, key=cost)
