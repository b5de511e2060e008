import numpy as np
import pytest

from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.judge import Judge, run_under_initial_gain
from arslo_ros.plants.score import Score
from arslo_ros.plants.simulation import Simulation


def scored(simulation, settings, rows, pieces=1):
    score = Score(simulation, settings)
    for piece in np.array_split(rows, pieces):
        score.add(piece)
    return score


def test_a_run_of_the_initial_gain_costs_what_its_twin_does_across_a_change():
    simulation = Simulation("cartpole", delay=1, drop=0.1, change_at=70, motor_strength=0.9)
    settings = controller_settings(simulation)
    rows = np.hstack(run_under_initial_gain(simulation, settings, 200))
    score = scored(simulation, settings, rows)
    np.testing.assert_allclose(score.costs[:, 0], score.costs[:, 1])
    changed = Judge(simulation.again(change_at=0), settings).optimal_cost
    assert score.costs[69, 2] < score.costs[70, 2] == changed
    in_pieces = scored(simulation, settings, rows, pieces=61)
    np.testing.assert_allclose(in_pieces.costs, score.costs)
    assert in_pieces.regret() == pytest.approx(score.regret())


def test_signals_in_another_order_are_judged_as_the_same_controller():
    simulation = Simulation("boeing747")
    usual = controller_settings(simulation, {"state_cost": [1, 2, 3, 4], "input_cost": [1, 5]})
    x, u = [2, 0, 3, 1], [1, 0]
    shuffled = {
        "state": [usual.state[index] for index in x],
        "command": [usual.command[index] for index in u],
        "initial_gain": np.array(usual.initial_gain)[np.ix_(u, x)],
        "state_cost": [3, 1, 4, 2],
        "input_cost": [5, 1],
    }
    rows = np.hstack(run_under_initial_gain(simulation, usual, 50))
    first = scored(simulation, usual, rows)
    second = scored(simulation, controller_settings(simulation, shuffled), rows)
    np.testing.assert_allclose(second.costs, first.costs)
    gain = np.hstack((usual.initial_gain, np.random.default_rng(0).normal(0, 1e-3, (2, 6))))
    columns = [*x, *(4 + np.array(u)), *(6 + np.array(x))]
    assert 1 < first.cost_ratio(gain, 0) < np.inf
    assert second.cost_ratio(gain[np.ix_(u, columns)], 0) == pytest.approx(
        first.cost_ratio(gain, 0)
    )


def test_an_initial_gain_that_diverges_costs_infinity_without_a_warning(recwarn):
    simulation = Simulation("large_transient")
    settings = controller_settings(simulation, {"initial_gain": np.zeros((3, 3))})
    score = scored(simulation, settings, np.ones((2000, 6)))
    assert score.mean_costs(10)[:2].tolist() == [33.0, np.inf]
    assert not recwarn


def test_a_plant_that_no_gain_stabilises_has_costs_but_no_optimum(tmp_path):
    (tmp_path / "plant.yaml").write_text("A: 1\nB: 0\ncontroller: {initial_gain: 0}")
    simulation = Simulation(str(tmp_path / "plant.yaml"))
    score = scored(simulation, controller_settings(simulation), np.ones((5, 2)))
    assert (score.cost_ratio(np.zeros((1, 1)), 5), score.regret()) == (None, None)
    np.testing.assert_array_equal(score.mean_costs(5)[[0, 2]], [2, np.nan])
