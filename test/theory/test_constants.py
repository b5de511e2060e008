import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arslo_ros.errors import SettingsError
from arslo_ros.theory.constants import Problem, cost_floor, kappa_of, tune, xi

SCALAR = Problem(n=1, m=1, noise_std=1.0, theta_bound=math.sqrt(1.25), b_bound=1.0)
OTHER = Problem(n=3, m=2, noise_std=0.3, theta_bound=2.5, b_bound=1.7, delta=0.1)
P_SCALAR = (0.25 + math.sqrt(4.0625)) / 2  # of A = 0.5, B = Q = R = 1
variants = st.none() | st.floats(0, 8, exclude_max=True)


@pytest.mark.parametrize(
    ("rho_bar", "row"),
    [
        (None, (1.577, 1.611e9, 2.322e22, 2.902e20, 1.174e-10)),
        (0, (6.984, 2.261e15, 1.168e35, 8.750e33, 2.138e-17)),
        (2, (4.775, 1.698e14, 5.716e32, 4.281e31, 3.057e-16)),
        (4, (3.366, 9.871e12, 1.633e30, 1.223e29, 5.719e-15)),
    ],
)
def test_the_table_of_the_scalar_plant_to_four_digits(rho_bar, row):
    c = tune(SCALAR, kappa_of(np.array([[P_SCALAR]]), 1.0), rho_bar)
    assert c.kappa == pytest.approx(1.50518, abs=5e-6)
    values = (c.kappa_bar, c.a, c.c_bar, c.ridge, c.epsilon)
    assert tuple(float(f"{value:.3e}") for value in values) == row


@given(st.floats(1, 20), variants, st.floats(0, 10))
def test_the_logarithms_equal_the_formulas_as_printed(kappa, rho, x1):
    n, m, sigma, theta, b, delta = dataclasses.astuple(OTHER)
    if rho is None:
        bar = math.sqrt(kappa**2 + 1 / (2 * kappa**2))
        lead, stretch, widen, beta = 40960 * bar**10, 1, 1, 1
        p_lead = 5120 * 1.9**10
    else:
        bar = math.sqrt(kappa**2 + 4 * kappa ** (6 - rho))
        lead, stretch = 10240 * bar ** (rho + 4), 1 + 2 * bar ** (3 - rho / 2)
        widen, beta = (n + m) * math.log(1 / delta), 2 * bar ** ((6 - rho) / 2) if rho < 6 else 2
        p_lead = 640 * 1.9 ** (rho + 2)
    c_z = math.sqrt(64 * bar**6 * (1 + bar**2)) * stretch
    c_z *= x1 / math.log(1 / delta) + math.sqrt(20 * n * sigma**2)
    a = lead * b**2 * theta * math.sqrt(sigma**2 * n * (n + m)) * c_z / sigma**2
    c_bar = a**2 * (2 * math.log(4 * a**2 * n / delta) + 1) ** 2
    ridge = sigma**2 * c_bar / 80 * widen
    epsilon = sigma * math.sqrt(2 * n * (n + m) / ridge)
    t = round(c_bar)
    p_bar = p_lead * theta * math.sqrt(7.0 * 2 * ridge) / (sigma**2 * math.sqrt(t + c_bar))

    c = tune(OTHER, kappa, rho, first_state_norm=x1)
    ours = (c.a, c.c_bar, c.ridge, c.epsilon, c.beta, c.exploration(t, 1.9, 7.0, 2 * ridge))
    printed = (a, c_bar, ridge, epsilon, beta, p_bar * sigma**2 / math.sqrt(t + c_bar))
    assert ours == pytest.approx(printed, rel=1e-9, abs=0)


@given(st.floats(1, 1000), st.floats(0, 8, exclude_max=True))
def test_beta_covers_the_jump_at_any_kappa_up_to_its_bound(kappa, rho_bar):
    c = tune(SCALAR, kappa, rho_bar)
    assert c.beta >= xi(c.kappa_bar, rho_bar) * (1 - 1e-12)


@pytest.mark.parametrize("rho_bar", [None, 0, 1, 2, 4, 6, 7.999])
def test_nothing_overflows_at_kappa_1000(rho_bar):
    large = Problem(n=48, m=16, noise_std=1e-4, theta_bound=1e3, b_bound=1e3, delta=1e-9)
    c = tune(large, 1000.0, rho_bar)
    for value in (c.a, c.c_bar, c.ridge, c.epsilon, c.beta, c.exploration(1, 1e3, 1.0, c.ridge)):
        assert 0 < value < math.inf


def test_past_the_range_of_a_float_the_logarithms_remain():
    c = tune(SCALAR, 1e9, 0)
    assert c.ridge == math.inf
    assert 710 < c.log_ridge < math.inf


def test_the_scale_factor_multiplies_a():
    assert tune(OTHER, 2, 2, a_scale=1e-7).a == pytest.approx(1e-7 * tune(OTHER, 2, 2).a)


def test_kappa_uses_the_least_cost_weight_and_never_falls_under_one():
    alpha0 = cost_floor(np.diag([4.0, 3.0]), np.array([[0.5]]))
    assert kappa_of(np.diag([1.0, 4.0]), alpha0) == pytest.approx(4)
    assert kappa_of(1e-6 * np.eye(2), alpha0) == 1


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"delta": 0.0}, "δ"),
        ({"delta": 1 / 3}, "δ"),
        ({"delta": math.nan}, "δ"),
        ({"noise_std": None}, "σ.*missing"),
        ({"theta_bound": None}, "ϑ.*missing"),
        ({"theta_bound": -1.0}, "ϑ.*positive"),
    ],
)
def test_a_bad_problem_names_the_quantity(change, name):
    with pytest.raises(SettingsError, match=name):
        dataclasses.replace(SCALAR, **change)


@pytest.mark.parametrize(("kappa", "rho", "name"), [(0.5, 2, "κ"), (2, 8, "ρ̄"), (2, -1, "ρ̄")])
def test_bad_arguments_name_the_quantity(kappa, rho, name):
    with pytest.raises(SettingsError, match=name):
        tune(SCALAR, kappa, rho)
