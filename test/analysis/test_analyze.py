import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from support.recordings import A, B, K, findings_of, simulate

from arslo_ros.analysis.report.course import survey
from arslo_ros.analysis.wording.verdict import headline
from arslo_ros.lqr.history import with_history
from arslo_ros.plants.catalog import linear_plant

COSTS = {"state_cost": 1.0, "input_cost": 0.1}


def least_squares(x, u):
    return np.linalg.lstsq(np.c_[x, u, np.ones(len(x))][:-1], x[1:], rcond=None)[0].T


def errors_in_bounds(findings, A=A, B=B, offset=0.0):
    fit = findings.estimate
    errors = np.c_[fit.A - A, fit.B - B, fit.offset - offset]
    return np.abs(errors) / np.c_[fit.A_bound, fit.B_bound, fit.offset_bound]


def true_cost(K, Q, R, A=A, B=B):
    return np.trace(scipy.linalg.solve_discrete_lyapunov((A + B @ K).T, Q + K.T @ R @ K)[:2, :2])


@pytest.mark.slow
@given(st.integers(0, 99), st.floats(-4, 4), st.floats(-1000, 1000))
def test_the_fit_is_numpys_in_any_units_and_about_any_point(seed, exponent, centre):
    x, u = simulate(150, seed)
    x = (x + centre) * [1.0, 10**exponent]
    fit = findings_of(x, u, history=0).estimate
    difference = np.c_[fit.A, fit.B, fit.offset] - least_squares(x, u)
    assert (np.abs(difference) < 1e-3 * np.c_[fit.A_bound, fit.B_bound, fit.offset_bound]).all()


@pytest.mark.slow
def test_the_bounds_cover_the_truth_and_are_not_slack():
    plant = linear_plant("cartpole")
    model = {"A": plant.A, "B": plant.B}
    runs = (
        simulate(400, seed, K=plant.K0, noise=np.sqrt(plant.W.diagonal()), **model)
        for seed in range(60)
    )
    found = [findings_of(x, u) for x, u in runs]
    worst = np.array([errors_in_bounds(findings, **model).max() for findings in found])
    assert all(findings.bounds_hold and findings.delay == 0 for findings in found)
    assert np.sum(worst > 1) <= 3
    assert np.median(worst) > 0.45


@pytest.mark.slow
def test_the_bounds_allow_for_noise_that_grows_with_the_command():
    worst = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        u = rng.standard_normal((300, 1)) * (0.1 + 3 * (np.arange(300) < 40))[:, None]
        x = np.zeros((300, 2))
        for t in range(299):
            x[t + 1] = A @ x[t] + B @ u[t] + (0.01 + 0.1 * abs(u[t])) * rng.standard_normal(2)
        worst.append(errors_in_bounds(findings_of(x, u, history=0)).max())
    assert np.sum(np.array(worst) > 1) <= 2


def test_the_recommendation_is_the_true_optimum_with_its_true_improvement():
    findings = findings_of(*simulate(3000, offset=0.3), **COSTS)
    Q, R = np.eye(2), 0.1 * np.eye(1)
    P = scipy.linalg.solve_discrete_are(A, B, Q, R)
    best = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
    advice = findings.recommendation
    assert errors_in_bounds(findings, offset=0.3).max() < 1
    np.testing.assert_allclose(advice.K, best, atol=0.05)
    assert advice.certified and not findings.warnings
    saved = 1 - true_cost(best, Q, R) / true_cost(findings.gain_in_use, Q, R)
    assert advice.improvement == pytest.approx(saved, abs=0.02)
    assert advice.improvement_range[0] <= advice.improvement <= advice.improvement_range[1]
    np.testing.assert_allclose(findings.held_out.error, 0.05, rtol=0.1)


def test_the_estimated_regret_is_near_the_true_one():
    x, u = simulate(2000)
    P = scipy.linalg.solve_discrete_are(A, B, np.eye(2), 0.1)
    psi = 0.1 + B.T @ P @ B
    excess = u + x @ np.linalg.solve(psi, B.T @ P @ A).T
    overview = survey(findings_of(x, u, **COSTS))
    assert overview.regret[-1] == pytest.approx(np.sum(excess**2 * psi), rel=0.03)
    assert overview.cost.mean() == pytest.approx(np.mean(np.c_[x, u] ** 2 @ [1, 1, 0.1]), rel=0.03)
    assert overview.signals.high[:, 2].max() == u.max()


@pytest.mark.parametrize("delay", [1, 2, 3])
def test_a_delay_is_found_and_the_gain_allows_for_it(delay):
    findings = findings_of(*simulate(1500, delay=delay), **COSTS)
    assert findings.delay == delay and findings.bounds_hold
    assert errors_in_bounds(findings).max() < 1
    large_A, large_B = with_history(A, B, delay, delay)
    assert np.abs(np.linalg.eigvals(large_A + large_B @ findings.recommendation.K)).max() < 1


def test_no_history_gives_the_plain_fit_and_says_that_it_is_biased():
    x, u = simulate(1500, delay=1)
    u = scipy.signal.lfilter([1], [1, -0.5], u, axis=0)
    x = scipy.signal.lfilter([1], [1, -0.5], x, axis=0)
    findings = findings_of(x, u, history=0)
    np.testing.assert_allclose(findings.estimate.B[:, 0], least_squares(x, u)[:, 2], atol=1e-8)
    assert not findings.bounds_hold and "is biased" in findings.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(("delay", "history", "noise"), [(1, 0, 0.05), (1, 0, 2.0), (3, 1, 0.05)])
