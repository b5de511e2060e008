"""Pass the steps on to the learner, and make the noise that it asks for."""

from collections import deque
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.experience import Experience
from arslo_ros.identification.trail import RecentSamples, Trail, windows
from arslo_ros.law.feed_forward import features
from arslo_ros.law.reference import Reference
from arslo_ros.learning.clock import Clock
from arslo_ros.learning.governor import Governor
from arslo_ros.learning.learner import Learner
from arslo_ros.learning.noise import Noise
from arslo_ros.learning.tuning import LONGEST_STRIDE, News
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Batch", "Explorer", "Snapshot"]


class Snapshot(NamedTuple):
    """What had been learned and integrated at one step."""

    step: int
    experience: Experience
    offset: Array


class Batch(NamedTuple):
    """`size` transitions, of which the first `complete` have their whole past."""

    samples: RecentSamples
    transitions: Array  # of the plant
    motion: Array  # the features of each one's reference
    size: int
    complete: int
    active: Array | None  # on an arm, those that count


class Explorer:
    """Works in strides: it folds in the samples of one, and prepares the noise of the next.

    Attributes:
        noises: That of each step that is left of the stride, the next one's last.
        run: The steps since the last `cut`. Its owner counts them.
    """

    def __init__(
        self, settings: LearnerSettings, learner: Learner, clock: Clock, limit: Array, step: int
    ) -> None:
        self.learner = learner
        self.activity = learner.arm.activity if learner.arm else None
        self._period = settings.period
        self._d = clock.decimation
        self.noise = Noise(settings, self._d, step)
        is_governed = learner.tuning.tries_gains and any(settings.state_limit or ())
        self.governor = Governor(limit, clock) if is_governed else None
        self.noises: list[Array] | list[None] = []
        self.depth = LONGEST_STRIDE + learner.tuning.lags + 4  # samples that the trail must keep
        self.run = self._taken = 0
        self._marks = deque(
            2 * [Snapshot(step, learner.experience, np.zeros(settings.m))], maxlen=2
        )

    @property
    def untaken(self) -> int:
        """The samples that wait for `take`."""
        return max(self.run // self._d - max(self._taken, 1), 0)

    def next_noise(self, reference: Reference) -> Array | None:
        """Return the noise of this step."""
        noise = self.noises.pop()
        if self.activity and noise is not None:
            return self.activity.loudness(reference) * noise
        return noise

    def cut(self) -> None:
        """Make no transition from the last state to the next, nor of any that was not taken."""
        self.run = self._taken = 0
        if self._d > 1:  # the noise must keep in step with the samples
            self.noises = []

    def take(self, trail: Trail) -> Batch | None:
        """Return the transitions that are new."""
        lags = self.learner.tuning.lags
        whole, rest = divmod(self.run, self._d)
        count = self.untaken
        self._taken = whole
        if not count:
            return None
        samples = trail.means(count + lags + 1, rest)
        followed = trail.means(count, rest + 1).r  # by the steps that gave the commands
        motion = features(followed, samples.rate[:count] * self._period)
        complete = min(max(whole - 1 - lags, 0), count)
        active = self.activity.are_active(samples.rate[:count]) if self.activity else None
        return Batch(samples, trail.transitions(samples, lags), motion, count, complete, active)

    def learn(self, batch: Batch, *, watch: bool) -> None:
        """Give the learner what `take` returned. With `watch`, it looks for a change of plant."""
        lags, samples = self.learner.tuning.lags, batch.samples
        errors = windows(samples.x - samples.r, samples.u - samples.holding, lags)
        states = batch.transitions
        motion = batch.motion
        complete = batch.complete
        if (active := batch.active) is not None:
            states = states[active]
            errors = errors[active]
            motion = motion[active]
            complete = int(active[:complete].sum())
        if not len(states):
            return
        has_changed = self.learner.absorb(states, errors, motion, complete, watch=watch)
        if has_changed and self.governor:
            self.governor.begin_again()

    def govern(self, batch: Batch) -> None:
        """Let the errors of a batch set the level of the noise."""
        if self.governor:
            self.governor.take((batch.samples.x - batch.samples.r)[: batch.size])

    def errors(self, trail: Trail) -> Array:
        """Return [e, u₋₁, e₋₁, ...] of the newest samples, as far back as the learner looks."""
        lags = self.learner.tuning.lags
        samples = trail.means(lags + 1)
        errors = np.c_[samples.x - samples.r, samples.u - samples.holding]
        return errors.ravel()[: -samples.u.shape[1]]

    def prepare(self, *, learns: bool, ahead: int) -> None:
        """Prepare the next stride, whose first state is `ahead` steps from the newest."""
        tuning, statistics = self.learner.tuning, self.learner.statistics
        if not learns:
            self.noises = [None] * (LONGEST_STRIDE * self._d)
            return
        factor = tuning.noise_factor(statistics)
        pole = tuning.noise_pole
        if self.governor:
            factor = self.governor.level_for(pole) * factor
        noises = self.noise.steps(tuning.stride(statistics), factor, pole)
        self.noises = noises[: len(noises) - (self.run + ahead) % self._d]

    def mark(self, step: int, offset: Array) -> None:
        """Note a point to `take_back` to."""
        if step >= self._marks[-1].step + LONGEST_STRIDE * self._d // 4:
            self._marks.append(Snapshot(step, self.learner.experience, offset))

    def take_back(self) -> tuple[Snapshot, int]:
        """Forget the last samples, as a fault shows only after some. Say how many steps."""
        mark = self._marks[0]
        lost = self.learner.statistics.count + self.untaken - mark.experience.statistics.count
        self._marks.append(mark)
        self.learner.experience = mark.experience
        self.learner.hear(News.DISTURBED)
        self.cut()
        return mark, max(lost, 0) * self._d
