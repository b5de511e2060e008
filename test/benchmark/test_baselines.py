import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from arslo_ros.benchmark.baselines import CertaintyEquivalence, Nominal, Oslo, ThompsonSampling
from arslo_ros.benchmark.problems import named_problem

UAV = named_problem("uav")


def drive(learner, steps, **options):
    """Return the controller, states, commands, and each new gain by its step."""
    states, commands, gains = [np.zeros(4)], [], {}
    controller = learner(
        UAV.K0, UAV.Q, UAV.R, on_gain=lambda K: gains.update({len(commands): K}), **options
    )
    for w in np.random.default_rng(5).standard_normal((steps, 4)):
        commands.append(controller.step(states[-1]))
        states.append(UAV.A @ states[-1] + UAV.B @ commands[-1] + w)
    return controller, np.array(states), np.array(commands), gains


def least_squares_gain(z, next_states):
    A, B = np.hsplit(np.linalg.lstsq(z, next_states, rcond=None)[0].T, [4])
    P = solve_discrete_are(A, B, UAV.Q, UAV.R)
    return -np.linalg.solve(UAV.R + B.T @ P @ B, B.T @ P @ A)


def test_ce_takes_the_lqr_gain_of_least_squares_in_doubling_epochs():
    controller, x, u, gains = drive(CertaintyEquivalence, 900, seed=0)
    assert list(gains) == [100, 200, 400, 800]
    assert controller.warmup_steps == 100
    for t, K in gains.items():
        expected = least_squares_gain(np.hstack([x[:t], u[:t]]), x[1 : t + 1])
        np.testing.assert_allclose(K, expected, atol=1e-7)


def test_ce_explores_with_variance_that_falls_as_the_root_of_time():
    _, x, u, gains = drive(CertaintyEquivalence, 4000, seed=0, warmup=2000, excitation=[1, 3])
    warmup_noise = u[:2000] - x[:2000] @ UAV.K0.T
    later_noise = (u[2000:] - x[2000:-1] @ gains[2000].T) * np.arange(2000, 4000)[:, None] ** 0.25
    np.testing.assert_allclose(warmup_noise.var(axis=0), [1, 9], rtol=0.1)
    np.testing.assert_allclose(later_noise.var(axis=0), [0.1, 0.9], rtol=0.1)


def test_nominal_epochs_grow_by_ten_steps():
    assert list(drive(Nominal, 210, seed=0)[3]) == [100, 110, 130, 160, 200]


def test_nothing_is_learned_across_a_gap():
    _, x, u, _ = drive(CertaintyEquivalence, 60, seed=0)
    controller = CertaintyEquivalence(UAV.K0, UAV.Q, UAV.R)
    for piece in (range(20), range(40, 60)):
        for t in piece:
            controller.observe(x[t], u[t])
        controller.skip()
    controller.update()
    kept = np.r_[0:19, 40:59]
    expected = least_squares_gain(np.hstack([x[kept], u[kept]]), x[kept + 1])
    np.testing.assert_allclose(controller.gain, expected, atol=1e-7)


def test_thompson_draws_from_the_posterior_of_least_squares():
    _, x, u, _ = drive(CertaintyEquivalence, 301, seed=0, warmup=400)
    controller = ThompsonSampling(UAV.K0, UAV.Q, UAV.R, seed=1)
    for state, command in zip(x, u, strict=False):
        controller.observe(state, command)
    controller.skip()
    z, next_states = np.hstack([x[:300], u[:300]]), x[1:301]
    theta = np.linalg.lstsq(z, next_states, rcond=None)[0]
    covariance = np.kron(np.linalg.inv(z.T @ z), np.cov((next_states - z @ theta).T))
    plants = np.random.default_rng(0).multivariate_normal(theta.ravel(), covariance, 300)
    expected = [least_squares_gain(np.eye(6), plant.reshape(6, 4)) for plant in plants]
    drawn = [controller.update() or controller.gain for _ in plants]
    np.testing.assert_allclose(np.std(drawn, axis=0), np.std(expected, axis=0), rtol=0.25)


def test_oslo_updates_when_det_v_has_doubled_and_adds_no_noise():
    _, x, u, gains = drive(Oslo, 2000, seed=0, horizon=2000)
    z = np.hstack([x[:-1], u])
    growth = np.diff([np.linalg.slogdet(z[:t].T @ z[:t])[1] for t in gains])
    assert len(growth) > 5
    assert np.all((np.log(2) < growth) & (growth < np.log(8)))
    np.testing.assert_allclose(u[max(gains) :], x[max(gains) : -1] @ gains[max(gains)].T)
    assert not np.allclose(gains[100], least_squares_gain(z[:100], x[1:101]), atol=1e-5)


@pytest.mark.parametrize("learner", [CertaintyEquivalence, ThompsonSampling])
def test_a_warm_up_too_short_to_fit_gives_finite_commands(learner):
    assert np.isfinite(drive(learner, 8, seed=0, warmup=1)[2]).all()
