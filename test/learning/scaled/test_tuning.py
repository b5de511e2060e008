import json
import math
import pickle
from concurrent.futures import Future

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, solve_discrete_are

from arslo_ros import Arslo, SettingsError, SolveError
from arslo_ros.learning.scaled.frame import UnitFrame
from arslo_ros.learning.theory import epochs_of
from arslo_ros.lqr.conic import solve_dual, solve_primal
from arslo_ros.lqr.riccati import average_cost

A = np.array([[1.02, 0.3, 0.0], [0.0, 0.6, 0.4], [0.0, 0.0, 0.5]])
B = np.array([[0.0, 0.3], [0.5, 0.0], [1.0, 0.5]])
Q, R = np.diag([2.0, 1.0, 1.0]), np.diag([1.0, 3.0])
K0 = np.array([[-0.05, -0.05, 0.0], [-0.05, 0.0, 0.0]])
TRUE_BOUNDS = {
    "noise_std": 1.0,
    "theta_bound": np.linalg.norm(np.c_[A, B], 2),
    "b_bound": np.linalg.norm(B, 2),
}


class Run:
    """A closed loop, in units in which x and u are multiplied by `units`."""

    def __init__(self, units=(1,) * 5, tuning="scaled", **options):
        self.x_unit, self.u_unit = x, u = np.split(np.array(units, dtype=float), [3])
        problem = K0 * np.outer(u, 1 / x), Q / np.outer(x, x), R / np.outer(u, u)
        self.events, self.states, self.inputs = [], [np.zeros(3)], []
        self.controller = Arslo(*problem, tuning=tuning, on_event=self.events.append, **options)
        self._rng = np.random.default_rng(5)

    def play(self, steps, noise=1.0):
        for w in noise * self._rng.standard_normal((steps, 3)):
            self.inputs.append(self.controller.step(self.states[-1] * self.x_unit) / self.u_unit)
            self.states.append(A @ self.states[-1] + B @ self.inputs[-1] + w)
        return self

    @property
    def accepted(self):
        return [event for event in self.events if event.kind == "accepted"]


def cost_ratio(K):
    return average_cost(A, B, Q, R, K, np.eye(3)) / solve_discrete_are(A, B, Q, R).trace()


@pytest.mark.parametrize("algorithm", ["arslo_plus", "arslo"])
@pytest.mark.parametrize("start", [{}, {"initial_estimate": np.c_[A, B] + 1e-3}])
def test_with_all_factors_at_1_and_the_true_bounds_an_epoch_is_the_theory_tunings(algorithm, start):
    options = TRUE_BOUNDS | start | {"algorithm": algorithm}
    ours, theirs = Run(unscaled="all", **options).play(60), Run(tuning="theory", **options).play(60)
    assert len(theirs.accepted) == len(ours.accepted) == len(start)
    assert_allclose(ours.inputs, theirs.inputs, rtol=1e-12)
    for one, other in zip(ours.accepted, theirs.accepted, strict=True):
        for key in ("gain", "P", "V", "estimate", "radius", "mu"):
            assert_allclose(one.details[key], other.details[key], rtol=1e-12)
        status = ours.controller.status()
        assert status["constants"].items() <= theirs.controller.status()["constants"].items()
        assert set(status["log10_factors"].values()) == {0}
        noises = (run.inputs[-1] - run.controller.gain @ run.states[-2] for run in (ours, theirs))
        assert_allclose(*noises, rtol=1e-3, atol=0)
    assert not np.allclose(Run(**options).play(60).inputs, theirs.inputs)


@pytest.mark.slow
def test_with_the_same_given_factors_warm_up_and_every_update_are_the_theory_tunings():
    known = {"noise_std": 1, "theta_bound": 0.15, "b_bound": 0.1, "rho_bar": 6}
    known |= {"a_scale": 2e-11, "p_scale": 1e-3}
    runs = []
    for options in ({"tuning": "theory"}, {"tuning": "scaled", "unscaled": "all"}):
        controller, x, commands = Arslo(0.0, 1.0, 20.0, **known, **options), np.zeros(1), []
        for w in np.random.default_rng(0).standard_normal(1500):
            commands.append(controller.step(x))
            x = 0.1 * (x + commands[-1]) + w
        assert controller.warmup_steps > 0 and controller.updates >= 3
        runs.append(commands)
    assert_allclose(*runs, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("options", "power"), [({}, 2), ({"algorithm": "arslo"}, 8)])
