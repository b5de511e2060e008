import json
import math
import pickle
import re
from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from arslo_ros import Arslo
from arslo_ros.benchmark.paper.claims import EXPERIMENTS
from arslo_ros.benchmark.paper.claims_runs import ClaimsExperiment, simulate
from arslo_ros.errors import SettingsError, SolveError
from arslo_ros.learning import theory_solves
from arslo_ros.learning.theory import TheoryTuning, epochs_of, solves
from arslo_ros.lqr.conic import solve_dual, solve_primal
from arslo_ros.plants.catalog import linear_plant
from arslo_ros.theory.constants import Problem, tune

SCALAR = linear_plant("scalar")
KNOWN = {"tuning": "theory", "noise_std": 1.0, "theta_bound": math.sqrt(1.25), "b_bound": 1.0}
TRUTH = [[0.5, 1.0]]
SCALED = {"initial_estimate": TRUTH, "rho_bar": 6, "a_scale": 5e-12, "p_scale": 3e-3}


def scalar_controller(**options):
    return Arslo([[0.0]], 1.0, 1.0, **KNOWN | options)


def play(controller, steps, pole=0.5):
    x = np.zeros(1)
    for noise in np.random.default_rng(99).standard_normal(steps):
        x = pole * x + controller.step(x) + noise


@pytest.mark.slow
def test_the_papers_warm_up_cannot_end_and_says_so():
    run = simulate(ClaimsExperiment(SCALAR, {"kappa0": 3.0}), 0, 2000)
    warning = next(event for event in run.events if event.kind == "warning")
    assert warning.step == 0
    assert 1e19 < float(re.search(r"cannot end.* (\S+) steps", warning.reason)[1]) < 3.02e35
    assert (run.controller.phase, run.controller.updates) == ("warmup", 0)
    assert "void" not in run.controller.status()["guarantee"]
    assert run.inputs.var() == pytest.approx(2 * 3.0**2, rel=0.1)


