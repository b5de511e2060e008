import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import block_diag, solve_discrete_are
from support.closed_loop import Rig, transitions

from arslo_ros.identification.model import Structure, fit
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.practical.certificate import Ensemble, _stable, passes_small_gain
from arslo_ros.learning.practical.design import Design
from arslo_ros.learning.practical.headroom import usage


def identified(name, steps, seed=0):
    rig = Rig.named(name)
    rig.start(seed)
    x, u = [], []
    for _ in range(steps):
        x.append(rig.x)
        u.append(rig.K0 @ rig.x + rig.rng.standard_normal(len(rig.K0)))
        rig.advance(u[-1])
    rows = transitions(x, u)
    model = fit(Statistics.empty(*rig.B.shape).add(rows, len(rows)), Structure())
    return rig, model, Design.of(model, rig.Q, rig.R, 0)


@given(st.integers(0, 1000), st.integers(1, 8))
def test_squaring_agrees_with_eigenvalues(seed, size):
    rng = np.random.default_rng(seed)
    loops = rng.standard_normal((50, size, size))
    radii = 1 + rng.choice([-1, 1], 50) * 10 ** rng.uniform(-5, -0.1, 50)
    loops *= (radii / np.abs(np.linalg.eigvals(loops)).max(axis=1))[:, None, None]
    units = 10 ** rng.uniform(-4, 4, size)
    assert np.array_equal(_stable(loops * np.outer(units, 1 / units)), radii < 1)


def test_more_data_certify_the_optimal_gain_and_never_a_bad_one():
    def verdicts(steps):
        rig, model, _ = identified("boeing747", steps)
        ensemble = Ensemble(model, rig.K0, np.random.default_rng(0))
        return [ensemble.does_no_harm(K) for K in (-rig.optimal_gain(), rig.optimal_gain())]

    assert verdicts(20) == [False, False]
    assert verdicts(5000) == [False, True]


def test_the_boldest_gain_that_passes_harms_under_one_plant_in_two_thousand():
    shares = []
    for seed in range(12):
        rig, model, design = identified("scalar", 40, seed)
        ensemble = Ensemble(model, rig.K0, np.random.default_rng(seed))
        passed, refused = rig.K0, rig.K0 - 10
        for _ in range(20):
            K = (passed + refused) / 2
            passed, refused = (K, refused) if ensemble.does_no_harm(K) else (passed, K)
        assert passed < rig.K0 - 0.1
        errors = model.draw(50_000, np.random.default_rng(100 + seed)) @ model.selector(0)[:, :-1]
        a, b = (errors[:, 0] + np.c_[design.A, design.B]).T
        holds = [np.abs(a + b * K.item()) < 1 for K in (rig.K0, passed)]
        shares.append(np.mean(holds[0] & ~holds[1]))
    assert np.mean(shares) < 1 / 2000


@pytest.mark.slow
def test_the_mean_cost_tends_to_the_true_one():
    rig, model, _ = identified("laplacian", 20_000)
    K = rig.optimal_gain()
    costs = Ensemble(model, rig.K0, np.random.default_rng(0)).mean_costs(
        [K, K / 2], rig.Q, rig.R, K
    )
    assert costs == pytest.approx([rig.cost(K), rig.cost(K / 2)], rel=0.03)


@pytest.mark.slow
def test_the_small_gain_test_agrees_with_a_frequency_sweep():
    verdicts = []
    for steps in (60, 120, 250, 500, 1000, 2000, 4000):
        rig, model, design = identified("uav", steps)
        K = rig.optimal_gain()
        radius = np.sqrt(6) + np.sqrt(4) + np.sqrt(2 * np.log(2 / 0.05))
        inlet = radius * np.linalg.cholesky(model.scatter / stats.chi2(model.freedom).ppf(0.025))
        outlet = np.linalg.inv(model.root).T @ np.vstack((np.eye(4), K))
        peak = max(
            np.linalg.norm(
                outlet @ np.linalg.solve(z * np.eye(4) - design.A - design.B @ K, inlet), 2
            )
            for z in np.exp(1j * np.linspace(0, np.pi, 400))
        )
        verdicts.append(passes_small_gain(model, K, 0.05))
        assert verdicts[-1] == (peak < 1)
    assert set(verdicts) == {False, True}


@pytest.mark.parametrize(
    ("effort", "caution", "tether"), [(1, 500, 0), (8, 0, 0), (1, 0, 3), (4, 50, 2)]
)
def test_the_restrained_gain_solves_its_riccati_equation(effort, caution, tether):
    rig, model, design = identified("boeing747", 100)
    away = np.c_[-rig.K0, np.eye(2)]
    C = block_diag(rig.Q, effort * rig.R) + tether * away.T @ rig.R @ away
    C += caution * np.linalg.inv(model.root.T @ model.root)
    A, B = design.A, design.B
    P = solve_discrete_are(A, B, C[:4, :4], C[4:, 4:], s=C[:4, 4:])
    expected = -np.linalg.solve(C[4:, 4:] + B.T @ P @ B, B.T @ P @ A + C[4:, :4])
    found = design.restrained_gain(rig.K0, effort=effort, caution=caution, tether=tether)
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("limit", [{"input_limit": 2.0}, {"input_rate_limit": 3.0, "period": 0.5}])
def test_the_usage_of_a_limit_is_three_simulated_deviations(limit):
    rig, _, design = identified("uav", 3000)
    rig.start(**limit | {"input_limit": None, "input_rate_limit": None}).freeze()
    commands = rig.run(20_000)[1]
    used = commands / 2.0 if "input_limit" in limit else np.diff(commands, axis=0) / 1.5
    found = usage(design, rig.K0, rig.start(**limit).settings)
    assert found == pytest.approx(3 * used.std(axis=0).max(), rel=0.15)
