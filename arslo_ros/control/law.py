"""From a state to a command: the product, the noise and the clipping."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.window import Window
from arslo_ros.learning.policy import Policy
from arslo_ros.learning.practical.headroom import Limits
from arslo_ros.learning.randomness import NOISE, stream
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Law"]


class Law:
    """Plays a policy. Its feed-forward and noise are prepared for several steps at a time."""

    def __init__(self, settings: LearnerSettings, policy: Policy, lags: int) -> None:
        limits = Limits.of(settings)
        self.policy = policy
        self.window = Window(settings.n, settings.m, lags)
        self._seed = settings.seed
        self._rng = stream(settings.seed, NOISE, 0)
        self._trim = np.array(settings.trim)
        self._safe = np.array(settings.safe_command)
        self._highest, self._lowest = limits.command, -limits.command
        self._change = limits.change if np.isfinite(limits.change).any() else None
        self._last = self._safe
        self._offsets = np.zeros((0, settings.m))
        self.prepared = 0  # steps

    def reseed(self, step: int) -> None:
        """Draw other noise than the run that began at step 0."""
        self._rng = stream(self._seed, NOISE, step)

    def prepare(self, reference: Array, noise: Array | None, steps: int) -> None:
        """Play the policy for the next `steps`, with noise of covariance `noise` `noise`ᵀ."""
        policy, self.prepared = self.policy, steps
        offset = policy.bias[:, 0] + policy.bias[:, 1:] @ reference + self._trim
        self._offsets = np.tile(offset, (steps, 1))
        if noise is not None:
            self._offsets += self._rng.standard_normal(self._offsets.shape) @ noise.T

    def command(self) -> Array:
        """Return the command for the window's newest state, and note it as sent."""
        K = self.policy.K
        self.prepared -= 1
        command = K.dot(self.window.recent(K.shape[1]))
        command += self._offsets[self.prepared]
        if self._change is not None:
            command = np.minimum(
                np.maximum(command, self._last - self._change), self._last + self._change
            )
        command = np.minimum(np.maximum(command, self._lowest), self._highest)
        if self._change is not None:
            self._last = command.copy()
        self.window.set_command(command - self._trim)
        return command

    def note(self, command: Array) -> None:
        """Note a command that another controller sent, in place of our own."""
        self.prepared -= 1
        self._last = command.copy()
        self.window.set_command(command - self._trim)

    def safe_command(self) -> Array:
        """Return the safe command, at once, whatever the rate limit."""
        self._last = self._safe
        return self._safe.copy()

    def holding(self, reference: Array) -> Array:
        """Return the command at rest, without the configured trim."""
        return self.policy.holding[:, 0] + self.policy.holding[:, 1:] @ reference
