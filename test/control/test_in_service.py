"""What a joint and an oven meet in a day's work, none of which K0 alone minds."""

import math
from collections import deque

import numpy as np
import pytest
from support.machines.job_joint import LIMIT, JobJoint, learned

from arslo_ros import Arslo

pytestmark = pytest.mark.slow


def peak(errors):
    return np.abs(errors[:, 0]).max()


def stays_inside(joint, errors):
    return (np.abs(errors) < LIMIT).all() and joint.controller.phase != "stopped"


@pytest.mark.parametrize("rate", [50, 200, 1000])
@pytest.mark.parametrize("frequency", [1, 3, 5])
def test_a_growing_oscillation_is_noticed_alike_at_every_rate(rate, frequency):
    joint = learned(laps=0, period=1 / rate)
    joint.controller.freeze()
    turning = math.tau * frequency
    for time in np.arange(0, 60, 1 / rate):
        size = 0.002 * 1.15 ** (frequency * time)
        swing = size * np.array([math.sin(turning * time), turning * math.cos(turning * time)])
        joint.controller.step(swing)
        if any("oscillates" in event.reason for event in joint.events[-2:]):
            break
    assert (size * np.array([1, turning]) / LIMIT).max() < 0.6
    assert joint.of_kind("rolled_back")


def test_a_higher_rate_costs_no_more_and_warms_up_as_soon():
    costs, seconds = [], []
    for rate in (50, 200, 1000):
        joint = learned(laps=15, period=1 / rate)
        joint.follow(path := joint.job(2))
        errors = np.array(joint.path)[:-1] - path[1:]
        costs.append(np.mean(errors**2 @ joint.Q))
        seconds.append(joint.controller.warmup_steps / rate)
    assert costs[1] < 1.2 * costs[0] and costs[2] < 1.2 * costs[1]
    assert max(seconds) < 2 * min(seconds)


@pytest.mark.parametrize("rest", [2.0, 2.5, 3.0, 4.0])
def test_the_gain_stays_through_a_restart_a_rest_and_the_learned_job(rest):
    before = learned()
    usual, stiffness = peak(before.follow(before.job(2))[0]), before.stiffness()
    joint = JobJoint()
    joint.start().restore(before.controller.checkpoint())
    joint.wait(rest)
    assert peak(joint.follow(joint.job(5))[0]) < 3 * usual
    assert not joint.alarms()
    assert joint.stiffness() > 0.7 * stiffness


@pytest.mark.parametrize("told", [False, True], ids=["bare setpoints", "with rates"])
@pytest.mark.parametrize("frozen", [False, True], ids=["learning", "frozen"])
def test_a_new_plan_in_mid_motion_is_not_laid_to_the_gain(frozen, told):
    joint = learned()
    controller, stiffness = joint.controller, joint.stiffness()
    if frozen:
        controller.freeze()
    for plan in range(13):  # each begins at rest, from the measured pose
        points = joint.stroke(joint.x[0], 1.0 - plan % 2)
        for point in points[: 45 + 5 * plan if plan < 12 else None]:
            if told:
                controller.follow(point[:2], point[1:])
            else:
                controller.setpoint = point[:2]
            joint.run(1)
    joint.wait(2)
    assert not [event for event in joint.events if "oscillates" in event.reason]
    assert joint.stiffness() > 0.7 * stiffness
    assert abs(joint.q - 1.0) < 0.005


def test_a_first_move_with_a_payload_is_followed_and_the_load_is_learned():
    joint = learned(laps=0, count=1.5e-3, delay=2)
    joint.inertia *= 2.5
    first = joint.follow(joint.job(1))[0]
    later = joint.follow(joint.job(25))[0]
    assert peak(first) < 0.05
    assert not [event for event in joint.events if "blocked" in event.reason]
    assert later[-600:, 0].std() < first[:, 0].std() / 2


@pytest.mark.parametrize("rate", [50, 100, 1000])
def test_a_plain_first_trajectory_raises_no_alarm(rate):
    joint = learned(laps=0, period=1 / rate)
    assert peak(joint.follow(joint.job(3))[0]) < 0.02
    assert not joint.alarms()


@pytest.mark.parametrize("moment", range(0, 150, 11))
def test_a_gain_that_a_longer_delay_upsets_is_given_up_in_time(moment):
    joint = learned(period=0.02)
    path = joint.job(12)
    joint.follow(path[:moment])
    joint.delay += 2
    errors = joint.follow(path[moment:])[0]
    assert stays_inside(joint, errors)
    assert peak(errors[-300:]) < 0.1


