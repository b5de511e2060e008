"""The plants on which a gain is judged: the estimate, its rivals and draws from its posterior."""

import math
from functools import cached_property

import numpy as np

from arslo_ros.analysis.models.rivals import Rival
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.history import history_of, pad_columns

__all__ = ["Panel", "radius_of"]

MOST_DRAWS, FEWEST_DRAWS = 32, 6
FULL_SIZE = 30  # entries of the state; past it there are fewer draws
DOUBLINGS = 18
FREQUENCIES = np.r_[np.geomspace(1e-4, 0.3, 90, endpoint=False), np.linspace(0.3, math.pi, 70)]


def radius_of(model: Model) -> float:
    """Return the radius within which the poles of a rival of `model` count as stable.

    Friction and drifting loads leave poles near 1 that no gain moves, and no data can place.
    """
    return 1 + (2 / min(model.count, 2000) if model.structure.past_states else 0.0)


class Panel:
    """Plants with the history of `design`. The estimate is first, then the rivals, then draws.

    With no `rng` there are no draws, and the estimate is no more than a rival itself.

    Attributes:
        fitted: How many of them are fitted models.
    """

    def __init__(
        self, design: Design, rivals: list[Rival], rng: np.random.Generator | None
    ) -> None:
        self.design, self.rivals = design, rivals
        model, size = design.model, len(design.A)
        self._n, self._m = model.n, model.m
        self._history = history_of(design.B.T, model.n)
        count = int(np.clip(MOST_DRAWS * (FULL_SIZE / size) ** 2, FEWEST_DRAWS, MOST_DRAWS))
        drawn = model.draw(count // 2, rng) if rng else np.zeros((0, *model.theta.T.shape))
        # As in the certificate, half are centred on the simplest plant, which has the integrators.
        draws = model.theta.T + np.concatenate((drawn, model.simplest - drawn if rng else drawn))
        models = [model, *(rival.model for rival in rivals)]
        fitted = [each.theta.T @ each.selector(self._history) for each in models]
        self.fitted = len(fitted)
        self._rows = np.concatenate((fitted, draws @ model.selector(self._history)))[..., :-1]
        self._slack = np.full((len(self._rows), 1, 1), 1.0)
        self._slack[1 if rng else 0 :] = radius_of(model)
        states, inputs = np.sqrt(model.W.diagonal()), np.ones(model.m)
        pushes = np.linalg.norm(self._by_lag(self._rows[:1])[1][0] / states[:, None], axis=(0, 1))
        np.divide(inputs, pushes, out=inputs, where=pushes > 0)
        self._scale = np.resize(np.r_[states, inputs], size)

    def __len__(self) -> int:
        return len(self._rows)

    def loops(self, K: Array, plants: slice = slice(None)) -> Array:
        """Return A + B K of each plant."""
        design, size, rows = self.design, len(self._scale), self._rows[plants]
        K = pad_columns(K, size)
        loops = np.repeat((design.A + design.B @ K)[None], len(rows), axis=0)
        loops[:, : self._n] = rows[..., :size] + rows[..., size:] @ K
        return loops

    def costs(self, K: Array) -> Array:
        """Return the mean cost of a step under `K` on each plant; inf where it is unstable."""
        design, scale = self.design, self._scale
        K = pad_columns(K, len(scale))
        power = self.loops(K) / self._slack * (scale / scale[:, None])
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

    def disk_margins(self, K: Array, count: int | None = None, slowest: float = 0.0) -> Array:
        """Return the least disk margin over the inputs, on each plant or on the first `count`.

        It means nothing on a plant that `K` does not stabilise. The loop is cut at the plant's
        input: the gain goes on remembering what it commanded. `slowest` is in radians a step.
        """
        memory, feedback = self._controller(K)
        S = np.linalg.solve(memory - feedback @ self._responses[:count], memory[None])
        return 1 / np.abs(np.einsum("kfii->kfi", S)[:, slowest <= FREQUENCIES] - 0.5).max(
            axis=(1, 2)
        )

    def sensor_margin(self, K: Array) -> float:
        """Return the least disk margin over the sensors, on the estimate.

        It is near 0 for a gain whose large terms cancel, which a filter on one sensor would upset.
        """
        (memory, feedback), G = self._controller(K), self._responses[0]
        T = np.einsum("fij,fji->fi", G, np.linalg.solve(memory - feedback @ G, feedback))
        return float(1 / np.abs(T + 0.5).max())

    def _controller(self, K: Array) -> tuple[Array, Array]:
        """Return M and F by frequency, where M u = F x."""
        on_states, on_inputs = self._by_lag(pad_columns(K, len(self._scale) + self._m)[None])
        memory = np.eye(self._m) - np.tensordot(self._backward, on_inputs[0], 1)
        return memory, np.tensordot(self._backward, on_states[0], 1)

    @cached_property
    def _backward(self) -> Array:
        return np.exp(-1j * np.outer(FREQUENCIES, np.arange(self._history + 1)))

    @cached_property
    def _responses(self) -> Array:
        """From input to state, by plant and frequency."""
        A, B = (np.einsum("fl,klij->kfij", self._backward, M) for M in self._by_lag(self._rows))
        return np.linalg.solve(np.exp(1j * FREQUENCIES)[:, None, None] * np.eye(self._n) - A, B)

    def _by_lag(self, rows: Array) -> tuple[Array, Array]:
        """Split matrices on [ξ, u] into those on each lag of the state, and of the input."""
        m = self._m
        steps = np.roll(rows, m, axis=-1).reshape(*rows.shape[:2], -1, m + self._n).swapaxes(1, 2)
        return steps[..., m:], steps[..., :m]
