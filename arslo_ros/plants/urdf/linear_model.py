"""The URDF's linear model about the pose, and how a gain fares on it and on robots like it."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from scipy.linalg import expm, matrix_balance, solve_discrete_lyapunov

from arslo_ros.arrays import Array

__all__ = ["LinearArm", "Robustness"]

LATE = 2  # periods by which a command may be late
WEIGHTS = (0.75, 1.3)  # factors on every mass


class Robustness(IntEnum):
    """How surely a gain stabilises the robot."""

    UNSTABLE = 0
    MARGINAL = 1  # the model as it is, with commands on time or one period late
    ROBUST = 2  # also a lighter and a heavier robot, with commands up to LATE periods late


@dataclass(frozen=True)
class LinearArm:
    """M q̈ + D q̇ + G q = τ, where the first `motors` joints have one. D is a diagonal."""

    M: Array
    D: Array
    G: Array
    motors: int

    def sampled(self, period: float) -> tuple[Array, Array]:
        """Return A and B of x⁺ = A x + B u, with u held over the period."""
        n = len(self.M)
        m = self.motors
        rates = np.zeros((2 * n + m, 2 * n + m))
        rates[:n, n : 2 * n] = np.eye(n)
        forces = np.hstack((-self.G, -np.diag(self.D), np.eye(n, m)))
        rates[n : 2 * n] = np.linalg.solve(self.M, forces)
        with np.errstate(all="ignore"):
            step = np.nan_to_num(expm(rates * period), nan=1e30, posinf=1e30, neginf=-1e30)
        return step[: 2 * n, : 2 * n], step[: 2 * n, 2 * n :]

    def radius(self, K: Array, period: float, delay: int) -> float:
        """Return the spectral radius of the loop u = K x."""
        return float(np.abs(np.linalg.eigvals(self._loop(K, period, delay)[0])).max())

    def stability(self, K: Array, period: float) -> Robustness:
        """Judge the loop u = K x."""
        if any(self.radius(K, period, delay) >= 1 - 1e-9 for delay in (0, 1)):
            return Robustness.UNSTABLE
        others = (replace(self, M=factor * self.M, G=factor * self.G) for factor in WEIGHTS)
        radii = (other.radius(K, period, delay) for other in others for delay in (0, LATE))
        return Robustness.ROBUST if max(radii) < 1 - 1e-9 else Robustness.MARGINAL

    def largest_noise(self, K: Array, period: float, deviations: Array, most: Array) -> Array:
        """Return the white noise on each input at which some state or command has its deviation.

        Each input gets an even share, or `most`. The loop must bear commands one period late;
        they are taken to be LATE periods late if it is stable then.
        """
        loop, inlet = self._loop(K, period, LATE if self.radius(K, period, LATE) < 1 - 1e-9 else 1)
        # Its entries may span many orders of magnitude.
        loop, (scale, _) = matrix_balance(loop, permute=False, separate=True)
        spreads = (
            solve_discrete_lyapunov(loop, np.outer(b, b), "bilinear") for b in inlet.T / scale
        )
        variances = np.array([spread.diagonal() for spread in spreads]) * scale**2
        shares = np.maximum(variances[:, : len(deviations)], 0) / deviations**2
        if not shares.max(axis=1).all():  # some input moves nothing that has a bound
            return most
        alone = 1 / np.sqrt(shares.max(axis=1))
        for level in 0.95 ** np.arange(100):
            noise = np.minimum(level * alone, most)
            if (noise**2 @ shares).max() <= 1:
                break
        return noise

    def _loop(self, K: Array, period: float, delay: int) -> tuple[Array, Array]:
        """The state is x, then the commands on their way, from the oldest on."""
        A, B = self.sampled(period)
        if not delay:
            return A + B @ K, B
        (n, m) = B.shape
        size = len(A) + delay * B.shape[1]
        loop = np.eye(size, k=m)
        loop[:n] = np.hstack((A, B, np.zeros((n, size - n - m))))
        loop[-m:, :n] = K
        return loop, np.eye(size, m, k=m - size)
