"""Trajectories on a joint with friction and delay, under K0 and under a learned gain."""

import math

import numpy as np
import pytest
from support.closed_loop import CARTPOLE_LIMITS, Rig
from support.machines.job_joint import LIMIT, JobJoint, learned
from support.trajectories.steered import NOW, Steered, message, planned, settings_of

from arslo_ros import Arslo
from arslo_ros.signals.trajectories.verdict import TrajectoryEnd

BOUNDS = {"state_min": [None, -2.2], "state_max": [None, 2.2]}
OUT = message("a", *planned([0], [1], 1.5))


@pytest.fixture(params=["K0", pytest.param("learned", marks=pytest.mark.slow)])
def joint(request):
    if request.param == "learned":
        return learned(6)
    fresh = JobJoint()
    fresh.start()
    return fresh


def steer(joint, **changes):
    joint.wait(0.5)
    return Steered(settings_of("a", state_limit=LIMIT, **changes), joint)


def hold_speed(joint, speed):
    """Let the drive turn no faster than this."""
    advance = joint.advance

    def slowed(u):
        q, read = joint.q, joint.x[0]
        advance(u)
        joint.speed = np.clip(joint.speed, -speed, speed)
        joint.q = q + np.clip(joint.q - q, -speed * joint.period, speed * joint.period)
        joint.x = np.array([joint.q, (joint.q - read) / joint.period])

    joint.advance = slowed


@pytest.mark.parametrize(
    "points",
    [
        [(1.0, [1.3])],
        [(0.1, [1])],
        [(0.1, [1], [0], [0])],
        [(0.75, [1], [0])],
        [(0, [0]), (0.1, [1])],
        [(0.5, [0.65]), (1, [0]), (1.5, [0.65])],
        planned([0], [1], 0.2, 0.02),
    ],
    ids=["bare", "soon", "quintic", "cubic", "pair", "zigzag", "plan"],
)
def test_no_reference_takes_the_joint_past_a_bound_on_its_speed(joint, points):
    steered = steer(joint, **BOUNDS)
    steered.send(message("a", *points))
    run = steered.finish()
    assert np.abs(run.x[:, 1]).max() < 2.2 and joint.controller.phase != "stopped"
    assert steered.outcomes == [TrajectoryEnd.ARRIVED] and abs(joint.q - points[-1][1][0]) < 0.045


@pytest.mark.parametrize(("seconds", "stamp"), [(0.1, 0), (0, NOW + 0.003), (0, 0)])
def test_a_far_point_at_once_needs_no_bound_to_be_gentle(joint, seconds, stamp):
    steered = steer(joint)
    steered.send(message("a", (seconds, [1]), stamp=stamp))
    run = steered.finish()
    assert steered.outcomes == [TrajectoryEnd.ARRIVED] and "stopped" not in joint.phases()
    assert (np.abs(run.x - np.c_[run.q, run.v]) < 0.35 * LIMIT).all()


def test_a_way_back_and_a_halt_in_mid_motion_overshoot_only_by_braking(joint):
    steered = steer(joint)
    steered.send(OUT)
    steered.step(60)
    steered.send(message("a", (10, [0], [0], [0])))
    assert steered.finish().x[:, 0].max() < 0.7 and steered.outcomes == [TrajectoryEnd.ARRIVED]
    steered.send(OUT)
    steered.step(60)
    steered.halt()
    steered.finish()
    assert 0.4 < steered.step(100).x[-1, 0] < 0.65 and "stopped" not in joint.phases()


@pytest.mark.parametrize("reach", [1, 2.2])
@pytest.mark.parametrize("speed", [0.0, 0.3])
def test_a_drive_that_is_slowed_aborts_and_is_not_dragged_on(joint, speed, reach):
    steered = steer(joint)
    steered.send(message("a", *planned([0], [reach], 1.5)))
    steered.step(45)
    hold_speed(joint, speed)
    run = steered.finish()
    assert (
        steered.outcomes == [TrajectoryEnd.OFF_PATH]
        and "tolerance of 0.2" in steered.endings[0].reason
    )
    place = joint.q
    del joint.advance
    assert np.abs(steered.step(200).x[:, 0] - place).max() < 0.06 and place < reach / 2
    assert len(run.q) < 100 and "stopped" not in joint.phases()


