import control
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.signal
import yaml
from support.machines import motor
from support.machines.motor import analysed, assert_near_optimal, driven_by, noisy_run
from support.recordings import B, K, findings_of, simulate

from arslo_ros.analysis.advice.loop import closed_loop, figures_of
from arslo_ros.analysis.advice.panel import Panel
from arslo_ros.analysis.report.responses import step_response
from arslo_ros.learning.practical.design import Design
from arslo_ros.settings.model import Settings

COSTS = {"state_cost": 1.0, "input_cost": 0.1}


@pytest.mark.parametrize("levels", [[2, -2, 1, -1], [0, 2]], ids=["four steps", "one early step"])
def test_a_step_test_gives_the_optimal_gain(capsys, tmp_path, levels):
    u = np.repeat(levels, 150 if len(levels) > 2 else [5, 400])
    found = analysed(capsys, tmp_path, *driven_by(u))
    assert found["gain_in_use"] is None and not found["warnings"]
    assert_near_optimal(found)


def test_feedback_is_found_behind_steps_of_the_reference(capsys, tmp_path):
    found = analysed(capsys, tmp_path, *driven_by(np.repeat([0, 2, -1, 1], 200), K=motor.K0))
    np.testing.assert_allclose(found["gain_in_use"], motor.K0, rtol=1e-3)


def test_a_zero_weight_is_ordinary(capsys, tmp_path):
    costs = ["--state-cost", "1,0", "--input-cost", 0.1]
    gain = analysed(capsys, tmp_path, *noisy_run(), costs=costs)["recommendation"]["plain_gain"]
    np.testing.assert_allclose(gain, -control.dlqr(motor.A, motor.B, np.diag([1, 0]), 0.1)[0], 0.03)


@pytest.mark.slow
def test_an_axis_with_friction_gets_pd_gains_its_friction_and_yaml(capsys, tmp_path):
    u = np.repeat(2 * np.random.default_rng(0).standard_normal(100), 20)
    found = analysed(capsys, tmp_path, *driven_by(u, K=motor.K0, dry=0.5))
    (friction,), advice = found["friction"], found["recommendation"]
    figures = [friction[key] for key in ("inertia", "viscous", "dry")]
    np.testing.assert_allclose(figures, [motor.INERTIA, motor.VISCOUS, 0.5], rtol=0.05)
    assert next(iter(advice)) == "plain_gain" and advice["plain_cost_ratio"] < 1.2
    assert motor.over_optimal(advice["plain_gain"]) < 2  # on the motor without its friction
    (pd,) = advice["pd_gains"]
    assert [[-pd["kp"], -pd["kd"]]] == advice["plain_gain"] and pd["position"] == "position"
    signals = {"state": ["/a:data", "/b:data"], "command": ["/c:data"]}
    pasted = Settings.parse(yaml.safe_load(advice["yaml"]) | signals | COSTS)
    np.testing.assert_allclose(pasted.initial_gain, advice["plain_gain"], rtol=1e-4)


def test_pd_gains_of_coupled_joints_are_paired_and_stable_without_cross_terms():
    rates = np.zeros((6, 6))
    rates[:2, 2:4] = np.eye(2)
    rates[2:4, 4:] = np.linalg.inv([[1.0, 0.3], [0.3, 0.4]])[:, ::-1]  # the inputs are swapped
    A, B = np.hsplit(scipy.linalg.expm(rates * 0.02)[:4], [4])
    K0 = -np.array([[0, 2, 0, 1], [2, 0, 1, 0]])
    pd = findings_of(
        *simulate(1500, A=A, B=B, K=K0, noise=1e-4 * np.array([1, 1, 50, 50])), **COSTS
    ).recommendation.pd
    assert pd.joints == [(1, 3), (0, 2)] and (pd.kp > 0).all()
    gain = -np.array([[0, pd.kp[0], 0, pd.kd[0]], [pd.kp[1], 0, pd.kd[1], 0]])
    assert np.abs(np.linalg.eigvals(A + B @ gain)).max() < 1


@pytest.fixture(scope="module")
def delayed():
    return findings_of(*noisy_run(delay=3), state_cost=[100, 1], input_cost=0.1)


def test_the_plain_gain_is_the_best_without_history(delayed):
    model, advice = delayed.model, delayed.recommendation

    def cost(gain):
        loop = closed_loop(model, gain[None])
        if np.abs(np.linalg.eigvals(loop)).max() >= 1:
            return np.inf
        weight = np.pad(np.diag([100, 1]) + 0.1 * np.outer(gain, gain), (0, len(loop) - 2))
        return np.vdot(scipy.linalg.solve_discrete_lyapunov(loop.T, weight)[:2, :2], model.W)

    best = scipy.optimize.minimize(lambda k: np.log(cost(k)), motor.K0[0], method="Nelder-Mead")
    assert advice.plain.cost == pytest.approx(np.exp(best.fun), rel=0.01)
    assert advice.uses_history and advice.plain.cost > advice.cost


