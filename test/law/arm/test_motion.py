import numpy as np
import pytest

from arslo_ros.law.arm.motion import MotionFilter


def samples_of(signal, period, seconds=2.0):
    """Yield the filter at each sample that is due, for a setpoint that is 50 ms ahead."""
    found = MotionFilter(period, 1)
    for time in np.arange(0, seconds, period):
        if found.push(signal(np.array([time])), signal(np.array([time + 0.05]))):
            yield found


@pytest.mark.parametrize("period", [0.001, 0.004, 0.02])
def test_the_derivatives_of_a_sine_belong_together_at_any_rate(period):
    samples = [each.sample() for each in samples_of(lambda t: np.sin(5 * t), period)]
    q, v, a, jerk = np.array(samples)[:, :4, 0].T
    assert len(samples) > 70
    assert np.hypot(q, v / 5) == pytest.approx(1, abs=0.02)
    assert a == pytest.approx(-25 * q, abs=0.01)
    assert jerk == pytest.approx(-25 * v, abs=0.5)


def test_the_setpoint_of_a_delay_ago_is_the_position_of_now():
    for each in samples_of(lambda t: np.sin(3 * t), 0.008):
        assert each.setpoint_before(0.05) == pytest.approx(each.sample().q, abs=1e-4)


@pytest.mark.parametrize(("speed", "direction"), [(0.5, 1), (-0.5, -1), (0.002, 0)])
def test_a_joint_that_only_creeps_has_no_direction(speed, direction):
    found = {each.sample().direction[0] for each in samples_of(lambda t: speed * t, 0.01)}
    assert found == {direction}


def test_no_window_spans_a_cut():
    found, speeds = MotionFilter(0.01, 1), []
    for pose in (0.0, 1.0):
        found.cut()
        for _ in range(60):
            if found.push(np.array([pose]), np.array([pose])):
                speeds.append(found.sample().v[0])
    assert len(speeds) > 20 and speeds == pytest.approx(0 * np.array(speeds), abs=1e-9)
