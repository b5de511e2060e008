"""The plants on which a gain is judged: the estimate, its rivals and draws from its posterior."""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from arslo_ros.analysis.advice.descent import CostedPlant
from arslo_ros.analysis.models.band import FREQUENCIES, by_lag, response
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.history import history_of, pad_columns
from arslo_ros.lqr.riccati import spectral_radius

__all__ = ["Panel"]

MOST_DRAWS, FEWEST_DRAWS = 32, 6
FULL_SIZE = 70  # entries of the state; past it there are fewer draws
DOUBLINGS = 18


class Panel:
    """The estimate of `design`, then its `rivals`, then draws, each with `delay` more periods.

    Gains may have as much history as `design`, or as `history`.

    Attributes:
        fitted: How many of them are fitted models.
    """

    def __init__(
        self, design: Design, rivals: dict[str, Model], seed: int, delay: int = 0, history: int = 0
    ) -> None:
        model = design.model
        n, m = model.n, model.m
        history = max(model.structure.history + delay, history_of(design.B.T, n), history)
        self.design = Design.of(model, design.Q[:n, :n], design.R, history)
        self.rivals, self._n, self._m, size = rivals, n, m, len(self.design.A)
        count = int(np.clip(MOST_DRAWS * (FULL_SIZE / size) ** 2, FEWEST_DRAWS, MOST_DRAWS))
        drawn = model.draw(count // 2, np.random.default_rng([seed, delay]))
        # As in the certificate, half are centred on the simplest plant, which has the integrators.
        draws = model.theta.T + np.concatenate((drawn, model.simplest - drawn))
        fitted = [each.theta.T @ each.selector(history) for each in (model, *rivals.values())]
        self.fitted = len(fitted)
        self._rows = np.concatenate((fitted, draws @ model.selector(history)))[..., :-1]
        commands = np.roll(np.arange(size + m), m).reshape(-1, m + n)[:, :m]  # by lag
        self._rows[..., commands] = self._rows[..., np.roll(commands, delay, axis=0)]
        doubt = model.spread.T @ model.selector(history)[:, :-1]
        doubt[:, commands] = doubt[:, np.roll(commands, delay, axis=0)]
        self._doubt = doubt.T @ doubt  # V⁻¹ on [ξ; u]
        # Friction and drifting loads leave poles near 1 that no gain moves, and no data can place.
        self._slack = np.ones((len(self._rows), 1, 1))
        self._slack[1:] += 2 / min(model.count, 2000) if model.structure.past_states else 0.0
        states, inputs = np.sqrt(model.W.diagonal()), np.ones(model.m)
        pushes = np.linalg.norm(by_lag(self._rows[0], n, m)[1] / states[:, None], axis=(0, 1))
        np.divide(inputs, pushes, out=inputs, where=pushes > 0)
        self._scale = np.resize(np.r_[states, inputs], size)

    def costed(self, effort: float, caution: float, weight: float) -> CostedPlant:
        """Return the estimate, with R times `effort`, `caution` times V⁻¹, and W times `weight`."""
        design = self.design
        both = np.c_[design.A, design.B]
        both[: self._n] = self._rows[0]
        A, B = np.hsplit(both, [len(both)])
        C = block_diag(design.Q, effort * design.R) + caution * self._doubt
        return CostedPlant(A, B, C, weight * design.W)

    def costs(self, K: Array) -> Array:
        """Return the mean cost of a step under `K` on each plant; inf where it is unstable."""
        design, scale = self.design, self._scale
        K = pad_columns(K, len(scale))
        loops = np.repeat((design.A + design.B @ K)[None], len(self._rows), axis=0)
        loops[:, : self._n] = self._rows @ np.vstack((np.eye(len(scale)), K))
        power = loops / self._slack * (scale / scale[:, None])
        weight = (design.Q + K.T @ design.R @ K) * np.outer(scale, scale)
        spread = np.broadcast_to(design.W / np.outer(scale, scale), power.shape)
        costs, going = np.full(len(power), math.inf), np.arange(len(power))
        with np.errstate(all="ignore"):
            for _ in range(DOUBLINGS):
                spread = spread + power @ spread @ power.transpose(0, 2, 1)
                power = power @ power
                sizes = np.einsum("kij,kij->k", power, power)
                costs[going[sizes < 1e-4]] = np.einsum("kij,ij->k", spread[sizes < 1e-4], weight)
                if not (open_ := (sizes >= 1e-4) & (sizes < 1e40)).any():
                    break
                going, power, spread = going[open_], power[open_], spread[open_]
        return costs

    def sensitivities(self, K: Array, count: int | None = None, delay: int = 0) -> Array:
        """Return S by plant and frequency, on the first `count` plants with more `delay`.

        The loop is cut at the plant's input: the gain goes on remembering what it commanded.
        """
        memory, feedback = self._controller(K)
        late = feedback * np.exp(-1j * delay * FREQUENCIES)[:, None, None]
        return np.linalg.solve(memory - late @ self._responses[:count], memory[None])

    def disk_margins(self, K: Array, count: int | None = None, delay: int = 0) -> Array:
        """Return each plant's least over the inputs. It means nothing where `K` is unstable.

        On a fitted plant it also covers all inputs changing alike, as a quadrotor's motors do.
        """
        S = self.sensitivities(K, count, delay)
        alone = np.abs(np.einsum("kfii->kfi", S) - 0.5).max(axis=(1, 2))
        together = np.abs(np.linalg.eigvals(S[: self.fitted]) - 0.5).max(axis=(1, 2))
        peaks = np.maximum(alone, pad_columns(together, len(alone)))
        return 1 / peaks

    def loose_margin(self, K: Array) -> float:
        """Return the estimate's disk margin, which is 0 if it diverges faster than a slow load."""
        radius = spectral_radius(self.costed(1.0, 0.0, 1.0).closed(K)[0])
        return float(self.disk_margins(K, 1)[0]) if radius < self._slack.max() else 0.0

    def sensor_margin(self, K: Array) -> float:
        """Return the least disk margin over the sensors, on the estimate.

        It is near 0 for a gain whose large terms cancel, which a filter on one sensor would upset.
        """
        (memory, feedback), G = self._controller(K), self._responses[0]
        T = np.einsum("fij,fji->fi", G, np.linalg.solve(memory - feedback @ G, feedback))
        return float(1 / np.abs(T + 0.5).max())

    def _controller(self, K: Array) -> tuple[Array, Array]:
        """Return M and F by frequency, where M u = F x."""
        n, m = self._n, self._m
        on_states, on_inputs = by_lag(pad_columns(K, len(self._scale) + m), n, m)
        return np.eye(m) - response(on_inputs), response(on_states)

    @cached_property
    def _responses(self) -> Array:
        """From input to state, by plant and frequency."""
        A, B = map(response, by_lag(self._rows, self._n, self._m))
        return np.linalg.solve(np.exp(1j * FREQUENCIES)[:, None, None] * np.eye(self._n) - A, B)