@pytest.mark.slow
def test_margins_bandwidth_and_step_response_agree_with_python_control(delayed):
    model, K = delayed.model, delayed.recommendation.K
    A, B, _ = model.matrices()
    plant = control.ss(A, B, np.eye(2, len(A)), 0, 0.02)
    shift = A[2:, 2:]  # the controller: its state is the history
    inlet = A[2:, :2] + B[2:] @ K[:, :2]
    law = control.ss(shift + B[2:] @ K[:, 2:], inlet, K[:, 2:], K[:, :2], 0.02)
    hertz = np.geomspace(0.02, 24.9, 3000)
    L = -(law * plant)(np.exp(2j * np.pi * hertz * 0.02))
    gain, phase, *_, crossover, _ = control.stability_margins(control.frd(L, 2 * np.pi * hertz))
    figures = figures_of(model, K, 0.02)
    assert figures.gain_db == pytest.approx(abs(20 * np.log10(gain)), abs=0.1)
    assert figures.phase_deg == pytest.approx(phase, abs=0.5)
    assert figures.delay_seconds == pytest.approx(np.radians(phase) / crossover, rel=0.02)
    assert figures.bandwidth_hz == pytest.approx(hertz[abs(L / (1 + L)) > 0.5**0.5].max(), rel=0.03)
    late = 1 / (1 + L * np.exp(-2j * np.pi * hertz * 0.02))
    panel = Panel(Design.of(model, np.eye(2), np.eye(1), model.structure.history), {}, 0, delay=1)
    assert panel.disk_margins(K)[0] == pytest.approx(1 / np.abs(late - 0.5).max(), rel=0.02)
    plain = delayed.recommendation.plain.K
    loop = control.feedback(plant * control.ss([], [], [], -plain, 0.02), np.eye(2))
    expected = control.step_response(loop[0, 0], 0.02 * np.arange(100)).outputs
    np.testing.assert_allclose(step_response(model, plain, 0)[:100], expected, atol=1e-8)


def test_a_loop_without_an_integrator_has_the_bandwidth_of_its_pole():
    heater = {"A": np.array([[0.95]]), "B": np.array([[0.05]]), "K": np.zeros((1, 1))}
    model = findings_of(*simulate(500, **heater, noise=1e-5)).model
    hertz = -np.log(0.9) / (2 * np.pi)
    assert figures_of(model, -np.eye(1), 1.0).bandwidth_hz == pytest.approx(hertz, rel=0.05)
    assert figures_of(model, 0 * np.eye(1), 1.0).bandwidth_hz == 0


@pytest.mark.slow
def test_a_margin_that_is_asked_for_detunes_the_plain_gain_and_says_so(capsys, tmp_path):
    costs = ["--state-cost", "100,1", "--input-cost", 0.1, "--stability-margin", 1]
    advice = analysed(capsys, tmp_path, *noisy_run(delay=3), costs=costs)["recommendation"]
    assert advice["plain_is_detuned"] and advice["plain_margins"]["disk"] > 0.85


@pytest.mark.slow
def test_a_position_alone_needs_history_and_says_that_no_plain_gain_is_safe():
    A = scipy.linalg.expm(0.05 * np.array([[0, 1], [9, 0]]))
    x, u = simulate(1500, A=A, B=np.array([[0.001], [0.05]]), K=np.array([[-25, -6]]), noise=1e-4)
    findings = findings_of(x[:, :1], u, **COSTS)
    assert findings.recommendation.uses_history and not findings.recommendation.plain.is_safe
    assert any("No gain without history is safe" in each for each in findings.warnings)


def test_open_loop_rows_may_hide_a_period_of_delay_and_the_gain_bears_it(capsys, tmp_path):
    A, B = np.diag([-0.8, 0.5]), np.array([[1.0], [0.3]])
    x, u = simulate(1001, A=A, B=B, K=0 * K, delay=1)
    gain = analysed(capsys, tmp_path, x[1:], u[:-1])["recommendation"]["gain"]
    assert np.abs(np.linalg.eigvals(np.block([[A, B], [np.array(gain), 0]]))).max() < 1


def test_a_plant_that_changes_gets_a_gain_that_holds_before_and_after():
    A = np.array([[0.98, 0.1], [0.0, 0.9]])
    parts = [simulate(n, n, A=A, B=k * B, K=0 * K) for n, k in ((1200, 1), (400, 4))]
    findings = findings_of(*map(np.vstack, zip(*parts, strict=True)), **COSTS)
    advice = findings.recommendation
    assert any("differs between the quarters" in warning for warning in findings.warnings)
    assert advice.cost > advice.least_cost and min(advice.disk_margins.values()) > 0.1
    large_A, large_B, _ = findings.model.matrices()
    large_A[:2], large_B[:2] = np.pad(A, ((0, 0), (0, len(large_A) - 2))), 4 * B
    assert np.abs(np.linalg.eigvals(large_A + large_B @ advice.K)).max() < 1


@pytest.mark.slow
def test_cascaded_tanks_get_a_gain_its_range_and_no_gain_in_use():
    rng = np.random.default_rng(0)
    u = scipy.signal.lfilter(*scipy.signal.butter(4, 0.03), 7 * rng.standard_normal(1500))
    u = np.clip(3 + u, 0.5, None)

    def level(commands, law=lambda past: 0.0):
        upper, levels = 9.0, [9.0]
        for command in commands:
            outflow = np.sqrt(max(levels[-1], 0))
            upper = max(upper + 0.2 * (command + law(levels[-1]) - np.sqrt(upper)), 0)
            levels.append(levels[-1] + 0.2 * (np.sqrt(upper) - outflow))
        return np.array(levels[:-1])

    y = level(u) + 0.01 * rng.standard_normal(1500)
    findings = findings_of(y[:, None], u[:, None], **COSTS)
    ((gain,),) = findings.recommendation.plain.K
    assert findings.gain_in_use is None and gain < 0
    for target in findings.explored[:, 0]:
        held = level(
            np.full(600, np.sqrt(target)), lambda now, target=target: gain * (now - target)
        )
        assert held[-1] == pytest.approx(target, rel=0.01)
