"""From an error to a command: the product, the feed-forward, the noise and the clipping."""

from dataclasses import replace

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.command.integral import Integrator
from arslo_ros.control.command.noise import Noise
from arslo_ros.control.command.window import Window
from arslo_ros.identification.motion import features
from arslo_ros.learning.policy import Policy
from arslo_ros.learning.practical import constants as tuned
from arslo_ros.lqr.history import over_lags, pad_columns
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Law"]

MOTION_LAGS = 2  # past references in the features


class Law:
    """Plays a policy. Its noise is prepared for several steps at a time.

    Each step is kept in two parts: the nominal [holding command, reference], and the deviation
    from that, on which the gain acts.
    """

    def __init__(self, settings: LearnerSettings, policy: Policy, lags: int) -> None:
        n, m = self._n, self._m = settings.n, settings.m
        self.errors = Window(n, m, max(lags, MOTION_LAGS))
        self._nominal = Window(n, m, max(lags, MOTION_LAGS))
        self.noise = Noise(settings.seed, m)
        self._Q = np.array(settings.state_cost)
        self._trim = np.array(settings.trim)
        self._safe = np.array(settings.safe_command)
        self._lowest, self._highest = settings.command_range()
        self.pace(settings)
        self._last, self._holds = self._safe, settings.safe_holding
        span = np.where(np.isfinite(self._highest - self._lowest), self._highest - self._lowest, 0)
        self._strain = np.maximum(tuned.STRAIN * span, tuned.PULL * np.array(settings.excitation))
        self._offsets = np.zeros((0, m))
        self.prepared = 0  # steps
        self._reference = np.zeros(n)
        self.turns, self._heading = 0, b""  # how often the reference has changed direction
        self._stale = 0  # steps for which the feed-forward still changes
        self.holding = np.zeros(m)  # what the reference needs now, without the configured trim
        self.play(policy)

    def pace(self, settings: LearnerSettings) -> None:
        """Turn the rate limits into the largest change of one step."""
        rates = np.array([rate or np.inf for rate in settings.input_rate_limit or [None]])
        self._change = rates * settings.period if np.isfinite(rates).any() else None

    def play(self, policy: Policy, entry: int = 0) -> None:
        """Play `policy` from now on, blending over from the last one in `entry` steps."""
        self._entry = self._entering = entry
        self._leaving: Policy = self.as_played() if entry else policy
        self.policy, self.prepared = policy, 0
        self._integrator = Integrator(self._Q, self._m)
        width = max(policy.K.shape[1], self._leaving.K.shape[1])
        self._K, self._leaving_K = (pad_columns(p.K, width) for p in (policy, self._leaving))
        self._both = np.vstack((policy.bias + policy.holding, policy.holding))
        before = self.holding
        self._feed_forward()
        self.errors.shift_commands(before - self.holding)
        self._nominal.shift_commands(self.holding - before)

    def as_played(self) -> Policy:
        """Return the policy, with the constant that has removed its steady error."""
        if not self._integrator.offset.any():
            return self.policy
        bias = self.policy.bias.copy()
        bias[:, 0] += self._integrator.offset
        return replace(self.policy, bias=bias)

    def begin_at(self, error: Array, reference: Array) -> None:
        """Assume that the plant has rested here."""
        self._reference = reference
        self._nominal.fill(reference, self.holding)
        self._feed_forward()
        self._nominal.fill(reference, self.holding)
        self.errors.fill(error, np.zeros(self._m))

    def push(self, error: Array, reference: Array) -> None:
        """Begin a step."""
        self.errors.push_state(error)
        self._nominal.push_state(reference)
        if reference is not self._reference:
            self._reference, self._stale = reference, MOTION_LAGS
        if self._stale or self._entering:
            self._stale, self._entering = max(self._stale - 1, 0), max(self._entering - 1, 0)
            self._feed_forward()

    def take(self) -> tuple[Array, Array, int]:
        """Return the new transitions of the deviation and of the nominal, as `Window.take`."""
        errors, complete = self.errors.take()
        return errors, self._nominal.take()[0], complete

    def path(self, steps: int) -> tuple[Array, Array]:
        """Return [u − holding, e] and the reference of the last steps, newest first."""
        return self.errors.steps()[:steps], self._nominal.steps()[:steps, self._m :]

    def cut(self) -> None:
        """Make no transition from the last state to the next. Call `take` first."""
        self.errors.cut()
        self._nominal.cut()

    def integrate(self, errors: Array, nominal: Array) -> None:
        """Work on any steady error in these transitions of ours, unless an input was at its end."""
        if self.policy.integral is None or self._entering:
            return
        commands = slice(self._n, self._n + self._m)
        sent = errors[:, commands] + nominal[:, commands] + self._trim
        if (sent > self._lowest + 1e-12).all() and (sent < self._highest - 1e-12).all():
            self._integrator.take(errors[:, : self._n], self.policy.integral)

    def prepare(self, noise: Array | None, pole: float, steps: int) -> None:
        """Play the policy for the next `steps`, with noise of covariance `noise` `noise`ᵀ."""
        self.prepared = steps
        self._offsets = np.tile(self._trim + self._integrator.offset, (steps, 1))
        if noise is not None:
            self._offsets += self.noise.draw(steps, pole) @ noise.T

    def command(self) -> Array:
        """Return the command for the newest error, and note it as sent."""
        K = self._gain
        self.prepared -= 1
        command = K.dot(self.errors.recent(K.shape[1]))
        command += self._offsets[self.prepared]
        command += self._forward
        if self._change is not None:
            command = np.minimum(
                np.maximum(command, self._last - self._change), self._last + self._change
            )
        command = np.minimum(np.maximum(command, self._lowest), self._highest)
        if self._change is not None:
            self._last = command.copy()
        self._record(command)
        return command

    def note(self, command: Array) -> None:
        """Note a command that another controller sent, in place of our own."""
        self.prepared -= 1
        self._last = command.copy()
        self._record(command)

    def safe_command(self) -> Array:
        """Return the safe command, at once, whatever the rate limit."""
        self._last = self.safe
        return self._last.copy()

    @property
    def safe(self) -> Array:
        """The configured safe command, or the one that holds the reference at rest."""
        if not self._holds:
            return self._safe
        policy, rest = self.policy, features(*3 * [self._reference])
        return np.clip(self._trim + policy.holding @ policy.clip(rest), self._lowest, self._highest)

    @property
    def is_strained(self) -> bool:
        """Whether the last command was far from what the reference needs."""
        return bool((np.abs(self.errors.last_step()[: self._m]) > self._strain).any())

    def strains(self, policy: Policy, error: Array) -> Array:
        """Say of each position whether its error alone, if it lasted, would take half that."""
        efforts = np.abs(over_lags(policy.K, self._n)[0] * error)
        return (2 * efforts > self._strain[:, None]).any(axis=0) & policy.can_rest

    @property
    def offset(self) -> Array:
        """The constant that the sum of the errors adds to the command."""
        return self._integrator.offset

    def unwind(self, offset: Array | float) -> None:
        """Go back to an earlier `offset`, where that is smaller."""
        now = self._integrator.offset
        self._integrator = Integrator(self._Q, self._m)
        self._integrator.offset = np.where(np.abs(offset) < np.abs(now), offset, now)
        self.prepared = 0

    def _record(self, command: Array) -> None:
        self.errors.set_command(command - self._resting)
        self._nominal.set_command(self.holding)

    def _feed_forward(self) -> None:
        n, m, stride = self._n, self._m, self._n + self._m
        past = self._nominal.recent(n + MOTION_LAGS * stride)
        motion = features(past[:n], past[stride : stride + n], past[2 * stride :])
        if (heading := motion[-n:].tobytes()) != self._heading:
            self.turns, self._heading = self.turns + 1, heading
        both, self._gain = self._both.dot(self.policy.clip(motion)), self.policy.K
        if self._entering:
            share, old = self._entering / self._entry, self._leaving
            motion = old.clip(motion)
            holding = old.holding.dot(motion)
            both += share * (np.concatenate((old.bias.dot(motion) + holding, holding)) - both)
            self._gain = self._K + share * (self._leaving_K - self._K)
        self._forward, self.holding = both[:m], both[m:]
        self._resting = self.holding + self._trim