class Servos:
    """Two position drives that lag a little, and turn no faster than `speed`."""

    def __init__(self, settings):
        self.controller, self.x, self.speed = Arslo.from_settings(settings), np.zeros(4), np.inf

    def run(self, steps):
        for _ in range(steps):
            wanted = 30 * (self.controller.step(self.x) - self.x[:2])
            velocity = np.clip(wanted, np.negative(self.speed), self.speed)
            self.x = np.r_[self.x[:2] + 0.01 * velocity, velocity]


@pytest.mark.parametrize("tolerance", [None, 0.1])
def test_an_arm_with_one_slowed_drive_cuts_no_corner(tolerance):
    limits = {"input_rate_limit": 3, "input_acceleration_limit": 10, "excitation": 1e-3}
    settings = settings_of(
        "ab", interface="position", state_limit=[0.5, 0.5, 3, 3], path_tolerance=tolerance, **limits
    )
    arm = Servos(settings)
    steered = Steered(settings, arm)
    second = [(t + 1.5, *rest) for t, *rest in planned([1, 0.5], [1, 1.5], 1.5)[1:]]
    steered.send(message("ab", *planned([0, 0], [1, 0.5], 1.5), *second))
    steered.step(50)
    arm.speed = [0.2, np.inf]
    a, b = np.r_[steered.finish().x, steered.step(100).x][:, :2].T
    assert steered.outcomes == [TrajectoryEnd.OFF_PATH] and arm.controller.phase != "stopped"
    braking = 0.06  # the other joint's way to rest, from its top speed
    assert np.abs(a - 2 * b).max() / math.sqrt(5) < (tolerance or 0.25) + braking
    assert b.max() < 0.5  # the corner


def test_success_waits_for_the_joint_and_fails_if_that_stays_short(joint):
    steered = steer(joint)
    joint.stop = 0.9
    steered.send(OUT)
    steered.step(240)
    assert not steered.endings
    steered.finish()
    assert steered.outcomes == [TrajectoryEnd.OFF_GOAL]
    assert "a.position is -0.1 from its goal, past the goal tolerance of 0.04" in str(
        steered.endings[0].reason
    )


def test_a_halt_lets_go_of_a_stop_once_and_further_halts_move_nothing():
    joint = JobJoint()
    joint.start()
    steered = steer(joint)
    joint.stop = 0.85
    steered.send(OUT)
    steered.step(170)
    steered.halt()
    steered.finish()
    assert joint.controller.setpoint == pytest.approx([0.85, 0], abs=1e-3)
    joint.stop = 0.75
    for _ in range(20):
        steered.halt()
        steered.step(2)
    assert joint.controller.setpoint[0] > 0.8 and not steered.endings


def test_a_glitch_of_the_sensor_aborts_nothing(joint):
    steered = steer(joint)
    steered.send(OUT)
    steered.step(60)
    joint.x = joint.x + np.array([50.0, 0.0])
    advance = joint.advance
    joint.advance = lambda u: (setattr(joint, "x", np.array([joint.q, 0.0])), advance(u))
    steered.finish()
    assert steered.outcomes == [TrajectoryEnd.ARRIVED]


def test_a_joint_whose_state_wraps_follows_a_wrapped_plan_the_short_way():
    joint = JobJoint()
    joint.start(angles=[0], setpoint=[2.7, 0])
    joint.q, joint.x, advance = 2.7, np.array([2.7, 0.0]), joint.advance

    def wrapped(u):
        joint.x[0] = round(joint.q / joint.count) * joint.count
        advance(u)
        joint.x[0] = math.remainder(joint.x[0], math.tau)

    joint.advance = wrapped
    steered = steer(joint, angles=[0])
    for start in (2.7, 3.7):
        points = planned([start], [start + 1], 1.5)
        steered.send(
            message("a", *[(t, [math.remainder(q[0], math.tau)], *r) for t, q, *r in points])
        )
        steered.finish()
    assert steered.outcomes == [TrajectoryEnd.ARRIVED] * 2 and abs(joint.q - 4.7) < 0.045


def test_a_balancer_is_led_gently_enough_to_stay_up():
    rig = Rig.named("cartpole")
    rig.start(period=0.02, **CARTPOLE_LIMITS)
    settings = settings_of(
        ["cart", "pole"], period=0.02, command=["/c:data"], initial_gain=rig.K0, **CARTPOLE_LIMITS
    )
    steered = Steered(settings, rig)
    steered.send(message(["cart"], (0.1, [1.5])))
    assert np.abs(steered.finish().x[:, 1]).max() < 0.3 and "stopped" not in rig.phases()
