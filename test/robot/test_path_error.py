import numpy as np
import pytest

from arslo_ros.robot.path_error import compare, trace_of

TIME = 0.01 * np.arange(6000)


def trace(path, error=0.0, delay=0.0):
    poses = path(TIME - delay) + error
    return trace_of(None, 0.01, TIME, poses[:, None], path(TIME)[:, None])


def test_a_delay_is_told_from_an_error_off_the_path():
    found = trace(np.sin, error=0.002, delay=0.05).error
    assert found.delay == pytest.approx(0.05, abs=1e-3)
    assert found.path == pytest.approx(2, rel=0.02)
    assert found.plain == pytest.approx(np.hypot(2, 50 / np.sqrt(2)), rel=0.02)


def test_rest_and_a_slower_job_do_not_pass_for_an_improvement():
    def easier(time):
        return np.where(time < 12 * np.pi, np.sin(time), 0.3 * np.sin(time) * (time < 16 * np.pi))

    before, after = trace(np.sin, delay=0.05), trace(easier, delay=0.05)
    assert after.error.plain < 0.9 * before.error.plain
    found = compare(before, after)
    assert found.after.plain == pytest.approx(found.before.plain, rel=0.03)
    assert 0.7 < found.shared < 0.9


def test_unlike_jobs_are_not_compared_and_a_standstill_has_no_figure():
    assert compare(trace(np.sin), trace(lambda time: np.sin(time / 5))) is None
    assert trace(np.zeros_like, error=0.01) is None