@pytest.mark.slow
def test_warm_up_stops_at_the_first_doubling_where_the_ball_is_small_enough():
    experiment = EXPERIMENTS["gentle, ARSLO⁺(6)"]
    experiment = replace(experiment, options=experiment.options | {"a_scale": 5e-11})
    run = simulate(experiment, 0, 1500)
    theta = math.sqrt(0.02)
    problem = Problem(n=1, m=1, noise_std=1.0, theta_bound=theta, b_bound=0.1)
    z, ridge, checks, last = np.hstack((run.states[:-1], run.inputs)), theta**-2, [], 1.0
    for t in range(1, 1500):
        V = ridge * np.eye(2) + z[:t].T @ z[:t]
        if (growth := np.linalg.det(V) / ridge**2) <= 2 * last:
            continue
        last, checks = growth, [*checks, t]
        estimate = np.linalg.solve(V, z[:t].T @ run.states[1 : t + 1]).T
        r = (math.sqrt(2 * math.log(growth / 0.05)) + 1) ** 2
        ball = math.sqrt(r / np.linalg.eigvalsh(V)[0])
        U = (ball**2 + 2 * theta * ball) * np.eye(2)
        P = solve_dual(*np.hsplit(estimate, 2), np.diag([1.0, 20.0]), U, "spectral").P
        x1 = abs(run.states[t, 0])
        if (
            ball
            <= tune(problem, math.sqrt(2 * P.item()), 6, first_state_norm=x1, a_scale=5e-11).epsilon
        ):
            break
    solves = [event for event in run.events if event.kind in ("refused", "accepted")]
    assert len(checks) > 3
    assert [event.step for event in solves[: len(checks)]] == checks
    assert run.controller.warmup_steps == checks[-1]
    assert_allclose(solves[len(checks) - 1].details["estimate"], estimate)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "steps"), [("scalar, ARSLO", 8000), ("laplacian, ARSLO⁺(6)", 8000)]
)
def test_a_run_follows_the_algorithm_box_line_by_line(name, steps):
    experiment = EXPERIMENTS[name]
    run = simulate(experiment, 0, steps)
    settings, constants = run.controller.settings, run.controller.status()["constants"]
    n, theta, ridge = settings.n, settings.theta_bound, constants["ridge"]
    C, first = block_diag(run.plant.Q, run.plant.R), np.array(settings.initial_estimate)
    lead, power = (5120, 10) if settings.algorithm == "arslo" else (640, settings.rho_bar + 2)
    V, moment, last = ridge * np.eye(len(C)), ridge * first.T, -math.inf
    epochs, white = epochs_of(run.events), []
    assert len(epochs) >= 3
    for t, (x, u) in enumerate(zip(run.states, run.inputs, strict=False)):
        growth = np.linalg.slogdet(V / ridge)[1]
        noise = math.sqrt(2 * n * (math.log(n / 0.05) + growth)) if t else 0
        r, norm_V = (noise + math.sqrt(ridge) * constants["epsilon"]) ** 2, np.linalg.norm(V, 2)
        if growth > last + math.log(1 + constants["beta"]):
            last, epoch = growth, epochs.pop(0)
            U = (r + 2 * theta * math.sqrt(r * norm_V)) * np.linalg.inv(V)
            model = np.hsplit(np.linalg.solve(V, moment).T, [n])
            K, P = solve_primal(*model, C, U).K, solve_dual(*model, C, U, "spectral").P
            assert epoch.start == t
            assert_allclose(epoch.K, K, atol=1e-4)
            assert_allclose(epoch.P, P, atol=1e-4)
            norm_P = np.linalg.norm(P, 2)  # α₀ = 1
        p_bar = lead * (2 * norm_P) ** (power / 2) * theta * math.sqrt(r * norm_V)
        Gamma = settings.p_scale * p_bar / (t + 1 + constants["c_bar"])
        Gamma = Gamma * (K @ K.T + norm_P * np.eye(len(K)))
        white.append((u - K @ x) @ np.linalg.solve(Gamma, u - K @ x) / len(K))
        z = np.r_[x, u]
        V, moment = V + np.outer(z, z), moment + np.outer(z, run.states[t + 1])
    assert not epochs
    assert np.mean(white) == pytest.approx(1, abs=0.05)
    checkpoint, tuning = run.controller.checkpoint(), TheoryTuning(settings)
    tuning.load_state(checkpoint.tuning)
    factor = tuning.noise_factor(checkpoint.statistics)
    assert_allclose(factor @ factor.T, Gamma, rtol=1e-4, atol=1e-5 * Gamma.max())


@pytest.mark.parametrize(
    ("options", "ridge"),
    [({"algorithm": "arslo"}, 2.902e20), ({"rho_bar": 0}, 8.750e33), ({"rho_bar": 4}, 1.223e29)],
)
def test_from_the_truth_it_plays_the_optimal_gain_with_the_papers_constants(options, ridge):
    controller = scalar_controller(initial_estimate=TRUTH, **options)
    play(controller, 100)
    status = json.loads(json.dumps(controller.status(), allow_nan=False))
    assert (controller.phase, controller.warmup_steps, controller.updates) == ("learning", 0, 1)
    assert controller.gain.item() == pytest.approx(2 - math.sqrt(4.0625) - 0.25)
    assert status["constants"]["ridge"] == pytest.approx(ridge, rel=1e-3)
    assert "initial_estimate is within" in status["guarantee"]
    assert not status["warnings"]


@pytest.mark.parametrize("rho_bar", [0, 3.5, 7.9])
def test_it_runs_at_kappa_1000(rho_bar):
    controller = Arslo([[0.0]], 5e5, 1.0, **KNOWN, initial_estimate=TRUTH, rho_bar=rho_bar)
    play(controller, 20)
    assert controller.status()["constants"]["kappa"] == pytest.approx(1000)
    assert np.isfinite(controller.step([1.0])).all()


@pytest.mark.parametrize("factor", ["a_scale", "p_scale", "optimism"])
def test_any_factor_voids_the_guarantee(factor):
    status = scalar_controller(**{factor: 0.5}).status()
    assert status["guarantee"] == "void"
    assert any("guarantee is void" in warning for warning in status["warnings"])


