"""Enable, bounds, gentle starts, and a person's ways out."""

import numpy as np
import pytest
from support.closed_loop import CARTPOLE_LIMITS, Rig
from support.machines.joint import POSE, Joint

from arslo_ros import Arslo, ControlError, SettingsError

HOLDING = 3 * np.cos(POSE)
BOUNDS = {"state_min": [-0.5, None], "state_max": [0.8, None]}


def learned(**options):
    joint = Joint()
    joint.start(**options)
    joint.run(2000, until="learning")
    joint.run(300)
    joint.finish_trial()
    return joint


def move_to(joint, pose):
    joint.q, joint.speed = pose, 0.0
    joint.sense()


def returns_gently(joint):
    joint.path.clear()
    commands = joint.run(450)[1]
    poses, speeds = np.array(joint.path).T
    near_holding = np.abs(commands[:, 0] - 3 * np.cos(poses)).max() < 1.5
    return near_holding and np.abs(speeds).max() < 0.5 and abs(joint.q - POSE) < 0.04


@pytest.mark.slow
def test_while_the_drives_are_off_the_command_is_safe_and_nothing_is_learned():
    joint = learned(safe_command=0.25)
    controller, gain = joint.controller, joint.controller.gain
    controller.enabled, joint.braked = False, True
    before = controller.status()["samples"]
    move_to(joint, POSE + 0.7)  # past state_limit, by hand
    assert (joint.run(500)[1] == 0.25).all()
    assert controller.status()["samples"] == before
    assert controller.status()["safe"] == "the drives are off"
    controller.enabled, joint.braked = True, False
    joint.run(1)
    assert np.array_equal(controller.gain, gain)
    assert returns_gently(joint)
    assert controller.phase == "learning" and not joint.faults()


@pytest.mark.slow
@pytest.mark.parametrize("how", ["start", "interrupt", "restart"])
def test_control_ramps_from_the_present_pose(how):
    joint = Joint() if how == "start" else learned()
    if how == "start":
        joint.start(excitation=0.1)
    elif how == "interrupt":
        joint.controller.interrupt()
    else:
        checkpoint = joint.controller.checkpoint()
        joint.start().restore(checkpoint)
    move_to(joint, POSE + 0.3)
    joint.run(1)
    assert joint.controller.status()["approaching"]
    assert returns_gently(joint)


@pytest.mark.slow
def test_a_pole_that_leans_at_a_start_is_caught_at_once_and_the_cart_eased_back():
    rig = Rig.named("cartpole")
    controller = rig.start(**CARTPOLE_LIMITS)
    rig.run(3000, until="learning")
    controller.enabled = False
    controller.enabled, rig.x = True, np.array([1.0, 0.1, 0.0, 0.0])
    rig.run(1)
    assert abs(controller.reference[1]) < 0.01 and controller.reference[0] > 0.8
    rig.run(600)
    assert controller.phase == "learning" and abs(rig.x[0]) < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("how", ["interrupt", "enable", "restart"])
def test_resuming_can_wait_for_a_person_and_keeps_a_freeze(how):
    joint = learned(auto_resume=False)
    controller = joint.controller
    controller.freeze()
    if how == "interrupt":
        controller.interrupt()
    elif how == "enable":
        controller.enabled = False
        controller.enabled = True
    else:
        controller.restore(controller.checkpoint())
    joint.braked = True
    assert not joint.run(50)[1].any()
    assert "resume" in controller.status()["safe"]
    controller.resume()
    joint.braked = False
    assert joint.run(100)[1].all()
    assert controller.status()["mode"] == "frozen"


def test_a_setpoint_out_of_bounds_is_refused_and_the_old_one_stays():
    controller = Joint().start(**BOUNDS)
    with pytest.raises(SettingsError, match=r"state 0 is 40, over its state_max of 0\.8"):
        controller.setpoint = [40.0, 0.0]
    assert controller.setpoint.tolist() == [POSE, 0.0]
    controller.setpoint = [-0.5, 99.0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"state_min": 1.0, "state_max": [2.0, 1.0]}, "state_min: state 1 has no range"),
        ({"state_min": [0.5, None]}, r"setpoint: state 0 is 0\.4, under its state_min of 0\.5"),
        ({"state_max": [1.0, 2.0, 3.0]}, "state_max"),
    ],
)
def test_bounds_that_cannot_hold_are_refused(options, message):
    with pytest.raises(SettingsError, match=message):
        Joint().start(**options)


