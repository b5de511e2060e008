"""Make a long run, and hand it out in stretches of one gain, so that its memory stays small.

In strides, the learner is asked for its noise and an update once in 2% of t. For `theory` and
`scaled` that is the only change. The default first runs whole, for 2,000 steps and until warm-up
is over.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.benchmark.problems import PosedPlant
from arslo_ros.benchmark.runs import DISTURBANCE_STREAM
from arslo_ros.control.modes import Mode
from arslo_ros.identification.experience import RULES as MEMORY
from arslo_ros.identification.statistics import Statistics, factor_order
from arslo_ros.law.feed_forward import features
from arslo_ros.law.policy import Policy
from arslo_ros.learning.events import Event
from arslo_ros.learning.tuning import News
from arslo_ros.lqr.history import history_of, with_history
from arslo_ros.settings.model import LearnerSettings

BLOCK = 500  # steps between two chances to leave the controller
STRIDE = 0.02  # of the steps so far
LONGEST = 16_384  # steps of a stride


class Stride(NamedTuple):
    """Steps under one gain, a column each. `states` has one column more than `inputs`."""

    states: Array
    inputs: Array
    K: Array
    updates: int  # so far
    warming: bool
    dual: Array | None  # the P that the theory tuning found with K


class StridedRun:
    """Runs `Arslo` from x = 0, on the disturbances of `bench regret`.

    Only its learner need go on once the gain has settled. It is then asked for the noise and for
    an update once a `stride`, which is a hundred times faster. Every gain passes its trial there,
    and nothing screens the samples, looks for a change of plant or sums the errors.
    """

    def __init__(
        self, problem: PosedPlant, settings: LearnerSettings, stride: float = STRIDE
    ) -> None:
        self._problem = problem
        self._stride = stride
        self._events: list[Event] = []
        self._controller = Arslo.from_settings(settings, on_event=self._events.append)
        self._loop = self._controller._loop
        seeds = np.random.SeedSequence(settings.seed, spawn_key=DISTURBANCE_STREAM)
        self._rng = np.random.default_rng(seeds)
        self._spread = problem.noise_root()
        self._done = 0
        self._dual: Array | None = None
        # [x, u₋₁, x₋₁, ...], as far back as the learner looks
        self._past = np.zeros(settings.n + self._loop.learner.tuning.lags * sum(problem.B.shape))

    def strides(self, steps: int, single_steps: int) -> Iterator[Stride]:
        """Yield `steps` steps, of which `Arslo.step` takes at least the first `single_steps`."""
        loop = self._loop
        while self._done < steps and (self._done < single_steps or not self._is_settled()):
            yield from self._step_by_step(min(BLOCK, steps - self._done))
        loop.cut()
        policy = loop.applied.policy
        recent = np.zeros((0, 0))
        while self._done < steps:
            if loop.learner.tuning.is_due(loop.learner.statistics):
                policy = self._update(policy, recent[-MEMORY.recent :])
            count = min(1 + int(self._stride * self._done), LONGEST, steps - self._done)
            states, inputs = self._in_one_stride(policy, count)
            yield Stride(states, inputs, *self._standing(policy))
            recent = self._transitions(states, inputs)
            statistics = _folded(loop.learner.statistics, recent)
            loop.learner.experience = replace(loop.learner.experience, statistics=statistics)

    def status(self) -> dict[str, Any]:
        """Return what the tuning says of itself."""
        return self._loop.learner.tuning.status()

    def noise_factor(self) -> Array:
        """Return a root of the covariance of the noise that the tuning now asks for."""
        return self._loop.learner.tuning.noise_factor(self._loop.learner.statistics)

    def _is_settled(self) -> bool:
        loop = self._loop
        return not loop.watch or (loop.supervisor.mode is Mode.EXPLORING and loop.has_learned)

    def _standing(self, policy: Policy) -> tuple[Array, int, bool, Array | None]:
        for event in self._events:
            self._dual = np.array(event.details["P"]) if "P" in event.details else self._dual
        self._events.clear()
        return policy.K, self._loop.learner.updates, self._loop.learner.tuning.warming, self._dual

    def _step_by_step(self, count: int) -> Iterator[Stride]:
        A = self._problem.A
        B = self._problem.B
        law = self._loop.applied
        n, m = B.shape
        rows = np.empty((count, 2 * n + m))  # each is [x, u, w]
        rows[:, n + m :] = self._rng.standard_normal((count, n)) @ self._spread.T
        x = self._past[:n]
        advance = np.hstack([A, B, np.eye(n)]).dot
        changes = {0: self._standing(law.policy)}
        for t, row in enumerate(rows):
            row[:n], row[n : n + m] = x, self._controller.step(x)
            x = advance(row)
            if self._events:
                changes[t] = self._standing(law.policy)
        states, inputs = np.vstack((rows[:, :n], x)).T, rows[:, n : n + m].T
        self._transitions(states, inputs)
        for first, end in pairwise([*changes, count]):
            yield Stride(states[:, first : end + 1], inputs[:, first:end], *changes[first])

    def _update(self, policy: Policy, recent: Array) -> Policy:
        learner = self._loop.learner
        if len(recent):  # the bound on a step replays these
            still = np.zeros((len(recent), learner.statistics.n))
            experience = learner.experience.add(recent, recent, features(still, still), len(recent))
            learner.experience = replace(experience, statistics=learner.statistics)
        learner.begin_solve(policy, self._past, self._done, inline=True)
        outcome = learner.end_solve()
        if not (outcome and outcome.policy):
            return policy
        learner.hear(News.VALIDATED)
        return outcome.policy

    def _in_one_stride(self, policy: Policy, count: int) -> tuple[Array, Array]:
        problem, n = self._problem, policy.feed_forward.n
        A, B = with_history(problem.A, problem.B, history_of(policy.K, n))
        white = self._loop.explorer.noise.draw(count, 0.0).T
        added = self.noise_factor().dot(white) + policy.feed_forward.bias[:, :1]
        pushes = B.dot(added)
        pushes[:n] += self._spread.dot(self._rng.standard_normal((count, n)).T)
        path = _respond(A + B @ policy.K, self._past[: len(A)], pushes)
        return path[:n], policy.K.dot(path[:, :-1]) + added + policy.feed_forward.holding[:, :1]

    def _transitions(self, states: Array, inputs: Array) -> Array:
        """Move on past these steps, and return them as rows of `Statistics`, oldest first."""
        steps = np.vstack((states[:, 1:], inputs))
        trail = np.concatenate((steps.T[::-1].ravel(), self._past))
        self._past = trail[: len(self._past)]
        self._done = self._done + inputs.shape[1]
        return sliding_window_view(trail, len(self._past) + len(steps))[:: -len(steps)]


def _respond(L: Array, first: Array, pushes: Array) -> Array:
    """Return the path of x⁺ = L x + push. Each pass doubles the pushes that a state has summed."""
    path = np.column_stack((first, pushes))
    shift = 1
    while shift < path.shape[1] and np.abs(L).max() > np.finfo(float).eps:
        path[:, shift:] += L.dot(path[:, :-shift])
        L, shift = L @ L, 2 * shift
    return path


def _folded(statistics: Statistics, rows: Array) -> Statistics:
    """Return `statistics.add(rows)` by way of the rows' Gram matrix, which is much faster."""
    rows = np.ascontiguousarray(rows)
    sums = np.ones(len(rows)) @ rows
    gram = np.block([[rows.T @ rows, sums[:, None]], [sums, len(rows)]])
    order = factor_order(statistics.n, statistics.m, statistics.lags)
    try:
        plain, lagged = (
            np.linalg.cholesky(factor.T @ factor + gram[np.ix_(*2 * [order[: len(factor)]])]).T
            for factor in (statistics.plain, statistics.lagged)
        )
    except np.linalg.LinAlgError:  # there are fewer transitions than columns
        return statistics.add(rows, len(rows))
    count = statistics.count + len(rows)
    lagged_count = statistics.lagged_count + len(rows)
    return replace(statistics, plain=plain, count=count, lagged=lagged, lagged_count=lagged_count)
