import numpy as np
import pytest
from support.machines import motor
from support.recordings import findings_of


def test_a_lagging_motor_under_feedback_does_not_pass_for_negative_friction():
    rng, x, u = np.random.default_rng(0), np.zeros((4001, 2)), np.zeros((4000, 1))
    torque = 0.0
    for t, target in enumerate(np.repeat(rng.uniform(-0.5, 0.5, 40), 100)):
        u[t] = 15 * (target - x[t, 0]) - 1.5 * x[t, 1]
        torque += 0.35 * (u[t, 0] - torque)  # over 15 × 0.04 s, this would hide 0.6 of viscous
        x[t + 1] = motor.A @ x[t] + motor.B[:, 0] * (torque + 0.01 * rng.standard_normal())
    (friction,) = findings_of(x[:-1], u).friction
    assert friction.inertia * motor.PERIOD == pytest.approx(motor.INERTIA, rel=0.05)
    assert friction.viscous == pytest.approx(motor.VISCOUS, rel=0.15)
    assert (friction.dry or 0) < 0.01
