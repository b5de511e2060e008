"""What the learned gain cost, beside K0.

A recording seldom has K0 alone on the final task. Warm-up has noise, which makes K0 look worse, and
may be too short or too calm, which makes it look better. So there are up to three figures.

The learned gain is measured over the last quarter of the run, at most 20,000 steps, with its noise
and its trials. Faults, stops, `fall_back` and the way back from each do not count.

- K0 alone is measured in the second half of each `fall_back`, and of a `freeze` before the first
  gain, and needs 200 steps. `fall_back` keeps the learned feed-forward, which helps K0.
- K0 in warm-up is measured up to the first new gain.
- K0 on the same task is estimated by `what_if`. On a linear plant the tests hold that to 10% of the
  true cost. It clips no command.

The outcome uses the first if there is one, and else the lower of the other two. A measured figure
counts only if the setpoint moved about as fast as at the end, within a factor of 2. In shadow mode
both costs are estimates. An arm has no estimate, as one linear model does not describe it.
A simulation needs none of these, since it runs K0 beside the controller.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.controller.episodes import Episode, Steps, ordered
from arslo_ros.analysis.report.deviations import Deviations
from arslo_ros.analysis.report.run.story import Story
from arslo_ros.analysis.report.run.what_if import cost_under
from arslo_ros.arrays import Array
from arslo_ros.robot.path_error import LikeMotion

__all__ = ["Improvement", "MeanCosts", "Twin", "compare", "sample_at"]

_LEAST_STEPS = 20
_LEAST_ALONE = 200  # steps of K0 alone that outrank an estimate
_LONGEST = 20_000  # steps of the final stretch, and of the run-up to it in an estimate
_SAME_TASK = 2.0  # the factor within which the reference's speed must agree
_GRID = 100_000


class Twin(NamedTuple):
    """A simulation's last quarter, beside K0's on the same disturbances."""

    cost: float
    initial_cost: float
    errors: LikeMotion | None = None  # of an arm


@dataclass(frozen=True, eq=False)
class MeanCosts:
    """The means over some steps from `first` to `last`."""

    first: int
    last: int
    steps: int
    cost: float
    rms_error: Array
    command: Array
    command_spread: Array
    motion: float  # the root of the cost that the setpoint's change in a step would have

    def has_task_of(self, other: "MeanCosts") -> bool:
        """Say whether the setpoint moved about as fast in both, or too slowly to matter."""
        slow, fast = sorted((self.motion, other.motion))
        return fast <= _SAME_TASK * slow or fast**2 < 1e-4 * min(self.cost, other.cost)


@dataclass(frozen=True, eq=False)
class Improvement:
    """Each figure is None where the recording does not give it."""

    final: MeanCosts | None = None  # under the learned gains; in shadow mode, the other controller
    warmup: MeanCosts | None = None  # K0 with noise
    alone: MeanCosts | None = None  # K0 with none
    estimate: float | None = None  # of K0 alone in the final stretch
    cost: float | None = None  # of the learned gain: measured, but in shadow mode estimated
    twin: float | None = None  # K0's cost in a simulation

    @property
    def baseline(self) -> tuple[float, str] | None:
        """K0's cost, and the name of the figure that gave it. Of two, the less flattering one."""
        if self.final is None:
            return None
        if self.twin is not None:
            return self.twin, "twin"
        if self.alone and self.alone.has_task_of(self.final):
            return self.alone.cost, "alone"
        figures = [] if self.estimate is None else [(self.estimate, "estimate")]
        if self.warmup and self.warmup.has_task_of(self.final):
            figures.append((self.warmup.cost, "warmup"))
        return min(figures, default=None)

    @property
    def ratio(self) -> float | None:
        """The learned gain's cost over K0's."""
        baseline = self.baseline
        return (
            self.cost / baseline[0] if self.cost is not None and baseline and baseline[0] else None
        )


