"""Faults and people around one joint that has learned."""

from copy import deepcopy
from functools import cache

import numpy as np
import pytest
from support.machines.joint import POSE, Joint, swing

from arslo_ros import StateError
from arslo_ros.benchmark.runs import Run, simulate

SENSORS = {
    "exact": {},
    "noisy": {"noise": (1e-4, 2e-3)},
    "encoder": {"count": 1e-4, "friction": 0.2},
}


@cache
def _learned(sensor):
    joint = Joint(**SENSORS[sensor])
    joint.start()
    joint.run(3000)
    joint.finish_trial()
    assert joint.controller.phase == "learning"
    joint.events.clear()
    joint.path.clear()
    return joint


@pytest.fixture(params=SENSORS)
def any_joint(request):
    return deepcopy(_learned(request.param))


@pytest.fixture
def joint():
    return deepcopy(_learned("exact"))


def samples(joint):
    return joint.controller.status()["samples"]


def keeps_its_gain(joint):
    losses = [e for e in joint.of_kind("rolled_back") if "cut short" not in e.reason]
    return not (losses or joint.of_kind("changed")) and joint.controller.phase == "learning"


@pytest.mark.slow
def test_an_undisturbed_joint_loses_no_samples(any_joint):
    any_joint.run(3000)
    assert not any_joint.faults()
    assert any_joint.controller.status()["left_out"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("glitch", [100 * POSE, POSE + 0.2], ids=["100 times", "0.2 rad"])
def test_one_bad_sample_is_left_out_and_does_not_reach_the_command(any_joint, glitch):
    usual = any_joint.run(20)[1]
    any_joint.x = np.array([glitch, any_joint.x[1]])
    commands = any_joint.run(200)[1]
    assert np.abs(commands[:10] - usual.mean()).max() < 0.5
    assert any_joint.faults() == [("outlier", "state 0")]
    assert keeps_its_gain(any_joint)


def test_a_wild_sample_stops_nothing_in_warm_up_or_after_a_gap():
    joint = Joint()
    joint.start()
    for _ in range(2):
        joint.run(20)
        joint.x = 100 * joint.x
        joint.run(20)
        joint.controller.skip()
        joint.x = 100 * joint.x
    joint.run(5)
    assert joint.controller.phase == "warmup"
    assert [fault for fault, _ in joint.faults()] == 4 * ["outlier"]


def test_a_real_jump_past_a_limit_stops_three_steps_late(joint):
    joint.q += 1.0
    joint.sense()
    commands = joint.run(5)[1][:, 0]
    assert commands[:3].all() and not commands[3:].any()
    assert joint.controller.phase == "stopped"


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"screening": False}, {}], ids=["unscreened", "gradual"])
def test_otherwise_the_first_sample_past_a_limit_stops(options):
    joint = Joint()
    joint.start(**options)
    joint.run(100)
    if options:
        joint.x = 100 * joint.x
    joint.strength = 0.0
    x, u = joint.run(100, until="stopped")
    past = (np.abs(x - [POSE, 0]) > [0.6, 4]).any(axis=1)
    assert past[-1] and u[-1] == 0
    assert past.sum() == 1


def test_a_state_that_is_not_finite_leaves_no_trace(joint):
    with pytest.raises(StateError, match="state 1 is not finite"):
        joint.controller.step([POSE, np.nan])
    assert np.isfinite(joint.run(100)[1]).all()
    assert not joint.faults()


@pytest.mark.parametrize("push", [2.0, -1.0])
def test_a_push_is_resisted_reported_once_and_not_learned(joint, push):
    gain, before = joint.controller.gain, samples(joint)
    joint.push = push
    joint.run(50)
    assert joint.controller.status()["mode"] == "riding"
    joint.push = 0.0
    joint.run(20)
    assert samples(joint) <= before + 64  # those that had not been counted yet
    assert np.array_equal(joint.controller.gain, gain)
    joint.run(300)
    assert joint.faults() == [("disturbance", "state 1")]
    assert np.abs(np.array(joint.path)[:, 0] - POSE).max() < 0.1
    assert keeps_its_gain(joint)


@pytest.mark.slow
def test_a_push_that_never_ends_is_a_load_to_learn(joint):
    joint.push = 2.0
    assert abs(joint.run(2500)[0][-300:, 0].mean() - POSE) < 0.005
    assert "warmup" not in joint.phases()


