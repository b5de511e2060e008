"""Which hand-overs would throw or drop an arm."""

import numpy as np
import pytest
from support import urdf

from arslo_ros.nodes.safety.controllers import Loaded, chain_from
from arslo_ros.nodes.safety.dangers import dangers, questions, weights_of
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.model import Settings

JOINTS = ("shoulder", "elbow")
STOCK = "joint_trajectory_controller/JointTrajectoryController"
FROM_COMMAND = "set_last_command_interface_value_as_state_on_activation"
WEIGHTS = {"shoulder": 10.0, "elbow": 2.0}


def settings(interface="effort", **changes):
    state = [f"/joint_states:{j}.{what}" for what in ("position", "velocity") for j in JOINTS]
    given = {"period": 0.01, "state": state, "command": ["/c:data[0]", "/c:data[1]"]}
    given |= {"initial_kp": 1, "initial_kd": 0.001, "state_cost": 1, "input_cost": 1}
    holding = {"safe_holding": True} if interface == "effort" else {}
    return Settings.parse(given | {"interface": interface} | holding | changes)


def controller(interface, kind=STOCK, joints=JOINTS, state="active", prefix=""):
    return Loaded(state, frozenset(f"{prefix}{j}/{interface}" for j in joints), False, kind)


def found(interface, holder, told, others=(), **changes):
    """`told` answers each question by the last word of the parameter's name."""
    loaded = {"ours": controller(interface, state="inactive"), "holder": holder, **dict(others)}
    holders = chain_from(["holder"], loaded)
    answers = {asked: told.get(asked[1].rpartition(".")[2]) for asked in questions(holders, loaded)}
    return "\n".join(
        dangers(settings(interface, **changes), ["ours"], holders, loaded, answers, WEIGHTS)
    )


@pytest.mark.parametrize(
    ("interface", "holder", "told", "danger"),
    [
        (
            "effort",
            controller("position"),
            {FROM_COMMAND: True},
            f"set its {FROM_COMMAND} to false",
        ),
        ("velocity", controller("position"), {FROM_COMMAND: True}, "would move the arm abruptly"),
        ("effort", controller("position"), {}, "it needs a release with"),
        ("effort", controller("position", "x/JointGroupPositionController"), {}, "would move"),
        ("effort", controller("position"), {FROM_COMMAND: False}, ""),
        ("position", controller("position"), {FROM_COMMAND: True}, ""),
        ("position", controller("velocity"), {}, "would jump toward an old one"),
        ("effort", controller("velocity"), {}, ""),
        ("effort", controller("effort"), {"p": 100.0}, "shoulder could sag by 0.2 under holder"),
        ("effort", controller("effort"), {"p": 1001.0}, ""),
        ("effort", controller("effort", "x/ForwardCommandController"), {}, "let the arm fall"),
        ("effort", controller("velocity", joints=(*JOINTS, "wrist")), {}, "also commands wrist"),
    ],
)
def test_each_danger_is_named_and_a_safe_hand_over_has_none(interface, holder, told, danger):
    text = found(interface, holder, told)
    assert danger in text and bool(text) == bool(danger)


def test_the_cure_that_is_named_for_a_sag_cures_it():
    tolerance = float(found("effort", controller("effort"), {"p": 70.0}).rpartition(": ")[2])
    assert not found("effort", controller("effort"), {"p": 70.0}, handover_tolerance=tolerance)


def test_an_arm_with_no_holding_effort_would_fall_before_the_switch():
    assert "safe_holding: true" in found("effort", controller("velocity"), {}, safe_holding=False)


def test_a_chain_is_judged_by_its_end_and_must_be_named_by_its_head():
    head = controller("position", prefix="pid/")
    assert "under pid" in found("effort", head, {"p": 100.0}, {"pid": controller("effort")})
    above = {"planner": controller("position", prefix="holder/")}
    assert "name planner, at the head" in found("effort", controller("velocity"), {}, above)


def test_the_weights_are_the_largest_in_the_workspace(tmp_path):
    pytest.importorskip("pinocchio")
    weights = weights_of(settings(urdf=urdf.saved(tmp_path, urdf.ARM)))
    pytest.importorskip("mujoco")
    arm = Simulation(str(tmp_path / "robot.urdf"), interface="effort", moving=[*JOINTS]).arm
    stretched = arm.efforts_for(*np.zeros((3, 1, 2)))[0]
    assert list(weights.values()) == pytest.approx(np.abs(stretched), rel=0.15)
    assert not any(weights_of(settings(gravity_compensated=True, trim=3.0)).values())
