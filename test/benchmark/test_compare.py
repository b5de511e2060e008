"""A researcher's own plant and algorithm, from Python."""

import csv
import runpy
from functools import partial
from pathlib import Path

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import solve_discrete_are

from arslo_ros import SettingsError
from arslo_ros.benchmark.compare import compare
from arslo_ros.benchmark.runs import Run, simulate

A, B = np.array([[1.1, 0.2], [0.0, 0.5]]), np.array([[0.0], [1.0]])
SMALL = {"steps": 100, "seeds": 3}


class Idle:
    def __init__(self, K0, Q, R, seed, breaks_at=None, factor=1):
        self.gain, self.steps, self.breaks_at = factor * K0, 0, None if seed else breaks_at

    def step(self, x):
        if self.steps == self.breaks_at:
            raise RuntimeError("no luck")
        self.steps += 1
        return self.gain @ x


def test_a_class_meets_the_disturbances_of_the_shipped_methods_and_cannot_touch_them():
    class Vandal(Idle):
        def __init__(self, K0, Q, R, seed):
            super().__init__(K0, Q, R, seed)
            K0[:], Q[:], R[:] = 0, 0, 0

        def step(self, x):
            u, x[:] = super().step(x), 0
            return u.item()

    result = compare((A, B), [Vandal, "k0", "optimal"], **SMALL)
    assert result.regret["k0"].shape == (3, len(result.times)) and result.times[-1] == 100
    assert_array_equal(result.regret["Vandal"], result.regret["k0"])
    assert result.regret["optimal"].max() < 1e-20 < result.regret["k0"][:, -1].min()


def test_the_regret_of_a_fixed_gain_is_its_excess_cost_by_python_control():
    Q, R, W = np.diag([2.0, 1.0]), np.array([[3.0]]), np.diag([0.0, 4.0])
    K0 = -control.dlqr(A, B, Q, 0.01)[0]
    plant = control.ss(A, B, np.eye(2), 0, dt=0.1)
    result = compare(plant, "k0", Q=[2, 1], R=3, K0=K0, W=W, steps=1e4, seeds=2)
    P = control.dlyap((A + B @ K0).T, Q + K0.T @ R @ K0)
    excess = np.vdot(P - solve_discrete_are(A, B, Q, R), W)
    assert result.regret["k0"][:, -1].mean() == pytest.approx(1e4 * excess, rel=0.05)


def test_a_name_gives_the_runs_of_the_benchmark():
    curves = compare("uav", {"mine": "ce:warmup=30"}, **SMALL).regret["mine"]
    assert_allclose(curves[2], simulate(Run("uav", "ce:warmup=30", 2, 100)).curve)


def test_a_class_that_raises_or_diverges_is_reported_and_the_other_runs_are_kept(tmp_path):
    methods = {
        "$raises": partial(Idle, breaks_at=50),
        "=wild": partial(Idle, factor=40),
        "_k0": "k0",
    }
    with pytest.warns(RuntimeWarning) as caught:
        result = compare((A, B), methods, **SMALL)
    raised, diverged = (str(warning.message) for warning in caught)
    assert (
        "an exception in 1 of 3 runs. Seed 0, at step 50: RuntimeError: no luck (test_compare"
        in raised
    )
    assert "=wild diverged in 3 of 3" in diverged
    kept = np.ones((3, len(result.times)), bool)
    kept[0] = result.times <= 50
    assert_array_equal(result.regret["$raises"], np.where(kept, result.regret["_k0"], np.inf))
    assert [run.destabilised for run in result.outcomes["=wild"]] == [True] * 3
    result.plot(tmp_path / "figure.svg")
    drawing = (tmp_path / "figure.svg").read_text("utf-8")
    assert all(text in drawing for text in ("$raises: 1 of 3 runs failed", "_k0<"))
    rows = list(csv.DictReader((tmp_path / "figure.csv").read_text("utf-8").splitlines()))
    assert {row["method"] for row in rows} == {"$raises", "'=wild", "_k0"}
    last = [float(rows[-1][key]) for key in ("low", "median", "high")]
    assert last == sorted(result.regret["_k0"][:, -1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"step": lambda self, x: None}, "returned None"),
        ({"step": lambda self, x: x}, r"returned shape \(2,\)"),
        ({"step": lambda self, x: exit(3)}, "SystemExit"),
        ({"step": lambda self, x: x[0] * np.nan}, "diverged"),
        ({"__init__": lambda self: None}, "when it was made: TypeError"),
        (
            {"gain": property(lambda _: [[1], [2]], lambda *_: None), "step": lambda *_: 0},
            "gain must",
        ),
    ],
)
def test_a_class_that_breaks_the_contract_is_told_how(changes, message):
    with pytest.warns(RuntimeWarning, match=message):
        result = compare((A, B), [type("Mine", (Idle,), changes)], **SMALL)
    assert np.isinf(result.regret["Mine"][:, -1]).all()


@pytest.mark.parametrize(
    ("plant", "options", "message"),
    [
        (control.ss(A, B, np.eye(2), 0), {}, "discrete time"),
        ((A, B), {"K0": control.dlqr(A, B, np.eye(2), 1)[0]}, "negate it"),
        ((A, B), {"K0": [[0, 0]]}, "a pole is at 1.1; give one"),
        ((A, 0 * B), {}, "no stabilising solution"),
        ((A, B.T), {}, "transposed"),
        (A, {}, r"give \(A, B\)"),
        ((A, B), {"Q": [1, 0], "methods": ["arslo_plus"]}, "weight above 0"),
        ((A, B), {"methods": [Idle, partial(Idle)]}, "two are called Idle"),
        ((A, B), {"methods": [Idle(B.T, 0, 0, 0)]}, "give the class"),
        ((A, B), {"methods": [lambda *_: None], "workers": 2}, "another process"),
        ((A, B), {"seeds": 0}, "seeds"),
        ("uav", {"R": 1}, "has its own"),
    ],
)
def test_a_mistake_is_named_before_any_run(plant, options, message):
    with pytest.raises(SettingsError, match=message):
        compare(plant, **options)


@pytest.mark.slow
def test_the_example_goes_from_matrices_to_a_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = runpy.run_path(str(Path(__file__).parents[2] / "examples/regret_figure.py"))["result"]
    last = {method: np.median(curves[:, -1]) for method, curves in result.regret.items()}
    assert max(last["arslo_plus"], last["ExploreThenCommit"]) < last["k0"]
    assert (tmp_path / "regret.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "regret.csv").exists()
