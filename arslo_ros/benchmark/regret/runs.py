"""One run of one method on one linear problem, and what is measured of it.

A gain with history is judged on the larger state. A run has diverged once ‖x‖ passes 10⁶ times its
root mean square under K0 with the warm-up noise, and ends there with infinite regret. So does one
in which a class of the user's raises.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.benchmark.problems import PosedPlant, named_problem
from arslo_ros.benchmark.regret.laws import Law, mean_cost, stabilises
from arslo_ros.benchmark.regret.methods import Controller, make_controller
from arslo_ros.benchmark.regret.own import Guest, GuestError
from arslo_ros.benchmark.regret.rivals.epochs import EpochLearner
from arslo_ros.benchmark.regret.rivals.fixed import FixedGain
from arslo_ros.benchmark.store import Run
from arslo_ros.errors import StateError
from arslo_ros.learning.events import Event
from arslo_ros.lqr.riccati import lyapunov

BLOCK = 1000  # steps between two looks at the state
DIVERGED = 1e6  # times the state's root mean square under K0 with the warm-up noise
TIMES_PER_DECADE = 8
# Spawn keys keep these streams apart from the controller's, which has the same seed.
DISTURBANCE_STREAM, PRIMING_STREAM = (1 << 20,), (1 << 21,)


@dataclass(frozen=True)
class Outcome:
    """What one run measured. Every sum of a run that diverged is infinite from there on."""

    curve: list[float]
    """Σ (u − K*x)ᵀ Ψ* (u − K*x), at each of `log_times(steps)`."""
    cost_regret: float
    """Σ (cost − J*), which has the same mean up to a bounded term, and far more noise."""
    warmup_regret: float
    warmup_steps: int | None
    updates: int
    destabilised: bool
    """Whether a gain that does not stabilise the true plant was ever in use, if only on trial."""
    diverged: bool
    peak_state: float
    peak_after_warmup: float
    cost_ratio: float
    """J(K)/J* of the last gain."""
    optimism: float = 0.0
    """The mean share of its norm by which optimism moved a gain of Arslo's, after warm-up."""
    error: str | None = None
    """What a class of the user's raised, and where."""

    @property
    def regret(self) -> float:
        """The regret at the last step."""
        return self.curve[-1]


def log_times(steps: int) -> Array:
    """Return the step counts at which regret is kept: eight a decade, and `steps` itself."""
    exponents = np.arange(0, np.log10(steps), 1 / TIMES_PER_DECADE)
    return np.unique(np.append(np.rint(10**exponents), steps).astype(int))


def simulate(run: Run) -> Outcome:
    """Run a method from x = 0. Raises SettingsError for an unknown plant, method or option."""
    problem = named_problem(run.plant)
    gains: list[Law] = []
    events: list[Event] = []
    controller = make_controller(
        run.method, problem, run.seed, run.steps, gains.append, events.append
    )
    if problem.priming:
        with suppress(GuestError):  # its first step raises that again
            _prime(controller, problem, _stream(run.seed, PRIMING_STREAM))
    with np.errstate(all="ignore"):
        excess, cost, size = _close_loop(controller, problem, run)
    failure = controller.failure if isinstance(controller, Guest) else None
    # A state that has run away makes most code raise. That run has diverged.
    error = failure.text if failure and np.isfinite(size[: failure.step]).all() else None
    regret = np.append(0.0, excess.cumsum())
    warmup = controller.warmup_steps
    split = run.steps if warmup is None else min(max(warmup - problem.priming, 0), run.steps)
    best = mean_cost(problem, problem.optimum()[0])
    last = controller.law if isinstance(controller, EpochLearner) else controller.gain
    learned = (e for e in events if e.kind == "accepted" and e.step >= split + problem.priming)
    shifts = [event.details.get("optimism", 0.0) for event in learned]
    return Outcome(
        curve=regret[log_times(run.steps)].tolist(),
        cost_regret=float(cost.sum() - run.steps * best),
        warmup_regret=float(regret[split]),
        warmup_steps=warmup,
        updates=controller.updates if isinstance(controller, Arslo) else len(gains),
        destabilised=not all(stabilises(problem, K) for K in gains),
        diverged=bool(np.isinf(size[-1])) and not error,
        peak_state=float(size.max()),
        peak_after_warmup=float(size[split:].max(initial=0.0)),
        cost_ratio=mean_cost(problem, last) / best,
        optimism=float(np.mean(shifts or [0.0])),
        error=error,
    )


def _close_loop(controller: Controller, problem: PosedPlant, run: Run) -> Array:
    """Return three rows with a value a step: the regret's term, the cost, and ‖x‖."""
    (A, B, Q, _) = problem.realised()
    R = problem.R
    n, m = B.shape
    K, P = problem.optimum()
    measured_states = len(problem.A)
    seen = controller.gain.shape[1] if isinstance(controller, FixedGain) else measured_states
    Psi = R + B.T @ P @ B
    rng = _stream(run.seed, DISTURBANCE_STREAM)
    spread = problem.noise_root().T
    bound = DIVERGED * warmup_spread(problem)
    # A row is [x, u, w], so that one product makes the next state.
    block = np.empty((min(BLOCK, run.steps), n + m + measured_states))
    states, inputs = block[:, :n], block[:, n : n + m]
    slots = list(zip(block, states, inputs, strict=True))
    advance = np.hstack([A, B, np.eye(n, measured_states)]).dot
    step = controller.step
    measured = np.full((3, run.steps), np.inf)
    x = np.zeros(n)
    for start in range(0, run.steps, BLOCK):
        count = min(BLOCK, run.steps - start)
        block[:, : n + m] = np.nan
        block[:, n + m :] = rng.standard_normal((len(block), measured_states)) @ spread
        try:
            for row, state, command in slots[:count]:
                state[...] = x
                command[...] = step(x[:seen])
                x = advance(row)
        except (StateError, GuestError):
            pass  # the state overflowed, or the class raised: the rest of the block is not a number
        size = np.sqrt(np.square(states[:, :measured_states]).sum(axis=1))
        cost = _quadratic(states, Q) + _quadratic(inputs, R)
        values = np.array([_quadratic(inputs - states @ K.T, Psi), cost, size])
        sound = np.logical_and.accumulate((size < bound) & np.isfinite(cost))[:count].sum()
        measured[:, start : start + sound] = values[:, :sound]
        if sound < count:
            break
    return measured


def _prime(controller: Controller, problem: PosedPlant, rng: np.random.Generator) -> None:
    """Show the controller the free transitions, and let it choose a gain."""
    n, m = problem.B.shape
    x = np.zeros(n)
    spread = problem.noise_root()
    K = problem.K0 if problem.priming_gain is None else problem.priming_gain
    for _ in range(problem.priming):
        u = K @ x + problem.excitation * rng.standard_normal(m)
        controller.observe(x, u)
        x = problem.A @ x + problem.B @ u + spread @ rng.standard_normal(n)
    controller.skip()
    controller.update()


def _stream(seed: int, key: tuple[int]) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def _quadratic(rows: Array, M: Array) -> Array:
    return np.einsum("ti,ti->t", rows @ M, rows)


def warmup_spread(problem: PosedPlant) -> float:
    """Return the root mean square of the state under K0, with noise of deviation `excitation`."""
    _, B, _, W = problem.realised()
    pushes = B * problem.excitation
    return float(np.sqrt(lyapunov(problem.first_loop().T, W + pushes @ pushes.T).trace()))