def test_in_its_own_units_a_run_follows_the_algorithm_box_times_its_factors(options, power):
    run = Run(**options).play(2500)
    saved = run.controller.checkpoint().tuning["standing"][0]
    frame, constants = UnitFrame.from_json(saved, 3, 2), run.controller.status()["constants"]
    T, S, theta, sigma = frame.T, frame.S, frame.theta_bound, np.linalg.norm(frame.W, 2) ** 0.5
    back = np.linalg.inv(block_diag(T, S))
    C = back.T @ block_diag(Q, R) @ back
    alpha0, lead, exponent = np.linalg.eigvalsh(C)[0], *((5120, 10) if options else (640, 4))
    updates, first = run.accepted, run.controller.warmup_steps
    V = constants["ridge"] * np.eye(5)
    moment, last, white = V @ (T @ updates[0].details["estimate"] @ back).T, -math.inf, []
    assert len(updates) >= 4
    assert constants["beta"] == pytest.approx(1 if options else 4)
    for t in range(first, 2500):
        x, u = T @ run.states[t], S @ run.inputs[t]
        growth, norm_V = np.linalg.slogdet(V / constants["ridge"])[1], np.linalg.norm(V, 2)
        noise = math.sqrt(6 * (math.log(3 / 0.05) + growth)) if t > first else 0
        r = sigma**2 * (noise + math.sqrt(2 * 3 * 5)) ** 2
        if growth > last + math.log(1 + constants["beta"]):
            last, event = growth, updates.pop(0)
            factors = event.details["log10_factors"]
            U = 10 ** factors["mu"] * (r + 2 * theta * math.sqrt(r * norm_V)) * np.linalg.inv(V)
            model = np.hsplit(np.linalg.solve(V, moment).T, [3])
            K, P = solve_primal(*model, C, U).K, solve_dual(*model, C, U, "spectral").P
            assert event.step == t
            assert_allclose(S @ event.details["gain"], K @ T, rtol=2e-3, atol=2e-4)
            best = solve_discrete_are(*model, C[:3, :3], C[3:, 3:])
            share = np.linalg.eigvals(np.linalg.solve(C, best.trace() * U)).real.max()
            assert share == pytest.approx(1 / (4 * 2 ** (power / 2)))
        size = np.linalg.norm(P, 2) / alpha0
        p_bar = 10 ** factors["p_bar"] * lead * (2 * size) ** (exponent / 2) * theta
        Gamma = p_bar * math.sqrt(r * norm_V) / (t - first + 1 + constants["c_bar"])
        white.append((u - K @ x) @ np.linalg.solve(Gamma * (K @ K.T + size * np.eye(2)), u - K @ x))
        V, moment = (
            V + np.outer(np.r_[x, u], np.r_[x, u]),
            moment + np.outer(np.r_[x, u], T @ run.states[t + 1]),
        )
    assert not updates
    assert np.mean(white) == pytest.approx(2, rel=0.08)


def test_it_learns_the_optimal_gain_from_k0_q_and_r_alone_with_no_trial():
    run = Run().play(1000)
    assert cost_ratio(K0) > 1.5 and cost_ratio(run.controller.gain) < 1.03
    assert len(epochs_of(run.events)) == run.controller.updates > 3
    assert {event.kind for event in run.events} == {"start", "phase", "refused", "accepted"}
    status = json.loads(json.dumps(run.controller.status(), allow_nan=False))
    assert status["guarantee"].startswith("none") and not status["warnings"]
    assert max(status["log10_factors"].values()) < 0


def test_the_units_of_the_states_and_inputs_change_nothing():
    plain, odd = Run().play(300), Run(units=(100, 0.01, 3, 0.02, 50)).play(300)
    assert plain.controller.updates == odd.controller.updates > 1
    assert_allclose(odd.inputs, plain.inputs, rtol=1e-4, atol=1e-6)


