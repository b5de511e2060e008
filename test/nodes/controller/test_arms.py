"""Arms that take positions or velocities, on the real process."""

import numpy as np
import pytest
from support.wired_arm import START, WiredArm

both_interfaces = pytest.mark.parametrize("interface", ["position", "velocity"])


@both_interfaces
def test_an_arm_stays_where_it_is_and_then_follows_a_trajectory(ros, interface):
    arm = WiredArm(ros, interface)
    arm.start()
    arm.step(30)
    assert arm.wire[0] == pytest.approx(START if interface == "position" else 0, abs=1e-4)
    assert arm.x[:2] == pytest.approx(START, abs=1e-3)
    arm.go_to([1.7, -0.5], 1.0)
    arm.step(90)
    assert arm.x[:2] == pytest.approx([1.7, -0.5], abs=5e-3)
    arm.assert_within_limits(arm.wire)
