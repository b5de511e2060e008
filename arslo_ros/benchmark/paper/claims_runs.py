"""Seeded runs of the theory tuning, scaled so that it really updates, and what each run shows."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.runs import DISTURBANCE_STREAM
from arslo_ros.control.arslo import Arslo
from arslo_ros.learning.events import Event
from arslo_ros.learning.theory import epochs_of
from arslo_ros.lqr.riccati import average_cost, optimal_gain
from arslo_ros.plants.catalog import LinearSystem
from arslo_ros.theory.bounds import state_bound
from arslo_ros.theory.confidence import Ellipsoid
from arslo_ros.theory.constants import cost_floor, kappa_of
from arslo_ros.theory.regret import decompose
from arslo_ros.theory.stability import gamma_of, strong_stability


@dataclass(frozen=True)
class ClaimsExperiment:
    """A plant with unit noise, and the options that the tuning is given beyond the truth.

    With `start_error`, Θ₀ lies that far from the truth in a random direction, and warm-up is
    skipped.
    """

    plant: LinearSystem
    options: dict[str, Any]
    start_error: float | None = None


class ClaimsRun(NamedTuple):
    """A run. `states` has one row more than `inputs`."""

    plant: LinearSystem
    states: Array
    inputs: Array
    events: list[Event]
    controller: Arslo


class ClaimRatios(NamedTuple):
    """What one run shows after warm-up. Each ratio is the run's worst; the claim is at most 1."""

    warmup_steps: int
    updates: int
    withheld: int  # updates that failed or were refused, and so escape the measures below
    distance: float  # of the truth from the ellipsoid's centre, over the radius
    value: float  # σ² tr P over J*
    kappa: float  # over κ*
    gamma: float  # γ* over it
    state: float  # ‖x_t‖ over its bound
    regret: float  # over R1 + … + R6 and the omitted terms
    late_updates: float  # those of the last decade of t, over what det V ∝ t^(n+m) would give
    exponent: float  # of the growth of λmin(V_t) over the last three doublings of t
    regret_exponent: float  # over the last decade of t, of Σ (u − K*x)ᵀ Ψ* (u − K*x)
    over_k0: float  # that sum, over what K0 alone pays in as many steps on average


def simulate(experiment: ClaimsExperiment, seed: int, steps: int) -> ClaimsRun:
    """Run the loop from x = 0. Unless the options say otherwise, it is told the true σ and ϑ."""
    plant = experiment.plant
    truth = np.hstack((plant.A, plant.B))
    n, m = plant.B.shape
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=DISTURBANCE_STREAM))
    options: dict[str, Any] = {
        "noise_std": 1.0,
        "theta_bound": np.linalg.norm(truth, 2),
        "b_bound": np.linalg.norm(plant.B, 2),
    }
    if experiment.start_error is not None:
        error = rng.standard_normal(truth.shape)
        options["initial_estimate"] = truth + experiment.start_error * error / np.linalg.norm(error)
    events: list[Event] = []
    options |= {"tuning": "theory", "seed": seed, "on_event": events.append} | experiment.options
    controller = Arslo(plant.K0, plant.Q, plant.R, **options)
    states, inputs = np.zeros((steps + 1, n)), np.zeros((steps, m))
    for t, noise in enumerate(rng.standard_normal((steps, n))):
        inputs[t] = controller.step(states[t])
        states[t + 1] = plant.A @ states[t] + plant.B @ inputs[t] + noise
    return ClaimsRun(plant, states, inputs, events, controller)


def examine(run: ClaimsRun) -> ClaimRatios | None:
    """Compare a run with the true plant. None if its warm-up never ended."""
    epochs = epochs_of(run.events)
    if not epochs:
        return None
    A = run.plant.A
    B = run.plant.B
    Q = run.plant.Q
    R = run.plant.R
    first = epochs[0].start
    status = run.controller.status()
    K_star, P_star = optimal_gain(A, B, Q, R)
    kappa = kappa_of(P_star, cost_floor(Q, R))
    shown = [strong_stability(A, B, epoch.K, epoch.P) for epoch in epochs]
    gamma = min(stability.gamma for stability in shown)
    x = run.states[first:]
    u = run.inputs[first:]
    beta = status["constants"]["beta"]
    terms = decompose(
        A, B, R, noise_std=1.0, beta=beta, states=run.states, inputs=run.inputs, epochs=epochs
    )
    regret = np.vdot(x[:-1] @ Q, x[:-1]) + np.vdot(u @ R, u) - len(u) * P_star.trace()
    regret_bound = sum(term[-1] for term in terms)
    late = sum(epoch.start - first > len(u) / 10 for epoch in epochs)
    errors = u - x[:-1] @ K_star.T
    paid = ((errors @ (R + B.T @ P_star @ B)) * errors).sum(axis=1).cumsum()
    k0_loss = average_cost(A, B, Q, R, run.plant.K0, run.plant.W) - P_star.trace()
    return ClaimRatios(
        warmup_steps=first,
        updates=len(epochs),
        withheld=sum(e.kind in ("refused", "failed") and e.step > first for e in run.events),
        distance=max(ellipsoid.distance(np.hstack((A, B))) for ellipsoid in _ellipsoids(run)),
        value=max(epoch.P.trace() for epoch in epochs) / P_star.trace(),
        kappa=max(stability.kappa for stability in shown) / kappa,
        gamma=gamma_of(kappa) / gamma if gamma > 0 else math.inf,
        state=_state_ratio(run, kappa),
        regret=1 + (regret - regret_bound) / abs(regret_bound),
        late_updates=late / (1 + sum(B.shape) * math.log(10) / math.log1p(beta)),
        exponent=_least_eigenvalue_exponent(np.hstack((x[:-1], u))),
        regret_exponent=math.log10(paid[-1] / paid[max(len(u) // 10 - 1, 0)]),
        over_k0=paid[-1] / (len(u) * k0_loss),
    )


def _ellipsoids(run: ClaimsRun) -> list[Ellipsoid]:
    updates = [event.details for event in run.events if event.kind == "accepted"]
    return [Ellipsoid(np.array(d["estimate"]), np.array(d["V"]), d["radius"]) for d in updates]


def _state_ratio(run: ClaimsRun, kappa: float) -> float:
    A = run.plant.A
    B = run.plant.B
    epochs = epochs_of(run.events)
    x = run.states[epochs[0].start :]
    lengths = np.diff([*(epoch.start for epoch in epochs), len(run.inputs)])
    loops = np.repeat([A + B @ epoch.K for epoch in epochs], lengths, axis=0)
    disturbances = x[1:] - np.einsum("tij,tj->ti", loops, x[:-1])
    settings = run.controller.settings
    rho_bar = None if settings.algorithm == "arslo" else settings.rho_bar
    bound = state_bound(kappa, rho_bar, x[0], disturbances)
    return float((np.linalg.norm(x[1:], axis=1) / bound[1:]).max())


def _least_eigenvalue_exponent(z: Array) -> float:
    """The p in λmin ≈ c + tᵖ, from its rise over each doubling of t, which leaves c out."""
    times = np.ceil(len(z) / np.array([8, 4, 2, 1])).astype(int)
    rises = np.diff([np.linalg.eigvalsh(z[:t].T @ z[:t])[0] for t in times])
    return float(np.polyfit(np.log(times[1:]), np.log(np.maximum(rises, 1e-300)), 1)[0])
