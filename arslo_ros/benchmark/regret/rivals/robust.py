"""The robust method of Dean, Mania, Matni, Recht and Tu (2018), by system level synthesis.

Compared with modestyachts/robust-adaptive-lqr on the same data: ten syntheses, three of them
infeasible and three at the bound, agree in verdict, and in cost to 0.01%. As there, it is told the
true error of its fit. With no feasible law it keeps K0, where their code drops the run.
"""

import math
import warnings
from typing import Any

import numpy as np
from scipy.linalg import block_diag, null_space

from arslo_ros.arrays import Array
from arslo_ros.benchmark.regret.laws import Compensator, Law
from arslo_ros.benchmark.regret.rivals.nominal import Nominal
from arslo_ros.errors import SolveError

TAPS = 12
SMALL_GAIN = 0.98  # γ
FREQUENCIES = 128


class Robust(Nominal):
    """The law of least cost on the estimate that stabilises all plants within its error.

    It has the epochs and noise of `Nominal`. As in the authors' code, it is told the true errors
    of its estimate: `plant` is the true [A B]. `gain` is only what acts on x at once.
    """

    def __init__(self, *problem: Any, plant: Array, **options: Any) -> None:
        super().__init__(*problem, **options)
        self._plant = plant
        self._compensator: Compensator | None = None
        self._disturbances = np.zeros((TAPS - 1) * self._n)  # as estimated, the newest first

    @property
    def law(self) -> Law:
        """K0, until a synthesis has been feasible."""
        return self._compensator or self.gain

    def _feedback(self, x: Array) -> Array:
        if not self._compensator:
            return super()._feedback(x)
        larger = np.concatenate([x, self._disturbances])
        self._disturbances = self._compensator.memory.dot(larger)
        return self._compensator.K.dot(larger)

    def _design(self) -> Array:
        model = self._fit()[0]
        eps_A, eps_B = (np.linalg.norm(M, 2) for M in np.hsplit(model - self._plant, [self._n]))
        self._compensator = realise(synthesise(model, self._Q, self._R, float(eps_A), float(eps_B)))
        return self._compensator.K[:, : self._n]


def synthesise(model: Array, Q: Array, R: Array, eps_A: float, eps_B: float) -> Array:
    """Return the taps [Φx; Φu] from w to [x, u] of least H₂ cost on the estimate [A B].

    They must keep √2 ‖[ε_A Φx; ε_B Φu]‖∞ ≤ γ. Raises SolveError if none do.
    """
    n, d = model.shape
    # Φx[1] = I, Φx[k + 1] = A Φx[k] + B Φu[k], and nothing is left after the last tap.
    dynamics = np.kron(np.eye(TAPS + 1, TAPS), np.eye(n, d))
    dynamics -= np.kron(np.eye(TAPS + 1, TAPS, -1), model)
    impulse = np.eye(len(dynamics), n)
    some = np.linalg.lstsq(dynamics, impulse, rcond=None)[0]
    free = null_space(dynamics)
    if not np.allclose(dynamics @ some, impulse, atol=1e-6):
        raise SolveError(f"no inputs bring the estimate to rest in {TAPS} steps")

    def least(weight: Array) -> Array:
        return some - free @ np.linalg.lstsq(weight @ free, weight @ some, rcond=None)[0]

    sizes, axes = np.linalg.eigh(block_diag(Q, R))
    price = np.kron(np.eye(TAPS), (axes * np.sqrt(sizes.clip(0))).T)
    doubt = np.diag(np.tile([eps_A] * n + [eps_B] * (d - n), TAPS)) * math.sqrt(2) / SMALL_GAIN
    # Least squares settles most cases, in a hundredth of the SDP's time.
    taps = least(price)
    if _peak_gain((doubt @ taps).reshape(TAPS, d, n)) > 1:
        if np.linalg.norm(doubt @ least(doubt), 2) > 1:  # no peak is under the mean
            raise SolveError("no law is robust to errors this large")
        taps = _constrained(taps, free, price, doubt)
    return taps.reshape(TAPS, d, n)


def realise(taps: Array) -> Compensator:
    """Return the law Φu Φx⁻¹: u = Σ Φu[k] ŵ(t + 1 − k), where x = Σ Φx[k] ŵ(t + 1 − k)."""
    n = taps.shape[2]
    of_x, of_u = np.vsplit(np.hstack(list(taps)), [n])
    disturbances = np.eye(of_x.shape[1])  # from [x, the past ŵ] to [ŵ, the past ŵ]
    disturbances[:n, n:] = -of_x[:, n:]
    return Compensator(of_u @ disturbances, disturbances[:-n])


def _peak_gain(taps: Array) -> float:
    """Bound the H∞ norm from above. The cosine covers what lies between the frequencies."""
    response = np.fft.rfft(taps, FREQUENCIES, axis=0)
    peak = np.linalg.svd(response, compute_uv=False).max()
    return float(peak / math.cos(math.pi * TAPS / (2 * FREQUENCIES)))


def _constrained(start: Array, free: Array, price: Array, doubt: Array) -> Array:
    """Solve the SDP, by the bounded real lemma for FIR filters (Dumitrescu, 2007)."""
    import cvxpy as cp  # takes a second to load

    n = start.shape[1]
    d = len(start) // TAPS
    move = cp.Variable((free.shape[1], n))
    weighted = doubt @ start + doubt @ free @ move
    side_by_side = cp.hstack([weighted[k * d : (k + 1) * d] for k in range(TAPS)])
    gram = cp.Variable((TAPS * n, TAPS * n), symmetric=True)
    constraints = [cp.bmat([[gram, side_by_side.T], [side_by_side, np.eye(d)]]) >> 0]
    blocks = [slice(k * n, (k + 1) * n) for k in range(TAPS)]
    for lag in range(TAPS):
        diagonal = sum(gram[pair] for pair in zip(blocks, blocks[lag:], strict=False))
        constraints.append(diagonal == (np.zeros((n, n)) if lag else np.eye(n)))
    scale = np.linalg.norm(price @ start)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(price @ free / scale @ move)), constraints)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # an inaccurate answer is refused below
            problem.solve(solver=cp.SCS, eps=1e-4, max_iters=2500)
    except cp.SolverError as error:
        raise SolveError(f"the robust synthesis failed: {error}") from error
    if problem.status != cp.OPTIMAL:
        raise SolveError(f"the robust synthesis is {problem.status}")
    return start + free @ move.value
