import numpy as np
import pytest
from support.recordings import findings_of


@pytest.mark.parametrize("drag", [0.0, 1.0])
def test_a_coarse_encoder_is_not_a_curve_and_does_not_hide_one(drag):
    pwm, speeds = np.repeat([0, 120, 200, 80, 255, 150], 700), [0.0]
    for command in pwm:
        speed = speeds[-1]
        speeds.append(speed + 0.03 * (0.12 * command - speed - drag * speed**2 / 10))
    ticks = np.diff(np.floor(np.cumsum(speeds)))
    warnings = " ".join(findings_of(ticks[:, None], pwm[:, None]).warnings)
    assert ("nonlinear" in warnings) == bool(drag)
    assert drag or "differs" not in warnings