@pytest.mark.parametrize(
    ("options", "error", "named"),
    [
        ({"noise_std": None}, SettingsError, "σ"),
        ({"theta_bound": None}, SettingsError, "ϑ"),
        ({"delta": 0.34}, SettingsError, "delta"),
        ({"initial_estimate": [[2.0, 0.0]]}, SolveError, "initial_estimate"),
        ({"noise_std": 1e-200}, SettingsError, "σ"),
    ],
)
def test_bad_input_names_the_quantity(options, error, named):
    with pytest.raises(error, match=named):
        scalar_controller(**options)


@pytest.mark.slow
def test_a_gain_that_fails_even_the_estimate_is_refused():
    options = {"algorithm": "arslo", "a_scale": 2e-9, "p_scale": 1e-6}
    run = simulate(ClaimsExperiment(SCALAR, options, start_error=0.01), 0, 1000)
    assert any("does not stabilise the estimate" in event.reason for event in run.events)
    assert abs(0.5 + run.controller.gain.item()) < 1


def test_a_diverging_plant_ends_in_the_stop_and_no_solve_raises():
    controller = Arslo([[0.7]], 1.0, 1.0, **KNOWN)
    play(controller, 100, pole=30)
    assert (controller.phase, controller.updates) == ("stopped", 0)


def test_a_checkpoint_resumes_with_the_same_constants_and_schedule(tmp_path):
    first, second = scalar_controller(**SCALED), scalar_controller(**SCALED)
    play(first, 1500)
    first.save(tmp_path / "saved")
    second.load(tmp_path / "saved")
    assert first.updates >= 2
    assert second.status() == first.status()
    second.step([0.0])
    assert (second.phase, second.updates) == ("learning", first.updates)
    assert second.gain == first.gain


class LateWorker:
    """Passes solves through pickle, as a process does, and finishes them when told."""

    def submit(self, solve):
        self.solve, self.future = pickle.loads(pickle.dumps(solve)), Future()
        return self.future


def test_k0_plays_until_a_worker_delivers_and_a_lost_solve_is_asked_again():
    worker = LateWorker()
    controller = scalar_controller(executor=worker, **SCALED)
    play(controller, 5)
    worker.future.set_exception(RuntimeError("killed"))
    play(controller, 20)
    assert (controller.phase, controller.gain.item()) == ("warmup", 0)
    worker.future.set_result(pickle.loads(pickle.dumps(worker.solve())))
    controller.step([0.0])
    assert controller.phase == "learning"
    assert controller.gain.item() < -0.1


def test_near_a_limit_it_falls_back_and_warms_up_without_the_estimate():
    controller = scalar_controller(initial_estimate=TRUTH, state_limit=100.0)
    play(controller, 10)
    controller.step([90.0])
    assert controller.phase == "fallback"
    play(controller, 1000)
    assert (controller.phase, controller.gain.item()) == ("warmup", 0)
    assert "cannot end" in controller.status()["warnings"][0]


def eventful_commands():
    controller = scalar_controller(state_limit=100.0, input_limit=25.0, **SCALED)
    x, commands = np.zeros(1), []
    for step, noise in enumerate(np.random.default_rng(9).standard_normal(700)):
        if step == 100:
            controller.setpoint = 20.0
        if 300 <= step < 400:
            controller.setpoint = 20 * math.cos((step - 300) / 10)
        if step in (500, 510):  # near the limit under the learned gain, and then under K0
            x = controller.setpoint + 85
        commands.append(controller.step(x).item())
        x = 0.5 * x + commands[-1] + noise
    return np.array(commands)[[99, 120, 299, 350, 499, 505, 510, 699]]


@pytest.mark.slow
def test_it_gives_the_commands_of_the_first_release():
    released = [0.15619, 0.80769, 6.421, -0.417, -3.74455, 0.0, -25.0, 0.28205]
    assert eventful_commands() == pytest.approx(released, abs=1e-4)


def test_the_names_in_the_first_table_of_equations_still_import():
    assert theory_solves.update is solves.update
    assert theory_solves.try_to_end_warmup is solves.try_to_end_warmup