def test_a_history_shorter_than_the_delay_gives_no_gain(delay, history, noise):
    x, u = simulate(2000, delay=delay, noise=noise, K=0.1 * K)
    findings = findings_of(x, u, history=history, **COSTS)
    assert headline(findings).startswith("The history asked for is too short")
    assert findings.recommendation is None and f"delay of {delay}" in findings.doubts[0]
    assert findings_of(x, u, history=delay, **COSTS).recommendation.certified


def test_a_history_that_misses_a_strong_lag_gives_no_gain():
    x, u = simulate(1500, K=0 * K)
    findings = findings_of(scipy.signal.lfilter([1], [1, -0.8], x, axis=0), u, history=0, **COSTS)
    assert findings.recommendation is None and "fits much better" in findings.doubts[0]


@pytest.mark.slow
def test_a_gain_near_the_best_is_called_so():
    best = findings_of(*simulate(2000), **COSTS).recommendation.K
    assert "in use is close to the best" in headline(findings_of(*simulate(2000, K=best), **COSTS))


def test_sensor_noise_voids_the_bounds_but_not_the_gain():
    x, u = simulate(4000, K=0 * K)
    findings = findings_of(x + 0.3 * np.random.default_rng(1).standard_normal(x.shape), u, **COSTS)
    assert errors_in_bounds(findings).max() > 1
    assert not findings.bounds_hold and "sensor noise" in findings.warnings[0]
    assert findings.recommendation.certified and findings.model.structure.past_states


def test_a_simulator_without_noise_is_identified_exactly():
    findings = findings_of(*simulate(200, noise=0.0), **COSTS)
    np.testing.assert_allclose(
        np.c_[findings.estimate.A, findings.estimate.B], np.c_[A, B], atol=1e-9
    )
    assert findings.recommendation.certified and not findings.warnings


@pytest.mark.slow
def test_a_gain_that_fails_the_certificate_is_not_recommended():
    plant = linear_plant("boeing747")
    run = simulate(300, A=plant.A, B=plant.B, K=plant.K0, noise=1.0)
    findings = findings_of(*run, state_cost=plant.Q, input_cost=plant.R, certificate="robust")
    assert not findings.recommendation.certified
    assert "do not use it" in headline(findings)


def test_the_gain_in_use_is_the_last_one_and_is_found_despite_clipping():
    x, _ = simulate(2000)
    u = np.clip(np.r_[x[:1000] @ -K.T, x[1000:] @ K.T], -0.4, 0.4)
    np.testing.assert_allclose(findings_of(x, u).gain_in_use, K, atol=1e-9)


def test_a_slow_command_in_open_loop_is_not_taken_for_feedback():
    u = np.repeat(np.random.default_rng(0).standard_normal((200, 1)), 15, axis=0)
    x = scipy.signal.dlsim((A, B, np.eye(2), np.zeros((2, 1)), 1), u)[1]
    assert findings_of(x, u).gain_in_use is None


@pytest.mark.parametrize("gain", [0.0, -2.0])
@pytest.mark.parametrize("seed", range(3))
def test_noise_about_shifting_levels_is_not_taken_for_feedback_and_hides_none(seed, gain):
    rng = np.random.default_rng(seed)
    added = np.repeat(rng.uniform(-1, 1, 6), 500) + rng.uniform(-1, 1, 3000)
    pushes = 0.1 * added + 0.03 * rng.standard_normal(3000)
    x = scipy.signal.lfilter([0, 1], [1, -0.9 - 0.1 * gain], pushes)[:, None]
    findings = findings_of(x, added[:, None] + gain * x)
    found = findings.gain_in_use
    assert not findings.samples.repairs
    assert found[0, 0] < 0 if gain else found is None


def test_closed_loop_data_still_give_the_gain_and_the_closed_loop():
    findings = findings_of(*simulate(3000, excitation=0.0))
    fit = findings.estimate
    np.testing.assert_allclose(findings.gain_in_use, K, atol=1e-9)
    np.testing.assert_allclose(fit.A + fit.B @ K, A + B @ K, atol=0.05)
    assert findings.evidence.excitation.strengths[0] < 1e-6


@pytest.mark.parametrize("derivative", [0.0, 20.0])
def test_a_filtered_derivative_casts_doubt_on_the_gain_in_use(derivative):
    rng = np.random.default_rng(0)
    x, u, lagged = np.zeros((3001, 1)), rng.standard_normal((3000, 1)), 0.0
    for t in range(3000):
        u[t] -= 3 * x[t] + derivative * (x[t] - lagged)
        lagged += 0.2 * (x[t] - lagged)
        x[t + 1] = 0.98 * x[t] + 0.01 * u[t] + 0.05 * rng.standard_normal()
    findings = findings_of(x[:-1], u, state_cost=1.0, input_cost=0.001)
    assert ("%" in headline(findings)) != bool(derivative)
    assert findings.gain_in_use is not None
    assert ("may then be far off" in " ".join(findings.warnings)) == bool(derivative)


@pytest.mark.parametrize("delay", [0, 5])
def test_a_delay_that_noise_hides_is_not_guessed(delay):
    def found(seed):
        rng = np.random.default_rng(seed)
        u = scipy.signal.lfilter([0.3], [1, -0.7], np.repeat([0.0, 1, 0, 1, 0], 200))
        x = scipy.signal.lfilter([0] * (1 + delay) + [0.005], [1, -1.93, 0.935], u)
        return findings_of((x + 0.03 * rng.standard_normal(1000))[:, None], u[:, None]).delay

    assert sum(found(seed) not in (None, delay) for seed in range(10)) <= 1


def test_the_verdict_says_when_its_saving_needs_the_gain_with_history():
    x, u = simulate(2000, K=0 * K, delay=2)
    findings = findings_of(x, u, state_cost=1.0, input_cost=0.01)
    assert findings.recommendation.uses_history
    assert "gain with history should cut" in headline(findings)
