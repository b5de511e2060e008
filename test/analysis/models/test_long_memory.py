import math

import numpy as np
import pytest
import scipy.linalg

from arslo_ros.analysis.models.long_memory import MEMORIES, whitened
from arslo_ros.benchmark.logs.runs import draw_log, findings_of
from arslo_ros.benchmark.logs.subjects import subject_of


def test_moving_average_noise_becomes_white_across_gaps_of_any_length():
    C, index = np.poly(np.exp(-1 / MEMORIES)), np.r_[0:20, 21:30, 32:33, 36:50, 90:120]
    noise = scipy.linalg.convolution_matrix(C, 123, "valid")[index]  # a row a step, on white noise
    blended = whitened(index, noise, C)
    np.testing.assert_allclose(blended @ blended.T, np.eye(len(index)), atol=1e-6)


@pytest.mark.slow
def test_faint_steps_on_a_quadrotor_in_gusts_give_no_gain_that_diverges():
    """The gain that is best on the short history is unstable here, with 10 dB on the model."""
    pytest.importorskip("mujoco")
    quadrotor = subject_of("crazyflie", 700381, varied=False)
    findings = findings_of(quadrotor, draw_log(quadrotor, 700381), 700381)
    if advice := findings.recommendation:
        assert quadrotor.judge(advice.K).over_k0 < math.inf
    else:
        assert "longer memory" in findings.doubts[0] and findings.refusals[0].experiment