@pytest.mark.parametrize(("rate_limit", "stays"), [(40.0, False), (100.0, False), (3000.0, True)])
def test_a_saved_gain_is_checked_against_a_new_rate_limit(rate_limit, stays):
    before, joint = learned(), JobJoint()
    joint.start(input_rate_limit=rate_limit).restore(before.controller.checkpoint())
    assert np.array_equal(joint.controller.gain, before.controller.gain) == stays
    assert any("input_rate_limit" in event.reason for event in joint.of_kind("warning")) != stays
    assert stays_inside(joint, joint.follow(joint.job(15))[0])
    again = JobJoint()
    again.start(input_rate_limit=rate_limit).restore(joint.controller.checkpoint())
    assert not again.of_kind("warning")


@pytest.mark.parametrize("dwell", [0.0, 0.5, 2.0, 7.0])
def test_it_leans_on_a_hard_stop_with_a_warning_and_follows_again(dwell):
    joint = learned(stop=1.001)
    stiffness, beyond = joint.stiffness(), joint.stop + 0.015
    there = np.tile([beyond, 0.0], (round(dwell / joint.period), 1))
    into = np.r_[joint.stroke(0, beyond)[:, :2], there, joint.stroke(beyond, 0)[:, :2]]
    for _ in range(4):
        assert peak(joint.follow(into)[0]) < 0.1
        errors = joint.follow(joint.job(2))[0]
    assert joint.of_kind("screened") and joint.controller.phase == "learning"
    assert peak(errors[-300:]) < 0.005 and joint.stiffness() > 0.7 * stiffness


@pytest.mark.parametrize("told", [False, True], ids=["skip()", "skip(gap)"])
@pytest.mark.parametrize("laps", [0, 20])
def test_no_gain_is_tried_while_half_the_states_are_lost(laps, told):
    joint = learned(laps)
    controller, lost, command, since = joint.controller, np.random.default_rng(0), [0.0], 0
    for setpoint in joint.job(15):
        since += 1
        if since == 4 or lost.random() < 0.5:
            if since > 1:
                controller.skip(since * joint.period if told else None)
            controller.setpoint, since = setpoint, 0
            command = controller.step(joint.x)
        joint.advance(command)
    (first, *_) = (event for event in joint.of_kind("warning") if "lost or late" in event.reason)
    assert not [event for event in joint.of_kind("accepted") if event.step > first.step]
    assert (controller.status()["margins"] or {"delay_s": 1})["delay_s"] > 0.029
    assert not joint.of_kind("screened")
    assert np.abs(np.array(joint.path)[:, 1]).max() < 2.5 and controller.phase != "stopped"
    errors = joint.follow(joint.job(15))[0]
    assert not controller.status()["warnings"] and peak(errors[-150:]) < 0.02


def heat(seed, first, steps, period=5.0, **options):
    """Return an oven's controller and temperatures. It rests at 80 °C under 50%."""
    given = {"setpoint": 80.0, "trim": 50.0, "state_limit": 10.0, "excitation": 10.0} | options
    controller = Arslo(
        -3.0, 1.0, 0.01, period=period, seed=seed, input_min=0, input_max=100, **given
    )
    rng, kept = np.random.default_rng(seed), math.exp(-period / 600)
    sent = deque([(first - 20) / 1.2] * round(60 / period))
    temperatures = [first]
    for _ in range(steps):
        sent.append(controller.step([temperatures[-1] + 0.05 * rng.standard_normal()])[0])
        aim = 20 + 1.2 * sent.popleft()
        temperatures.append(aim + kept * (temperatures[-1] - aim) + 0.01 * rng.standard_normal())
    return controller, np.array(temperatures)


@pytest.mark.parametrize("bounds", [{}, {"state_min": 0.0, "state_max": 120.0}], ids=bool)
@pytest.mark.parametrize("period", [5.0, 10.0])
def test_a_cold_oven_warms_up_and_learns(bounds, period):
    controller, temperatures = heat(0, 20.0, 2500, period, **bounds)
    assert controller.phase == "learning"
    assert temperatures.max() < 86 and np.abs(temperatures[-300:] - 80).max() < 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("period", [4.0, 5.0, 10.0])
def test_a_hot_oven_with_a_poor_trim_exceeds_no_limit(seed, period):
    controller, temperatures = heat(seed, 80.0, 2500, period, trim=37.5)
    assert np.abs(temperatures - 80).max() < 10 and controller.updates


def test_a_joint_starts_from_anywhere_inside_its_declared_bounds_and_only_there():
    def start_at_1(**bounds):
        joint = JobJoint()
        joint.start(positions=[0], velocities=[1], **bounds)
        joint.q, joint.x = 1.0, np.array([1.0, 0.0])
        joint.wait(8)
        return joint

    assert "before control began" in start_at_1().controller.status()["warnings"][0]
    joint = start_at_1(state_min=[-2.0, None], state_max=[2.0, None])
    assert abs(joint.q) < 0.1 and np.abs(np.array(joint.path)[:, 1]).max() < 0.6
