import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from arslo_ros.plants.catalog import linear_plant
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.judge import Judge, run, run_under_initial_gain
from arslo_ros.plants.simulation import Simulation


def judged(name, overlay=None, **options):
    simulation = Simulation(name, **options)
    settings = controller_settings(simulation, overlay)
    return simulation, settings, Judge(simulation, settings)


def test_the_optimum_is_scipys():
    *_, judge = judged("boeing747")
    plant = linear_plant("boeing747")
    P = solve_discrete_are(plant.A, plant.B, plant.Q, plant.R)
    assert judge.optimal_cost == pytest.approx(np.trace(P))
    assert judge.cost_ratio(judge.optimal_gain) == pytest.approx(1)
    assert judge.cost_ratio(-judge.optimal_gain) == np.inf


def test_the_optimum_under_sensor_noise_is_the_closed_form_and_no_gain_beats_it():
    *_, judge = judged("scalar", sensor_noise=1.0)
    p = (0.25 + np.sqrt(0.25**2 + 4)) / 2  # solves both the control and the filter equation
    assert judge.optimal_cost == pytest.approx(p + (0.5 * p) ** 2 / (1 + p) * p / (1 + p))
    assert 1 < min(judge.cost_ratio([[k]]) for k in np.linspace(-0.5, 0, 50)) < 1.01


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"delay": 1}, {"delay": 2, "sensor_noise": 1.5}])
def test_the_cost_of_a_gain_with_history_is_what_a_long_run_measures(options):
    simulation, _, judge = judged("scalar", **options)
    gain = np.array([[-0.3, -0.2, 0.15]])
    past = np.zeros(2)

    def law(x):
        u = gain @ np.concatenate((x, past))
        past[:] = u[0], x[0]
        return u

    measured = judge.step_costs(*run(simulation, law, 20_000)).mean()
    assert measured == pytest.approx(judge.cost_ratio(gain) * judge.optimal_cost, rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0, 1, 2])
def test_regret_grows_by_the_excess_cost_of_each_step(delay):
    overlay = {"initial_gain": -0.4, "setpoint": 3.0, "trim": 1.5}
    simulation, settings, judge = judged("scalar", overlay, delay=delay)
    regrets = judge.step_regrets(*run_under_initial_gain(simulation, settings, 20_000))
    excess = (judge.cost_ratio(settings.initial_gain) - 1) * judge.optimal_cost
    assert regrets.mean() == pytest.approx(excess, rel=0.05)


def test_a_plant_with_no_noise_still_has_a_cost_ratio():
    *_, judge = judged("scalar", disturbance=0)
    assert judge.cost_ratio([[0.0]]) == pytest.approx(judged("scalar")[2].cost_ratio([[0.0]]))


def test_todays_controller_has_its_integral_action():
    def settled(**gains):
        simulation = Simulation("scalar", disturbance=0.0)
        given = {"initial_gain": [[-0.1]], "setpoint": 1.0, "trim": 0.0, **gains}
        return run_under_initial_gain(simulation, controller_settings(simulation, given), 3000)[0][
            -1
        ]

    assert abs(settled() - 1) > 0.1
    assert settled(initial_ki=0.1) == pytest.approx(1, abs=1e-3)