def compare(
    findings: Findings, deviations: Deviations, story: Story, twin: Twin | None = None
) -> Improvement:
    """Measure the end of the run and the episodes of K0, and estimate K0 on the former."""
    if not story.is_timed:
        return Improvement()
    began, excused = story.learning_began, story.excused()
    held = ordered(story.events, "fall_back")
    void, not_learned = Steps(excused), Steps(excused + held)
    final = warmup = alone = None
    if end := _final_episode(story, not_learned):
        final = _measure(deviations, [end], not_learned)
    if not story.settings.shadow:
        frozen = [each for each in ordered(story.events, "freeze") if each.start < began]
        quiet = [_second_half(each, story.last) for each in held + frozen]
        alone = _measure(deviations, quiet, void, _LEAST_ALONE)
        warmup = _measure(deviations, [Episode(0, began, "")], Steps(excused + held + frozen))
    if final is None:
        return Improvement(warmup=warmup, alone=alone)
    if story.settings.is_arm:
        return Improvement(final, warmup, alone, cost=None if story.settings.shadow else final.cost)
    if twin:
        return Improvement(final, warmup, alone, cost=twin.cost, twin=twin.initial_cost)
    span = sample_at(findings, final.first - _LONGEST), sample_at(findings, final.last + 1)

    def estimate(K: Array) -> float | None:
        def counted(steps: Array) -> Array:
            return (steps >= final.first) & ~not_learned.contain(steps)

        model = findings.evidence.best.model
        return cost_under(K, model, deviations, span, counted, void.contain)

    cost = estimate(story.validated[1]) if story.settings.shadow else final.cost
    return Improvement(final, warmup, alone, estimate(story.gains[0][1]), cost)


def _final_episode(story: Story, not_learned: Steps) -> Episode | None:
    """Return the last quarter of the run, but no more than the later half of its learning."""
    began = max(story.learning_began, story.first)
    if began > story.last:
        return None
    steps = np.linspace(began, story.last, min(int(story.last - began) + 1, _GRID)).round()
    if not len(usable := steps[~not_learned.contain(steps)]):
        return None
    end = usable[-1] + 1
    start = max(end - (end - story.first) / 4, usable[len(usable) // 2], end - _LONGEST)
    return Episode(math.ceil(start), end, "")


def _second_half(episode: Episode, last: int) -> Episode:
    """In the first, the machine still shows the gain or the noise from before."""
    return episode._replace(start=int(episode.start + min(episode.end, last + 1)) // 2)


def _measure(
    deviations: Deviations, episodes: Sequence[Episode], void: Steps, least: int = _LEAST_STEPS
) -> MeanCosts | None:
    chosen, sums, ends = Steps(episodes), [], []
    for rows in deviations if episodes else ():
        if (kept := chosen.contain(rows.step) & ~void.contain(rows.step)).any():
            change = np.diff(rows.setpoint, axis=0, prepend=rows.setpoint[:1])[kept]
            error, effort, u = rows.error[kept], rows.effort[kept], rows.u[kept]
            costs = deviations.costs(error, effort), deviations.costs(change, 0 * effort)
            sums.append(np.column_stack([np.ones(len(u)), *costs, u, u**2, error**2]).sum(axis=0))
            ends += rows.step[kept][[0, -1]].tolist()
    if not sums or (total := np.sum(sums, axis=0))[0] < least:
        return None
    m, mean = deviations.settings.m, total / total[0]
    command, squares, errors = np.split(mean[3:], [m, 2 * m])
    spread = np.sqrt(np.maximum(squares - command**2, 0))
    first, last, count = int(ends[0]), int(ends[-1]), int(total[0])
    return MeanCosts(first, last, count, mean[1], np.sqrt(errors), command, spread, mean[2] ** 0.5)


def sample_at(findings: Findings, step: int) -> int:
    """Return the first sample at or after a step."""
    samples, log = findings.samples, findings.log
    assert log

    def step_of(index: int) -> int:
        return int(log.steps_at(samples.block(index, index + 1).time)[0])

    return bisect_left(range(len(samples)), step, key=step_of)
