import math

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arslo_ros.lqr.history import with_history
from arslo_ros.lqr.margins import Margins, disk_margin, margins


def random_loop(seed, n, m):
    rng = np.random.default_rng(seed)
    A, B = rng.standard_normal((n, n)), rng.standard_normal((n, m))
    A *= rng.uniform(0.6, 1.2) / np.abs(np.linalg.eigvals(A)).max()
    return A, B, -control.dlqr(A, B, np.eye(n), 0.5 * np.eye(m))[0]


def broken_at(A, B, K, index):
    """Return the loop at one input with the others closed, in python-control's sign."""
    others = np.arange(len(K)) != index
    return control.ss(A + B[:, others] @ K[others], B[:, [index]], -K[[index]], 0, dt=1)


def is_stable(A, B, K):
    return np.abs(np.linalg.eigvals(A + B @ K)).max() < 1


@pytest.mark.parametrize("k", [0.01, 0.3, 1.0, 1.8])
def test_an_integrator_has_the_margins_of_the_closed_form(k):
    crossover = 2 * math.asin(k / 2)
    phase = (math.pi - crossover) / 2
    disk = min(2.0, 1 / (2 / (2 - k) - 0.5))
    expected = (disk, 20 * math.log10(2 / k), math.degrees(phase), phase / crossover)
    assert margins(np.eye(1), np.eye(1), np.array([[-k]])) == pytest.approx(expected, rel=1e-3)


def test_a_pole_at_one_does_not_spoil_the_gain_margin():
    A, B = np.array([[1.0, 0.1], [0.0, 0.9]]), np.array([[0.0], [0.1]])
    for K in -np.random.default_rng(0).uniform([7, 4], [9, 5], (60, 2))[:, None]:
        factor = 10 ** (margins(A, B, K).gain_db / 20)
        assert is_stable(A, B, 0.98 * factor * K) and not is_stable(A, B, 1.02 * factor * K)


def test_an_unstable_plant_also_limits_how_far_the_gain_may_fall():
    found = margins(np.array([[1.2]]), np.eye(1), np.array([[-0.3]]))
    assert found.gain_db == pytest.approx(20 * math.log10(0.3 / 0.2))


def test_an_unstable_loop_has_none_and_an_open_one_has_no_limit():
    A, B = np.array([[0.5]]), np.eye(1)
    assert margins(A, B, np.array([[0.6]])) == Margins(0, 0, 0, 0)
    assert disk_margin(A, B, np.array([[0.6]])) == 0
    assert margins(A, B, np.zeros((1, 1))) == Margins(2, math.inf, math.inf, math.inf)


@given(st.integers(0, 1000), st.integers(1, 5), st.integers(1, 3))
def test_the_margins_agree_with_python_control(seed, n, m):
    A, B, K = random_loop(seed, n, m)
    frequencies = np.linspace(1e-6, math.pi - 1e-9, 1000)
    disks, gains, phases = [], [math.inf], [math.inf]
    for index in range(m):
        loop = control.tf(broken_at(A, B, K, index))
        response = loop(np.exp(1j * frequencies))
        disks.append(1 / np.abs(1 / (1 + response) - 0.5).max())
        factors, lags, _, _, crossovers, _ = control.stability_margins(loop, True, method="poly")
        # Its roots include places where |L| only comes near 1.
        lags = lags[np.isclose(np.abs(loop(np.exp(1j * crossovers))), 1, atol=1e-4)]
        ends = [-1 / end.real for end in response[[0, -1]] if end.real < 0]
        gains += [abs(20 * math.log10(factor)) for factor in [*factors, *ends]]
        phases += [abs(lag) for lag in lags]
    found = margins(A, B, K)
    assert found[:3] == pytest.approx((min(disks), min(gains), min(phases)), rel=0.02)
    assert disk_margin(A, B, K) == pytest.approx(found.disk, rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_the_disk_margin_is_python_controls(seed):
    A, B, K = random_loop(seed, 4, 1)
    theirs = control.disk_margins(broken_at(A, B, K, 0), np.linspace(0, 3.14, 500))[0]
    assert margins(A, B, K).disk == pytest.approx(theirs, rel=0.01)


@pytest.mark.parametrize("strength", [0.1, 0.3, 1.0])
def test_the_loop_takes_as_much_delay_as_its_margin_and_no_more(strength):
    A, B = np.array([[1.0, 0.05], [0.0, 1.0]]), np.array([[0.0], [0.05]])
    K = -np.array([[4 * strength**2, 3 * strength]])
    most = math.floor(margins(A, B, K).delay)
    for delay, stable in ((most, True), (most + 1, False)):
        late = with_history(A, B, delay, delay)
        assert is_stable(*late, np.c_[K, np.zeros((1, 3 * delay))]) == stable


def test_a_resonance_narrower_than_the_grid_is_not_missed():
    c, s = 0.9999 * math.cos(1.234), 0.9999 * math.sin(1.234)
    A, B, K = np.array([[c, -s], [s, c]]), np.array([[1.0], [0.0]]), np.array([[4e-4, 0.0]])
    z = np.exp(1j * np.linspace(1.23, 1.24, 20_000))
    S = 1 / (1 + control.tf(broken_at(A, B, K, 0))(z))
    assert disk_margin(A, B, K) == pytest.approx(1 / np.abs(S - 0.5).max(), rel=0.05)


def test_units_do_not_matter():
    A, B, K = random_loop(0, 4, 2)
    x, u = np.array([1e5, 1e-4, 1.0, 1e2]), np.array([1e-3, 1e3])
    scaled = margins(A * np.outer(x, 1 / x), B * np.outer(x, 1 / u), K * np.outer(u, 1 / x))
    assert scaled == pytest.approx(margins(A, B, K), rel=1e-6)


def late_loop(seed, n, m):
    """Return a plant whose commands come two steps late, and the LQR gain that knows of that."""
    A, B, _ = random_loop(seed, n, m)
    large = with_history(A, B, 2, 2)
    Q = np.pad(np.eye(n), (0, 2 * (n + m)))
    return A, B, large, -control.dlqr(*large, Q, 0.01 * np.eye(m))[0]


@pytest.mark.parametrize(("seed", "n", "m"), [(0, 2, 1), (1, 3, 2), (2, 4, 3)])
def test_a_gain_with_history_is_cut_from_the_plant_and_keeps_its_memory(seed, n, m):
    A, B, large, K = late_loop(seed, n, m)
    on_x, u1, x1, u2, x2 = np.hsplit(K, np.cumsum([n, m, n, m]))
    peak = 0.0
    for z in np.exp(1j * np.linspace(1e-6, math.pi, 2000)):
        plant = np.linalg.solve(z * np.eye(n) - A, B) / z**2
        law = np.linalg.solve(np.eye(m) - u1 / z - u2 / z**2, on_x + x1 / z + x2 / z**2)
        peak = max(peak, np.abs(np.linalg.inv(np.eye(m) - law @ plant).diagonal() - 0.5).max())
    assert disk_margin(*large, K, n) == pytest.approx(1 / peak, rel=0.02)


def test_the_gain_margin_of_a_gain_with_history_is_what_the_plants_motor_may_change_by():
    A, B, large, K = late_loop(0, 2, 1)

    def holds(share):
        factor = 10 ** (share * margins(*large, K, 2).gain_db / 20)
        return all(is_stable(*with_history(A, f * B, 2, 2), K) for f in (factor, 1 / factor))

    assert holds(0.98) and not holds(1.02)
