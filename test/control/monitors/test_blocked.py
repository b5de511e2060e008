"""A hand or a brake on a machine that balances or flies."""

import numpy as np
import pytest

from arslo_ros import Arslo
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.simulation import Simulation

pytestmark = pytest.mark.slow

pytest.importorskip("mujoco", reason="needs the mujoco extra")

WHEELS, BODY = 0, 1


def run(machine, controller, steps, held=()):
    """Return the true state and the command of each step."""
    machine.plant.brake([*held])
    rows = []
    for _ in range(steps):
        command = controller.step(machine.measure())
        rows.append(np.r_[machine.plant.state, command])
        machine.advance(command)
    return np.array(rows)


@pytest.fixture
def balancer():
    machine = Simulation("balancer", seed=3)
    controller = Arslo.from_settings(controller_settings(machine))
    run(machine, controller, 5000)
    while controller.status()["on_trial"]:
        run(machine, controller, 1)
    assert controller.phase == "learning"
    return machine, controller


def test_a_body_that_is_held_upright_gets_no_feedback_that_would_drive_the_wheels_off(balancer):
    machine, controller = balancer
    gain, limits = controller.gain, np.array(controller.settings.state_limit)
    held = run(machine, controller, 60, held=[BODY])
    assert not controller.gain.any()
    later = run(machine, controller, 400)
    assert (np.abs(np.r_[held, later][:, :-1]) < limits).all()
    assert controller.phase == "learning"
    assert controller.gain[0, 1] == pytest.approx(gain[0, 1], rel=0.3)


def test_wheels_that_are_held_go_on_pushing_under_a_falling_body(balancer):
    machine, controller = balancer
    run(machine, controller, 60, held=[WHEELS])
    assert controller.gain[0, 1] > 0
    later = run(machine, controller, 400)
    assert (np.abs(later[:, :-1]) < controller.settings.state_limit).all()
    assert controller.phase == "learning"


def test_a_brake_late_in_warm_up_is_noticed_and_throws_nothing():
    machine, kinds = Simulation("crazyflie", seed=0), []
    settings = controller_settings(machine)
    controller = Arslo.from_settings(settings, on_event=lambda event: kinds.append(event.kind))
    while kinds.count("proven") < 4:
        run(machine, controller, 50)
    assert controller.phase == "warmup" and "screened" not in kinds
    controller.setpoint = settings.setpoint + np.eye(settings.n)[0] * settings.state_limit[0] / 2
    run(machine, controller, 200, held=range(6))
    assert "screened" in kinds
    errors = run(machine, controller, 300)[:, : settings.n] - controller.setpoint
    assert (np.abs(errors) < settings.state_limit).all()
