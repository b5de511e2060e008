import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from support.random_lqr import problems, scipy_lqr, seeds

from arslo_ros.theory.regret import Epoch, decompose

ONE = np.eye(1)


def test_two_steps_by_hand():
    # Step 1: x = 2, η = 0.5, w = 1. Step 2: x = 2, η = 0, w = −0.5.
    epoch = Epoch(0, K=-0.25 * ONE, P=3 * ONE, mu=0.1, V=np.diag([4.0, 2.0]))
    states, inputs = np.array([[2.0], [2.0], [0.0]]), np.array([[0.0], [-0.5]])
    terms = decompose(
        0.5 * ONE, ONE, 5 * ONE, noise_std=2, beta=1, states=states, inputs=inputs, epochs=[epoch]
    )
    steps = [[0, 12], [1.5, -0.75], [-9, -11.25], [2.4, 1.5], [-2.5, 0], [1.4, 0], [6.75, -0.75]]
    assert_allclose(terms, np.cumsum(steps, axis=1))


@given(problems, seeds)
def test_with_no_optimism_the_terms_add_up_to_the_regret_exactly(problem, seed):
    A, B, Q, R = problem
    (n, m), (K, P), rng = B.shape, scipy_lqr(*problem), np.random.default_rng(seed)
    x, u = np.ones((31, n)), np.zeros((30, m))
    for t in range(30):
        u[t] = K @ x[t] + rng.normal(size=m)
        x[t + 1] = A @ x[t] + B @ u[t] + 0.5 * rng.normal(size=n)
    epochs = [Epoch(start, K, P, 0.0, np.eye(n + m)) for start in (5, 12)]
    terms = decompose(A, B, R, noise_std=0.5, beta=1, states=x, inputs=u, epochs=epochs)
    regret = np.cumsum([x[t] @ Q @ x[t] + u[t] @ R @ u[t] - P.trace() / 4 for t in range(5, 30)])
    assert_allclose(sum(terms), regret, atol=1e-7 * P.trace())
    assert sum(terms[:6])[-1] != pytest.approx(regret[-1])  # the paper's six alone do not