@pytest.mark.parametrize("steps", [50, 500], ids=["a hand", "a brake"])
def test_a_joint_that_is_held_teaches_nothing_and_winds_nothing_up(joint, steps):
    gain, before = joint.controller.gain, samples(joint)
    joint.braked = True
    held = joint.run(steps)[1]
    assert samples(joint) <= before + 64
    assert "no effect" in joint.controller.status()["warnings"][0]
    joint.braked = False
    joint.run(100)
    assert np.ptp(held) < 0.5
    assert np.abs(np.array(joint.path)[:, 1]).max() < 0.1
    assert joint.faults() == [("no_effect", "input 0")]
    assert np.array_equal(joint.controller.gain, gain)
    assert keeps_its_gain(joint) and not joint.controller.status()["warnings"]


@pytest.mark.slow
def test_a_brake_in_motion_is_not_fought_and_its_release_is_gentle(any_joint):
    path = swing(2800)
    any_joint.follow(path[:2030])
    any_joint.events.clear()
    any_joint.braked = True
    held = any_joint.follow(path[2030:2530])[1]
    any_joint.braked = False
    any_joint.path.clear()
    errors = any_joint.follow(path[2530:])[0]
    assert np.abs(held[50:]).max() < 10
    assert np.abs(np.array(any_joint.path)[:, 1]).max() < 1.0
    assert np.abs(errors[-100:, 0]).max() < 0.02
    assert not any_joint.of_kind("changed") and any_joint.controller.phase == "learning"


def test_a_joint_that_sticks_is_pulled_no_harder_on_its_brake_than_would_move_it():
    joint, path = deepcopy(_learned("encoder")), swing(2500, size=0.22)
    joint.follow(path[:2020])
    joint.events.clear()
    joint.braked = True
    held = joint.follow(path[2020:2100])[1][:, 0]
    assert np.abs(held[16:] - 3 * np.cos(joint.q)).max() < 2.0  # K0 would pull with 3.2
    joint.braked = False
    joint.follow(path[2100:])
    joint.events[:] = [e for e in joint.events if "failed its trial" not in e.reason]
    assert keeps_its_gain(joint)


def test_a_position_that_freezes_at_exactly_0_does_not_pass_for_a_velocity_at_rest():
    joint = deepcopy(_learned("encoder"))
    joint.controller.setpoint = [0.0, 0.0]
    joint.run(300)
    for _ in range(50):
        command = joint.controller.step([0.0, 0.1])
    assert ("frozen", "state 1") in joint.faults() and command == 0


def test_a_sensor_that_freezes_in_motion_gets_the_safe_command_soon(any_joint):
    path = swing(300)
    any_joint.follow(path[:240])
    any_joint.frozen = True
    commands = any_joint.follow(path[240:])[1][:, 0]
    assert not commands[12:].any()
    assert ("frozen", "state 0") in any_joint.faults()
    assert "state 0" in any_joint.controller.status()["safe"]


@pytest.mark.parametrize("signal", [0, 1])
def test_one_noisy_signal_that_freezes_is_named_and_control_resumes_with_it(signal):
    joint = deepcopy(_learned("noisy"))
    value, gain = joint.x[signal], joint.controller.gain
    for _ in range(50):
        joint.x[signal] = value
        if joint.run(1)[1] == 0:
            break
    assert ("frozen", f"state {signal}") in joint.faults()
    assert joint.run(400)[1].all()
    assert abs(joint.q - POSE) < 0.02
    assert joint.controller.gain[0, 0] == pytest.approx(gain[0, 0], rel=0.3)


@pytest.mark.slow
def test_a_position_that_freezes_on_the_way_to_a_new_pose_gets_the_safe_command_soon():
    joint = deepcopy(_learned("noisy"))
    joint.controller.setpoint = [POSE + 0.5, 0.0]
    joint.run(30)
    value = joint.x[0]
    for _ in range(16):
        joint.x[0] = value
        command = joint.run(1)[1]
    assert ("frozen", "state 0") in joint.faults() and command == 0


def test_a_joint_at_rest_in_its_friction_is_not_frozen():
    joint = deepcopy(_learned("encoder"))
    joint.controller.freeze()
    joint.gusts = 0.0
    x, u = joint.run(2000)
    assert (np.diff(x[:, 0]) == 0).mean() > 0.9
    assert u.all() and not joint.faults()


@pytest.mark.slow
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_nor_is_a_filtered_velocity_that_has_faded_to_the_least_float(precision):
    joint = Joint(**SENSORS["encoder"])
    controller, speed = joint.start(), precision(0)
    for step in range(3600):
        if step == 1500:
            controller.freeze()
            joint.gusts = 0.0
        speed = precision(0.6) * speed + precision(0.4 * joint.x[1])
        joint.advance(controller.step([joint.x[0], speed]))
    assert 0 < abs(speed) < np.finfo(precision).tiny
    assert "frozen" not in dict(joint.faults())


