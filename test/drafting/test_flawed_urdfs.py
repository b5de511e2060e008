"""URDFs as they are found: with gaps, placeholders, and limits in several places."""

import pytest
from support.urdf import ARM, ARM_PARTS, CARTPOLE, draft, joint, limit, link, robot, written


def serial(efforts, mass=0.5, kind="revolute"):
    parts = [link("l0", 0)]
    for i, effort in enumerate(efforts):
        inside = limit(effort=effort)
        parts.append(link(f"l{i + 1}", mass, "0.05 0 0", 0.002 * mass))
        parts.append(joint(f"j{i}", f"l{i}", f"l{i + 1}", kind, at="0.1 0 0", inside=inside))
    return robot(*parts)


@pytest.mark.parametrize("efforts", [[0, 5], [0, 0, 5], [0, 0, 0, 0, 0, 5], [30, 0, 0, 0, 0]])
def test_joints_whose_effort_was_left_at_zero_are_all_driven(efforts):
    found = draft(serial(efforts))
    assert len(found.machine.driven) == len(efforts)
    assert "Give the true --effort-limit" in "".join(found.warnings)
    assert written(serial(efforts), effort_limit=[30])["input_limit"] == [30] * len(efforts)


def test_a_pole_is_passive_unless_the_user_gives_it_a_motor():
    assert draft(CARTPOLE, effort_limit=[20]).machine.roles.passive == ["hinge"]
    assert draft(CARTPOLE, effort_limit=[20, 2]).machine.roles.passive == []
    acrobot = draft(serial([0, 5], kind="continuous"), pose=[-1.57, 0])
    assert acrobot.machine.roles.passive == ["j0"]


def test_an_effort_far_beyond_the_weight_gives_way_to_a_guess():
    toy = serial([1000, 1000], mass=0.25)
    assert "1000 for j0, 1000 for j1" in draft(toy).warnings[0]
    assert all(0.5 < effort < 5 for effort in written(toy)["input_limit"])
    assert written(toy, effort_limit=[1000])["input_limit"] == [1000, 1000]
    assert written(serial([10, 10], mass=0.25))["input_limit"] == [10, 10]


def bounded(kind, low, high):
    ends = f'<param name="min">{low}</param><param name="max">{high}</param>'
    return f'<command_interface name="{kind}">{ends}</command_interface>'


def test_the_narrowest_limits_hold():
    commands = bounded("position", -1, 3) + bounded("velocity", -2, 2.5) + bounded("effort", -9, 9)
    joints = "".join(f'<joint name="{name}">{commands}</joint>' for name in ("shoulder", "elbow"))
    urdf = robot(*ARM_PARTS, f"<ros2_control>{joints}</ros2_control>")
    soft = '<safety_controller soft_lower_limit="-0.5" soft_upper_limit="1.8" k_velocity="2"/>'
    unset = '<safety_controller soft_lower_limit="0" soft_upper_limit="0"/>'
    urdf = urdf.replace(limit(), limit() + soft).replace('velocity="4"/>', f'velocity="4"/>{unset}')
    values = written(urdf, interface="position")
    assert (values["input_min"], values["input_max"]) == ([-0.5, -1], [1.8, 1.5])
    assert (
        values["input_rate_limit"] == written(urdf, interface="velocity")["input_limit"] == [2, 2]
    )
    values = written(urdf, gravity_compensated=True)
    assert values["input_limit"] == [9, 9] and -0.5 < values["state_min"][0] < -0.4


@pytest.mark.parametrize(
    ("urdf", "warning"),
    [
        (serial([5, 5], mass=0), "no mass for l1, l2"),
        (ARM.replace('izz="0.03"', 'izz="0.3"'), "is physically impossible"),
        (ARM.replace('="0.03"', '="30000"'), "upper is that of a body wider"),
        (ARM.replace('value="2"', 'value="2000"'), "in kilograms and metres"),
    ],
    ids=range(4),
)
def test_missing_or_absurd_inertias_are_a_warning_on_a_position_arm(urdf, warning):
    assert warning in "".join(draft(urdf, interface="position").warnings)
    assert "urdf" in written(urdf, interface="position")


@pytest.mark.parametrize(
    ("urdf", "wishes", "reason"),
    [
        (CARTPOLE, {}, "hinge has no motor"),
        (ARM, {"joints": ["elbow"]}, "depends on shoulder"),
        (ARM, {"joints": ["shoulder"]}, "depends on elbow"),
        (
            ARM.replace('"mount" type="fixed"', '"mount" type="floating"'),
            {"joints": ["shoulder", "elbow"], "interface": "position"},
            "depends on mount",
        ),
    ],
    ids=range(4),
)
def test_a_machine_that_is_no_whole_arm_on_a_fixed_base_has_no_urdf_key(urdf, wishes, reason):
    assert "urdf" not in written(urdf, **wishes)
    assert reason in draft(urdf, **wishes).notes[-1]