@pytest.mark.slow
def test_a_state_out_of_bounds_stops_and_clear_keeps_the_gain():
    joint = learned(**BOUNDS)
    controller, gain = joint.controller, joint.controller.gain
    with pytest.raises(ControlError, match="no stop"):
        controller.clear()
    move_to(joint, 0.85)  # within state_limit
    assert joint.run(5, until="stopped")[1][-1] == 0
    assert "over its state_max" in controller.status()["warnings"][0]
    checkpoint = controller.checkpoint()
    controller = joint.start(**BOUNDS)
    controller.restore(checkpoint)
    move_to(joint, -0.25)
    controller.clear()
    joint.run(1)
    assert np.array_equal(controller.gain, gain)
    assert returns_gently(joint)
    assert controller.phase == "learning" and controller.checkpoint().tripped is None


@pytest.mark.parametrize("steps", [0, 5])
def test_a_checkpoint_keeps_a_stop_that_was_asked_for(steps):
    joint = Joint()
    controller = joint.start()
    for _ in range(steps):
        controller.step([POSE, 0.0])
    controller.interrupt()  # as after an emergency stop
    controller.stop("the door is open")
    restarted = joint.start()
    restarted.restore(controller.checkpoint())
    assert restarted.phase == "stopped"
    assert "the door is open" in restarted.status()["warnings"][0]


@pytest.mark.parametrize("position", [0.85, 5.0], ids=["bound", "limit"])
def test_a_checkpoint_keeps_no_stop_for_a_machine_that_was_found_outside(position):
    controller = Joint().start(**BOUNDS)
    controller.step([position, 0.0])
    assert controller.phase == "stopped"
    assert controller.checkpoint().tripped is None


@pytest.mark.slow
def test_clear_keeps_a_freeze():
    joint = learned()
    joint.controller.freeze()
    joint.controller.stop()
    joint.controller.clear()
    joint.run(100)
    assert joint.controller.status()["mode"] == "frozen"


@pytest.mark.slow
def test_revert_goes_back_through_proven_gains_to_k0_and_stays():
    joint = learned()
    controller = joint.controller
    earlier = [e.details["gain"] for e in joint.of_kind("accepted")] + [[[-8.0, -1.5]]]
    seen = [controller.gain.tolist()]
    while seen[-1] != earlier[-1]:
        controller.revert()
        joint.run(200)
        assert controller.gain.tolist() in earlier and controller.gain.tolist() not in seen
        seen.append(controller.gain.tolist())
    with pytest.raises(ControlError, match="no gain before K0"):
        controller.revert()


@pytest.mark.slow
def test_a_new_gain_can_wait_for_approval():
    joint = Joint()
    controller = joint.start(approve_gains=True)
    with pytest.raises(ControlError, match="no gain waits"):
        controller.approve()
    joint.run(2000, until="proposed")
    controller.reject()
    assert controller.status()["proposal"] is None
    joint.run(2000, until="proposed")
    proposal = joint.of_kind("proposed")[-1].details["proposal"]
    joint.run(500)
    assert (controller.gain.tolist(), controller.updates) == ([[-8.0, -1.5]], 0)
    assert controller.status()["proposal"] == proposal
    controller.approve()
    assert controller.gain.tolist() == proposal and controller.status()["on_trial"]
    joint.run(500, until="proven")


@pytest.mark.slow
def test_the_safe_command_can_be_the_learned_holding_command():
    assert Joint().start(safe_holding=True).safe_command == [3.0]
    joint = learned(safe_holding=True)
    joint.controller.stop()
    assert joint.controller.safe_command == pytest.approx([HOLDING], abs=0.02)
    assert (joint.run(25)[1] == joint.controller.safe_command).all()
    assert abs(joint.q - POSE) < 0.05


@pytest.mark.slow
def test_nothing_is_learned_while_someone_else_commands():
    joint = learned()
    controller = joint.controller
    controller.contested = True
    before = controller.status()["samples"]
    joint.run(500)
    assert controller.status()["samples"] == before
    controller.contested = False
    joint.run(200)
    assert controller.status()["samples"] > before + 100


@pytest.mark.slow
@pytest.mark.parametrize("coupling", [0.0, 0.02])
def test_a_state_that_drifts_out_of_reach_is_named_and_the_rest_is_learned(coupling):
    cart, rng, x = Rig.cart(), np.random.default_rng(0), np.zeros(3)
    A = np.block([[cart.A, np.array([[0], [coupling]])], [np.zeros(2), 1]])
    controller = Arslo([[-1, -1, 0]], [10, 1, 1], cart.R)
    for _ in range(3000):
        x = A @ x + np.r_[cart.B @ controller.step(x), 0] + 0.01 * rng.standard_normal(3)
    assert controller.phase == "learning"
    assert cart.cost(controller.gain[:, :2]) < 1.05 * cart.cost(cart.optimal_gain())
    assert "state 2 drifts" in controller.status()["warnings"][0]


def test_where_resuming_waits_for_a_person_so_does_a_cleared_stop():
    joint = Joint()
    controller = joint.start(auto_resume=False)
    controller.stop()
    controller.clear()
    assert not joint.run(2)[1].any()
    controller.resume()
    assert joint.run(2)[1].all()