def test_a_person_can_overrule_a_frozen_signal(joint):
    joint.frozen = True
    assert joint.run(12)[1][-1] == 0
    joint.controller.resume()
    assert joint.run(100)[1].all()


@pytest.mark.slow
@pytest.mark.parametrize("change", [{"strength": 0.7}, {"latency": 0.004}], ids=str)
@pytest.mark.parametrize("sensor", ["exact", "noisy"])
def test_a_weaker_or_later_motor_is_met_from_the_gain_in_use(sensor, change):
    joint = deepcopy(_learned(sensor))
    vars(joint).update(change)
    errors = joint.run(3000)[0][:, 0] - POSE
    assert joint.phases() == []
    assert np.abs(errors).max() < 0.1
    assert np.sqrt(np.mean(errors[-500:] ** 2)) < 0.005


@pytest.mark.slow
def test_screening_changes_no_command_of_an_undisturbed_run():
    runs = []
    for screening in (True, False):
        joint = Joint()
        joint.start(screening=screening)
        runs.append(joint.run(1500)[1])
    assert np.array_equal(*runs)


@pytest.mark.parametrize(("bad", "steps"), [(3, 24), (1, 40)])
def test_a_signal_that_flickers_past_a_limit_stops(joint, bad, steps):
    for step in range(steps):
        joint.x[0] += 2.0 * (step % (bad + 1) < bad)
        command = joint.run(1)[1]
    assert joint.controller.phase == "stopped" and command == 0


@pytest.mark.parametrize("size", [0.05, 0.15, 0.25])
def test_a_glitch_on_the_way_to_a_new_pose_is_left_out(size):
    joint = deepcopy(_learned("noisy"))
    joint.controller.setpoint = [POSE + 0.5, 0.0]
    usual = joint.run(40)[1]
    assert joint.controller.status()["approaching"]
    joint.x[0] += size
    assert np.abs(joint.run(20)[1]).max() < 1.5 * np.abs(usual).max()
    assert joint.faults() == [("outlier", "state 0")]


def test_a_glitch_in_warm_up_is_left_out():
    joint = Joint()
    joint.start(excitation=0.1)
    joint.run(100)
    usual = joint.run(20)[1]
    joint.x[0] += 0.2
    assert np.abs(joint.run(10)[1] - usual.mean()).max() < 0.5
    assert joint.faults() == [("outlier", "state 0")]


def test_no_gain_is_tried_on_the_way_back_from_a_stop(joint):
    joint.controller.enabled, joint.braked = False, True
    joint.run(5)
    joint.q -= 0.5
    joint.sense()
    joint.controller._loop.learner.tuning._unfinished = True  # an update is due
    joint.controller.enabled, joint.braked = True, False
    joint.run(150)
    assert not joint.of_kind("accepted")
    joint.run(500, until="accepted")
    assert abs(joint.q - POSE) < 0.01


@pytest.mark.slow
def test_a_coarse_position_that_freezes_beside_a_live_velocity_gets_the_safe_command():
    joint = Joint(noise=(0.0, 2e-3))
    controller, count = joint.start(), 2e-3
    for step, setpoint in enumerate(swing(4275)):
        if step < 4250:
            read = round(joint.x[0] / count) * count
        controller.setpoint = setpoint
        joint.advance(command := controller.step([read, joint.x[1]]))
    assert joint.faults()[-1] == ("frozen", "state 0") and command == 0


@pytest.mark.slow
def test_a_state_that_is_white_noise_is_not_taken_for_one_that_stands():
    # In this run a review meets the test by chance, before screening has a model. Giving way to
    # the supposed hold would cost 20,000.
    assert simulate(Run("dean", "arslo", 17, 1000)).regret < 1000


def test_a_stream_that_went_on_through_a_stop_is_joined_from_rest():
    joint, path = deepcopy(_learned("exact")), swing(2100, size=0.03)
    joint.follow(path[:2001])  # to a turning point, where the reference is at the pose
    joint.braked, joint.controller.enabled = True, False
    joint.follow(path[2001:2050])
    joint.braked, joint.controller.enabled = False, True
    joint.path.clear()
    joint.follow(path[2050:2054])
    assert np.abs(np.array(joint.path)[:, 1]).max() < 1.3 * path[2050, 1]  # it closes the gap too
