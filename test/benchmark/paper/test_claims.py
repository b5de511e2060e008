"""The paper's claims on the real loop; then each again where it must fail."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from arslo_ros.benchmark.paper.claims import EXPERIMENTS, judge_growth, judge_guarantees
from arslo_ros.benchmark.paper.claims_runs import examine, simulate
from arslo_ros.cli.main import main
from arslo_ros.learning.theory import epochs_of
from arslo_ros.lqr.riccati import optimal_gain
from arslo_ros.theory.stability import gamma_of, sequential_stability

GENTLE = "gentle, ARSLO⁺(6)"


def findings(name, seeds, steps, **changes):
    experiment = replace(EXPERIMENTS[name], options=EXPERIMENTS[name].options | changes)
    return [examine(simulate(experiment, seed, steps)) for seed in range(seeds)]


def failed(verdicts):
    return " | ".join(verdict.claim for verdict in verdicts if not verdict.holds)


@cache
def long_run():
    return simulate(EXPERIMENTS[GENTLE], 0, 40_000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "seeds", "steps"),
    [
        ("scalar, ARSLO", 2, 4000),
        ("scalar, ARSLO⁺(2)", 2, 8000),
        ("laplacian, ARSLO⁺(6)", 2, 6000),
        ("gentle, ARSLO", 20, 500),
    ],
)
def test_the_guarantees_hold(name, seeds, steps):
    assert not failed(judge_guarantees(findings(name, seeds, steps)))


@pytest.mark.slow
def test_arslos_gains_are_sequentially_stable():
    run = simulate(EXPERIMENTS["scalar, ARSLO"], 0, 6000)
    _, gains, duals, *_ = zip(*epochs_of(run.events), strict=True)
    assert len(gains) >= 3
    kappa = 1.50518
    assert sequential_stability(run.plant.A, run.plant.B, gains, duals).meets(
        kappa, gamma_of(kappa)
    )


@pytest.mark.slow
def test_updates_grow_as_log_t_and_the_least_eigenvalue_as_its_root():
    assert not failed(judge_growth([examine(long_run())]))


def test_a_fixed_gain_pays_what_k0_does_with_an_exponent_of_one():
    run = simulate(EXPERIMENTS["scalar, ARSLO"], 0, 1)
    states = np.sqrt(4 / 3) * np.random.default_rng(0).standard_normal((3001, 1))
    found = examine(run._replace(states=states, inputs=0 * states[1:]))
    assert (found.regret_exponent, found.over_k0) == pytest.approx((1, 1), abs=0.1)


def test_control_the_papers_own_constants_never_update():
    assert "fewest gains" in failed(judge_guarantees(findings(GENTLE, 1, 200, a_scale=1)))


@pytest.mark.slow
def test_control_an_understated_sigma_loses_the_truth():
    runs = findings("gentle, ARSLO", 5, 300, noise_std=0.1, a_scale=2e-8)
    assert None not in runs
    assert "every ellipsoid" in failed(judge_guarantees(runs))


@pytest.mark.slow
def test_control_without_optimism_the_value_passes_the_optimum():
    run = long_run()

    def certain(event):
        A, B = np.hsplit(np.array(event.details["estimate"]), 2)
        P = optimal_gain(A, B, run.plant.Q, run.plant.R)[1]
        return replace(event, details=event.details | {"P": P.tolist()})

    events = [certain(event) for event in run.events if event.kind == "accepted"]
    assert "relaxed value" in failed(judge_guarantees([examine(run._replace(events=events))]))


def test_control_a_wrong_estimate_breaks_stability_and_the_state_bound():
    wrong = {"initial_estimate": [[-1.0, 0.5]], "a_scale": 1, "p_scale": 1}
    broken = failed(judge_guarantees(findings("scalar, ARSLO", 1, 100, **wrong)))
    for claim in ("γ* / γ", "its bound"):
        assert claim in broken


@pytest.mark.slow
def test_control_a_steady_schedule_is_not_logarithmic():
    run = long_run()
    last = [event for event in run.events if event.kind == "accepted"][-1]
    events = [replace(last, step=step) for step in range(0, 40_000, 2000)]
    assert "log t" in failed(judge_growth([examine(run._replace(events=events))]))


@pytest.mark.slow
@pytest.mark.parametrize("decay", [0, 1])
def test_control_noise_that_stays_or_dies_has_another_exponent(decay):
    run = long_run()
    t = np.arange(1, 40_001)[:, None]
    inputs = 0.5 * np.random.default_rng(0).standard_normal(t.shape) / t ** (decay / 2)
    assert "exponent" in failed(judge_growth([examine(run._replace(inputs=inputs))]))


def test_the_command_names_its_factors_and_fails_on_runs_too_short_to_show_anything(capsys):
    words = ["bench", "claims", "--seeds=1", "--steps=3", "--long-seeds=1", "--long-steps=50"]
    assert main([*words, "--json"]) == 1
    answer = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert not answer["holds"]
    assert answer["experiments"][0]["a_scale"] == 1e-8
    assert main(words) == 1
    assert "p̄ × 5e-05" in capsys.readouterr().out
