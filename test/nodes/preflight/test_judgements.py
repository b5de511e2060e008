"""The live check's judgements, apart from the messages that they are made on."""

import random

import pytest
from support.robot import CONFIG

from arslo_ros.nodes.preflight.joint_order import judge_joints
from arslo_ros.nodes.preflight.manager import judge_controllers
from arslo_ros.nodes.preflight.pace import Pace
from arslo_ros.nodes.safety.controllers import Loaded
from arslo_ros.settings.model import Settings

EFFORTS = frozenset({"cart/effort", "pole/effort"})
ACTIVE, INACTIVE = Loaded("active", EFFORTS), Loaded("inactive", EFFORTS)
HANDOVER = {"handover": "holder"}


def arm(**changes):
    command = [f"/left/effort/commands:data[{i}]" for i in range(2)]
    return Settings.parse(CONFIG | {"command": command, "initial_gain": [-1, 0, 0, -1]} | changes)


def lines(findings):
    return "\n".join(f"{level} {text}" for level, text in findings)


@pytest.mark.parametrize(
    ("changes", "loaded", "verdict"),
    [
        ({}, {"effort": ACTIVE}, "ok effort is active"),
        ({}, {"effort": INACTIVE}, "problem effort is inactive, so it ignores"),
        ({}, {"effort": INACTIVE, "jtc": ACTIVE}, "problem effort is inactive, and jtc has its"),
        ({}, {"effort": Loaded("active", is_chained=True)}, "problem effort is chained"),
        ({}, {"efforts": ACTIVE}, "warning effort is not loaded"),
        ({"listener": "efort"}, {"effort": ACTIVE}, "problem efort is not loaded"),
        ({"listener": "/left/torque"}, {"torque": ACTIVE}, "ok torque is active"),
        (HANDOVER, {"effort": INACTIVE, "holder": ACTIVE}, "ok effort is configured"),
        (HANDOVER, {"effort": Loaded("unconfigured"), "holder": ACTIVE}, "problem effort is unc"),
        (HANDOVER, {"effort": ACTIVE, "holder": INACTIVE}, "problem handover: holder is inactive"),
        (HANDOVER, {"effort": INACTIVE}, "problem handover: holder is not loaded"),
        ({"handover": "effort"}, {"effort": ACTIVE}, "problem handover: effort is the listener"),
        (
            HANDOVER,
            {"effort": INACTIVE, "holder": Loaded("active", frozenset({"cart/position"}))},
            "warning handover: holder does not command pole",
        ),
        (
            HANDOVER,
            {"effort": INACTIVE, "holder": Loaded("active", EFFORTS | {"lift/effort"})},
            "problem handover: holder also commands lift",
        ),
        (
            {"interface": "effort"},
            {"effort": Loaded("active", frozenset({"cart/position", "pole/position"}))},
            "problem interface: the commands are for effort, and effort would take them for pos",
        ),
    ],
)
def test_the_controllers_must_be_as_a_start_needs_them(changes, loaded, verdict):
    text = lines(judge_controllers(arm(**changes), loaded, {}))
    assert verdict in text
    assert text.count("problem") == verdict.count("problem")


@pytest.mark.parametrize(
    ("gain", "joints", "level"),
    [
        ([-1, 0, 0, -1], ["cart", "pole"], "ok"),
        ([-1, 0, 0, -1], ["pid/cart", "pid/pole"], "ok"),
        ([0, -1, -1, 0], ["pole", "cart"], "ok"),
        ([-1, 0, 0, -1], ["pole", "cart"], "problem"),
        ([-1, 0, 0, -1], ["cart", "wrist"], "problem"),
        ([-1, 0, 0, -1], ["cart", "pole", "gripper"], "problem"),
        ([-1, -1, -1, 1], ["cart", "pole"], "ok"),
        ([-1, -1, -1, 1], ["pole", "cart"], "warning"),
        ([-1, -1, -1, 1], ["left_motor", "right_motor"], "note"),
    ],
)
def test_each_command_must_reach_the_joint_that_it_is_for(gain, joints, level):
    assert judge_joints(arm(initial_gain=gain), "/effort", joints, {0: 0, 1: 1}).level == level


def test_the_order_of_a_position_arms_joints_is_judged_though_it_has_no_gain():
    state = ["/joint_states:cart.position", "/joint_states:pole.position"]
    settings = arm(interface="position", initial_gain=None, safe_command=None, state=state)
    assert judge_joints(settings, "/arm", ["pole", "cart"], {0: 0, 1: 1}).level == "problem"


def pace_of(gaps, **changes):
    pace, stamp = Pace(arm(**changes)), 10**9
    for gap in gaps:
        stamp += round(gap * 1e9)
        pace.offer({0: 0.0, 1: 0.0}, stamp, stamp)
    return lines(pace.findings())


@pytest.mark.parametrize(("rate", "period"), [(60, 0.0167), (125, 0.016), (100, None)])
def test_a_rate_that_the_period_does_not_divide_is_only_a_note(rate, period):
    text = pace_of([1 / rate] * 200)
    assert "ok 100% of the transitions" in text
    assert f"period that works, {period} s" in text if period else "note" not in text


def test_uneven_or_far_too_slow_states_are_still_a_fault():
    assert pace_of([0.08] * 50, state_timeout=None).startswith("problem 0% of")
    draw = random.Random(0)
    assert "more evenly" in pace_of(draw.uniform(0.005, 0.06) for _ in range(200))
