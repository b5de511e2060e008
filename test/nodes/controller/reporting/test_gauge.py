import json
import math

import numpy as np
import pytest
from support.recorded_runs import CONFIG, A, B

from arslo_ros import Arslo
from arslo_ros.nodes.controller.reporting.gauge import Gauge
from arslo_ros.settings.model import Settings


class Run:
    def __init__(self, **changes):
        settings = Settings.parse(CONFIG | {"state_limit": 50, "history": 0} | changes)
        self.controller = Arslo.from_settings(settings)
        self.gauge = Gauge(self.controller, settings)
        self._x, self._random = np.zeros(2), np.random.default_rng(0)

    def steps(self, count, glitch=0.0):
        rows = []
        for _ in range(count):
            reading = self._x + np.array([glitch, 0])
            u = self.controller.step(reading)
            self.gauge.take(reading, u)
            rows.append([*reading, *u])
            self._x = A @ self._x + B @ u + 0.1 * self._random.standard_normal(2)
        return np.array(rows)


def cost(rows):
    return (rows**2).sum(axis=1).mean()


@pytest.mark.slow
def test_k0_is_measured_in_warm_up_and_again_when_it_runs_alone():
    run = Run()
    warmup = run.steps(320)
    assert run.gauge.values()["initial_cost"] == pytest.approx(cost(warmup), rel=1e-3)
    run.steps(960)
    first = run.gauge.values()
    later, values = run.steps(640), run.gauge.values()
    assert values["cost"] == pytest.approx(cost(later[-512:]), rel=1e-3)
    assert values["initial_cost"] == first["initial_cost"] and values["initial_cost_has_noise"]
    run.controller.fall_back()
    alone = run.steps(32 * 21)
    run.controller.resume()
    run.steps(200)
    values = run.gauge.values()
    assert values["initial_cost"] == pytest.approx(cost(alone[-320:]), rel=0.02)
    assert not values["initial_cost_has_noise"]


@pytest.mark.slow
def test_an_outlier_shows_in_the_peak_but_is_no_cost():
    run = Run(input_min=-4)
    run.steps(2000)
    before = run.gauge.values()["cost"]
    rows = np.vstack([run.steps(1, glitch=1000), run.steps(63)])
    values = json.loads(json.dumps(run.gauge.values(), allow_nan=False))
    assert values["cost"] == pytest.approx(before, rel=0.3)
    errors = {"peak": abs(rows[:, 0]).max(), "rms": np.sqrt((rows[:, 0] ** 2).mean())}
    state, command = values["states"]["/state:data[0]"], values["commands"]["/command:data[0]"]
    assert state == pytest.approx(errors | {"value": rows[-1, 0], "limit": 50}, rel=1e-3)
    span = {"low": rows[:, 2].min(), "high": rows[:, 2].max(), "min": -4}
    assert command == pytest.approx(span, rel=1e-3)


def test_the_error_of_an_angle_takes_the_short_way():
    run = Run(angles=[0])
    run.steps(1, glitch=math.tau + 0.01)
    assert run.gauge.values()["states"]["/state:data[0]"]["peak"] == pytest.approx(0.01)