def test_a_smaller_disturbance_makes_the_whole_run_smaller():
    assert_allclose(
        Run().play(200, 1e-6).inputs, 1e-6 * np.array(Run().play(200).inputs), 1e-4, 1e-12
    )


@pytest.mark.parametrize("noise", [0.0, 1e-3])
def test_a_quiet_plant_that_starts_far_away_is_learned_and_brought_to_rest(noise):
    run = Run()
    run.states[0] += 5
    run.play(400, noise)
    assert run.controller.phase == "learning"
    assert max(cost_ratio(np.array(event.details["gain"])) for event in run.accepted) < 1.5
    assert np.abs(run.states[-1]).max() < 0.05


def test_a_plant_that_never_moves_gets_no_noise_and_a_warning():
    run = Run().play(30, 0.0)
    assert not np.any(run.inputs)
    assert [e.reason for e in run.events if e.kind == "warning" and "noise_std" in e.reason]


@pytest.mark.slow
def test_a_warm_up_that_cannot_end_says_so():
    controller = Arslo(0.0, 1.0, 1.0, tuning="scaled", unscaled="a")
    x = np.zeros(1)
    for w in np.random.default_rng(0).standard_normal(2100):
        x = 0.5 * x + controller.step(x) + w
    assert controller.phase == "warmup"
    assert "not ending" in controller.status()["warnings"][0]


def test_each_setting_moves_its_own_constant():
    def first(**options):
        run = Run(**TRUE_BOUNDS, initial_estimate=np.c_[A, B], **options).play(2)
        noise = run.inputs[0][0]  # as x = 0
        return run.controller.status()["constants"] | {
            "mu": run.accepted[0].details["mu"],
            "eta": noise,
        }

    rule = first()
    assert first(a_scale=3)["ridge"] == pytest.approx(9 * rule["ridge"], rel=0.1)
    assert first(beta_scale=3)["beta"] == pytest.approx(3 * rule["beta"])
    assert first(optimism=2)["mu"] == pytest.approx(2 * rule["mu"])
    assert first(p_scale=4)["eta"] == pytest.approx(2 * rule["eta"])
    assert first(rho_bar=4)["ridge"] == pytest.approx(2 * rule["ridge"])
    for name, key in (("a", "ridge"), ("beta", "beta"), ("p", "eta")):
        assert abs(first(unscaled=name)[key]) > 100 * abs(rule[key])


@pytest.mark.parametrize("steps", [20, 400])
def test_a_checkpoint_resumes_with_the_same_constants_and_model(tmp_path, steps):
    first, second = Run().play(steps), Run()
    first.controller.save(tmp_path / "saved")
    second.controller.load(tmp_path / "saved")
    assert first.controller.phase == ("warmup" if steps == 20 else "learning")
    assert second.controller.status() == first.controller.status()
    assert_allclose(second.controller.model.B, first.controller.model.B)
    assert second.play(600).controller.updates > first.controller.updates


def test_its_solves_go_through_pickle_as_to_a_worker_process():
    class Worker:
        def submit(self, solve):
            future = Future()
            future.set_result(pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(solve))())))
            return future

    assert cost_ratio(Run(executor=Worker()).play(500).controller.gain) < 1.1


def test_near_a_limit_it_falls_back_to_k0_and_learns_anew():
    run = Run(state_limit=200.0).play(400)
    assert run.controller.phase == "learning"
    run.states[-1] = np.array([170.0, 0, 0])
    assert_allclose(run.play(1).controller.gain, K0)
    assert run.play(800).controller.phase == "learning"


@pytest.mark.parametrize(
    ("options", "error", "named"),
    [
        ({"noise_std": 1}, SettingsError, "theta_bound: missing; with noise_std"),
        ({"initial_estimate": np.c_[A, B]}, SettingsError, "noise_std: missing"),
        ({"unscaled": "all"}, SettingsError, "with unscaled: all"),
        ({"unscaled": "lambda"}, SettingsError, "unscaled"),
        ({"history": 2}, SettingsError, "the scaled tuning has none"),
        (TRUE_BOUNDS | {"initial_estimate": np.c_[A, 0 * B]}, SolveError, "initial_estimate"),
    ],
)
def test_bad_input_names_the_setting(options, error, named):
    with pytest.raises(error, match=named):
        Run(**options)
