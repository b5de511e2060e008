"""The shipped machines, their moving reference, and K0's twin on them."""

import numpy as np
import pytest

from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.judge import Judge, run_under_initial_gain
from arslo_ros.plants.options import MACHINES
from arslo_ros.plants.score import Score
from arslo_ros.plants.simulation import Simulation

pytest.importorskip("mujoco", reason="needs the mujoco extra")


def scored_twin(simulation, overlay=None, steps=200):
    settings = controller_settings(simulation, overlay)
    score = Score(simulation, settings)
    for piece in np.array_split(np.hstack(run_under_initial_gain(simulation, settings, steps)), 7):
        score.add(piece)
    return score


@pytest.mark.slow
@pytest.mark.parametrize("name", MACHINES)
def test_the_initial_gain_keeps_each_moving_machine_within_its_limits(name):
    simulation = Simulation(name, move=True, move_at=100)
    limits = controller_settings(simulation).state_limit
    score = scored_twin(simulation, steps=1200)
    assert np.ptp(score.references, axis=0).max() > 0.03
    assert (abs(score.initial_states - score.references) < limits).all()
    assert score.final_cost_over_initial() == pytest.approx(1)
    assert (score.regret(), np.isnan(score.costs[:, 2]).all()) == (None, True)


def test_the_reference_sets_off_gently_and_its_velocities_are_its_slopes():
    motion = Simulation("panda", move_at=100).motion
    positions, velocities = np.hsplit(motion.offsets(np.arange(5000)), 2)
    assert not positions[:101].any()
    np.testing.assert_allclose(abs(positions[-1000:]).max(axis=0), 0.25, rtol=1e-3)
    slopes = np.gradient(positions, 0.005, axis=0)
    np.testing.assert_allclose(velocities[1:-1], slopes[1:-1], atol=1e-4)
    np.testing.assert_array_equal(motion.offset(1234)[:7], positions[1234])


def test_effort_is_counted_from_the_command_that_holds_the_references_pose():
    score = scored_twin(Simulation("servo", move=True, move_at=0), steps=500)
    errors, volts = score.rows[::10, :2] - score.references[::10], score.rows[::10, 2]
    holding = 9.81 * 0.15 * np.sin(score.references[::10, 0]) / 0.73909
    expected = errors**2 @ [40000, 11.111] + 0.11111 * (volts - holding) ** 2
    np.testing.assert_allclose(score.costs[::10, 0], expected)


def test_the_twin_keeps_to_a_one_sided_range():
    overlay = {"input_min": -0.1, "input_max": 0.3, "initial_gain": -0.5}
    commands = scored_twin(Simulation("scalar"), overlay).rows[:, 1]
    assert (commands.min(), commands.max()) == (-0.1, 0.3)


@pytest.mark.slow
def test_the_twin_of_a_gain_with_history_costs_what_the_judge_predicts():
    simulation = Simulation("scalar", delay=1)
    overlay = {"initial_gain": [[-0.3, -0.4, 0.15, 0.1, -0.2]], "setpoint": 2.0, "trim": 1.0}
    score = scored_twin(simulation, overlay, 20_000)
    x, u = score.rows[:, 0] - 2, score.rows[:, 1] - 1
    past = -0.4 * u[1:-1] + 0.15 * x[1:-1] + 0.1 * u[:-2] - 0.2 * x[:-2]
    np.testing.assert_allclose(u[2:], -0.3 * x[2:] + past, atol=1e-12)
    predicted = score.cost_ratio(np.array(overlay["initial_gain"]), 0) * score.costs[0, 2]
    assert score.costs[:, 1].mean() == pytest.approx(predicted, rel=0.04)


def test_a_state_with_no_weight_costs_nothing():
    simulation = Simulation("cartpole")
    judge = Judge(simulation, controller_settings(simulation, {"state_cost": [10, 10, 0, 0]}))
    assert judge.step_costs(np.array([[1.0, 0, 5, 5]]), np.zeros((1, 1))) == [10]
    assert judge.cost_ratio(judge.optimal_gain) == pytest.approx(1)
