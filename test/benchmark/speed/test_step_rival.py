import numpy as np
import pytest

from arslo_ros import Arslo
from arslo_ros.benchmark.speed.step_rival import PlainLaw


@pytest.mark.parametrize("following", [False, True])
def test_the_plain_law_gives_the_commands_of_a_frozen_controller(following):
    rng = np.random.default_rng(0)
    K = 0.3 * rng.standard_normal((2, 3 + 2 * 5))
    controller = Arslo(K, np.ones(3), 1, input_limit=0.5)
    controller.freeze()
    plain, setpoint, quiet = PlainLaw(K, controller.settings), np.zeros(3), np.zeros(2)
    for x in (np.zeros(3), *rng.standard_normal((30, 3))):
        if following and x.any():
            controller.setpoint = setpoint = setpoint + 0.01
        command = plain.follow(x, setpoint, quiet) if following else plain.hold(x, quiet)
        assert command == pytest.approx(controller.step(x))
