import re
import sys

import numpy as np
import pytest
import yaml
from support.urdf import (
    ARM,
    ARM_PARTS,
    ARM_WEIGHT,
    CARTPOLE,
    CARTPOLE_PARTS,
    chain,
    control,
    draft,
    joint,
    limit,
    link,
    robot,
    saved,
    written,
)

from arslo_ros import Arslo
from arslo_ros.drafting.request import Graph, Listener
from arslo_ros.drafting.writing.configuration import configuration_text
from arslo_ros.drafting.writing.controllers import controllers_text
from arslo_ros.errors import SettingsError
from arslo_ros.launching.sim_programs import plan_run
from arslo_ros.plants.judge import initial_law, run, step_costs
from arslo_ros.robot.mechanics import Mechanics
from arslo_ros.robot.reading import parse_robot
from arslo_ros.settings.model import Settings
from arslo_ros.settings.review.cautions import cautions

WHEELS = [
    part
    for side in "lr"
    for part in (link(side), joint(f"{side}_wheel", "base", side, "continuous"))
]
AT_REST = dict.fromkeys(["shoulder", "elbow", "finger_left"], 0.0)


@pytest.fixture
def no_pinocchio(monkeypatch):
    """An arm then gets the draft of any other machine, which holds one pose. K0 is the same."""
    monkeypatch.setitem(sys.modules, "pinocchio", None)


def rehearsal(tmp_path, urdf, options=None, **wishes):
    pytest.importorskip("mujoco", reason="needs the mujoco extra")
    config = saved(tmp_path, configuration_text(draft(urdf, **wishes), "a test"), "robot.yaml")
    return plan_run(saved(tmp_path, urdf), config=config, imperfections=options)


def roles(found):
    return found.machine.roles.driven, found.machine.roles.passive


def test_an_arm_gets_the_urdfs_limits_and_its_gravity_in_every_pose(tmp_path):
    values = written(ARM) | {"urdf": saved(tmp_path, ARM), "excitation": 0}
    assert "trim" not in values and values["safe_holding"]
    for angle in (0.0, 1.0):
        state = [angle, 0, 0, 0]
        controller = Arslo.from_settings(Settings.parse(values | {"setpoint": state}))
        assert controller.step(state) == pytest.approx(np.cos(angle) * np.array(ARM_WEIGHT))
    assert (values["input_limit"], values["state_max"]) == ([40, 20], [1.95, 1.45, 4.5, 6])


def test_without_pinocchio_an_arm_gets_the_torque_of_gravity_as_its_trim(no_pinocchio):
    assert "Pinocchio is missing" in draft(ARM).notes[-1]
    values = written(ARM)
    assert "urdf" not in values
    assert values["state"][::3] == [
        "/joint_states:shoulder.position",
        "/joint_states:elbow.velocity",
    ]
    assert values["trim"] == pytest.approx(ARM_WEIGHT, rel=1e-3) and values["safe_holding"]
    assert (values["input_limit"], values["state_limit"]) == ([40, 20], [0.5, 0.5, 3, 4])
    assert (values["state_min"], values["state_max"]) == (
        [-1.95, -2.45, -3, -4],
        [1.95, 1.45, 3, 4],
    )


def test_each_number_says_where_it_comes_from():
    weak = ARM.replace('effort="20" velocity="4"', 'effort="0" velocity="0"')
    found = draft(weak, passive=[], kp=[30, 10], kd=[2, 0.5], error=[0.02])
    text, key, sources = configuration_text(found, "a test"), None, {}
    for line in text.splitlines():
        key = line[:-1] if re.fullmatch(r"\w+:", line) else key
        if number := re.fullmatch(r"  - (-?[\d.]+) +# \S+: (\w+).*", line):
            sources.setdefault(key, []).append((float(number[1]), number[2]))
    assert sources["initial_kp"] == [(30, "given"), (10, "given")]
    assert sources["state_cost"][:2] == [(2500, "given")] * 2
    assert [source for _, source in sources["input_limit"]] == ["from", "GUESS"]
    assert sources["state_max"][3][1] == "GUESS" != sources["state_max"][2][1]
    assert {
        source for key in ("state_limit", "excitation", "input_cost") for _, source in sources[key]
    } == {"GUESS"}
    assert sum(map(len, sources.values())) == 30
    assert "WARNING: The URDF has no effort for elbow" in text


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_k0_holds_any_arm_that_is_heavier_and_later_than_its_urdf(tmp_path, no_pinocchio, seed):
    urdf = chain(np.random.default_rng(seed), seed + 1, masses=seed != 3)
    written(urdf)
    planned = rehearsal(tmp_path, urdf, {"delay": 2, "mass_scale": 1.05, "gust": 1e-9})
    settings, machine = planned.settings, planned.simulation
    law, random = initial_law(machine, settings), np.random.default_rng(seed)
    noise = np.array(settings.excitation) / 3
    states, _ = run(machine, lambda x: law(x) + noise * random.standard_normal(settings.m), 1000)
    used = np.abs(states - settings.setpoint) / settings.state_limit
    assert 0.05 < used.max() < 0.8


@pytest.mark.slow
@pytest.mark.parametrize(
    "urdf",
    [ARM, CARTPOLE, ARM.replace("<limit", '<dynamics damping="0.3" friction="0.4"/><limit')],
    ids=["arm", "cartpole", "friction"],
)
def test_the_controller_beats_the_drafted_k0(tmp_path, no_pinocchio, urdf):
    planned = rehearsal(tmp_path, urdf)
    settings, twin = planned.settings, planned.simulation.again()
    controller = Arslo.from_settings(settings)
    learned, initial = (
        step_costs(settings, settings.trim, *run(machine, law, 5000))[3000:].mean()
        for machine, law in (
            (planned.simulation, controller.step),
            (twin, initial_law(twin, settings)),
        )
    )
    assert controller.phase != "stopped" and learned < 0.7 * initial


def test_a_small_upright_arm_gets_gains_that_keep_it_up_and_a_warning(tmp_path, no_pinocchio):
    parts = [link("l0", 0)]
    for i in range(3):
        mount = joint(f"j{i}", f"l{i}", f"l{i + 1}", at="0 0 0.08")
        parts += [link(f"l{i + 1}", 0.16, "0 0 0.04", 8e-5), mount]
    assert "little margin" in "".join(draft(robot(*parts)).warnings)
    planned = rehearsal(tmp_path, robot(*parts), {"delay": 1})
    states, _ = run(planned.simulation, initial_law(planned.simulation, planned.settings), 1000)
    assert np.abs(states / planned.settings.state_limit).max() < 0.3


def test_gains_too_stiff_for_bare_links_name_the_rotors_under_which_they_hold(
    tmp_path, no_pinocchio
):
    gains = {"kp": [600, 400], "kd": [40, 20]}
    found = draft(ARM, **gains)
    assert "make the URDF's links oscillate" in found.warnings[0]
    for armature, holds in ((None, False), (found.control.armature, True)):
        planned = rehearsal(tmp_path, ARM, {"armature": armature, "delay": 1}, **gains)
        states, _ = run(planned.simulation, initial_law(planned.simulation, planned.settings), 400)
        assert (np.abs(states[200:]).max() < 0.5) == holds
    assert "ring" not in "".join(draft(ARM, **gains, armature=[1.0]).warnings)


def test_gains_too_soft_for_gravity_are_taken_with_a_warning():
    found = draft(ARM, kp=[1], kd=[0.1], pose=[1.5, 0])
    assert found.control.gains["initial_kp"][0].value == 1 and "too soft for gravity" in "".join(
        found.warnings
    )


@pytest.mark.parametrize("wishes", [{"gravity_compensated": True}, {}])
def test_drives_that_carry_the_weight_get_no_trim(wishes):
    plugin = "mock/System" if wishes else "franka_hardware/FrankaHardwareInterface"
    values = written(
        robot(*ARM_PARTS, control(plugin, shoulder="effort", elbow="effort")), **wishes
    )
    assert values["gravity_compensated"] and "trim" not in values
    assert "carries the weight too" in cautions(Settings.parse(values | {"trim": 1}), values)[-1]


def test_a_pole_that_starts_level_is_held_hanging_unless_asked_upright():
    level = CARTPOLE.replace("0 0 0.4", "0.4 0 0")
    assert written(level)["setpoint"][1] == pytest.approx(np.pi / 2, abs=1e-4)
    values = written(level, pose=[0.2, -1.4])
    assert values["setpoint"][:2] == pytest.approx([0.2, -np.pi / 2], abs=1e-4)
    assert values["angles"] == ["/joint_states:hinge.position"]


def test_a_rest_pose_that_the_motors_cannot_hold_gives_way_to_a_lighter_one():
    values = written(ARM.replace('effort="40"', 'effort="10"'))
    weight = Mechanics(parse_robot(ARM), ["shoulder", "elbow"]).at(values["setpoint"][:2])[1]
    assert abs(weight[0]) < 7


TRANSMISSION = '<transmission><joint name="shoulder"/></transmission>'
LEGS = [
    part
    for leg, length in (("a", 3), ("b", 4), ("c", 4))
    for i in range(length)
    for part in (
        link(f"{leg}{i}"),
        joint(f"{leg}{i}", f"{leg}{i - 1}" if i else "trunk", f"{leg}{i}"),
    )
]
FLOATING = ARM.replace('"mount" type="fixed"', '"mount" type="floating"')
HANGING = {"pose": [-1.5, 0]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("urdf", "wishes", "driven", "passive"),
    [
        (ARM, {}, ["shoulder", "elbow"], []),
        (ARM, {"joints": ["elbow", "fing*"]}, ["elbow", "finger_left"], []),
        (ARM, {"passive": ["shoulder"]} | {"pose": [0, 1.5]}, ["elbow"], ["shoulder"]),
        (CARTPOLE, {}, ["slider"], ["hinge"]),
        (CARTPOLE, {"joints": ["slider"]}, ["slider"], ["hinge"]),
        (CARTPOLE, {"joints": ["*"]}, ["slider", "hinge"], []),
        (
            robot(*ARM_PARTS, control(shoulder="effort", elbow=None)),
            HANGING,
            ["shoulder"],
            ["elbow"],
        ),
        (robot(*ARM_PARTS, TRANSMISSION), HANGING, ["shoulder"], ["elbow"]),
        (CARTPOLE.replace("0 0 0.4", "0 0 0"), {}, ["slider"], []),
        (robot(*ARM_PARTS, *WHEELS), {}, ["shoulder", "elbow"], []),
        (robot(link("base"), *WHEELS), {"joints": ["*wheel"]}, ["l_wheel", "r_wheel"], []),
        (robot(link("trunk"), *LEGS), {}, ["b0", "b1", "b2", "b3"], []),
        (FLOATING, {"joints": ["shoulder", "elbow"]}, ["shoulder", "elbow"], []),
        (robot(*CARTPOLE_PARTS[:3]).replace("slider", "finger"), {}, ["finger"], []),
    ],
    ids=range(14),
)
def test_which_joints_are_driven_and_watched(tmp_path, urdf, wishes, driven, passive):
    assert roles(draft(urdf, **wishes)) == (driven, passive)
    written(urdf, **wishes)
    assert rehearsal(tmp_path, urdf, **wishes).simulation.options.motors == driven


@pytest.mark.parametrize(
    ("urdf", "wishes", "message"),
    [
        (robot(link("a")), {}, "nothing to drive"),
        (robot(link("base"), *WHEELS), {}, "diff_drive.yaml.* --joints l_wheel,r_wheel"),
        (FLOATING, {}, "mount is floating.* --joints shoulder,elbow"),
        (ARM, {"joints": ["elbo"]}, "no joint is called elbo; did you mean elbow"),
        (ARM, {"joints": ["finger_right"]}, "mimics finger_left"),
        (ARM, {"joints": ["elbow"], "passive": ["elbow"]}, "driven too"),
        (ARM, {"kp": [1]}, "go together"),
        (ARM, {"kp": [1, 2, 3], "kd": [1]}, "--kp: got 3 numbers; .* for shoulder, elbow"),
        (ARM, {"kp": [-20], "kd": [-1]}, "must not be negative"),
        (ARM, {"error": [np.nan]}, "--error: got nan"),
        (ARM, {"pose": [45, 0]}, "45 for shoulder .* in radians"),
        (ARM, {"pose": [0], "effort_limit": [5]}, "shoulder needs an effort of 12.1"),
        (ARM.replace('value="2"', 'value="2000"'), {"pose": [0]}, "in kilograms"),
        (ARM, {"pose": [1.5, 0], "period": 0.1}, "shorter --period"),
        (ARM.replace("0.4 0 0", "9e8 0 0").replace("0 0 0.3", "0 0 0"), {}, "kilograms and metres"),
        (CARTPOLE, {"kp": [10], "kd": [1]}, "do not balance hinge"),
        (
            CARTPOLE.replace("0 0 0.4", "0 0 0"),
            {"passive": ["hinge"]},
            "no gain on slider balances",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_what_cannot_be_drafted_is_refused_with_the_cure(urdf, wishes, message):
    with pytest.raises(SettingsError, match=message):
        draft(urdf, **wishes)


@pytest.mark.parametrize("name", ["on", "1e3", "a: b # c", "l'épaule [1]", "x/y.z", "{a}, *b"])
def test_a_joints_name_stays_a_name_in_both_files(name):
    urdf = robot(link("a"), link("b"), joint(name, "a", "b", inside=limit()))
    assert written(urdf)["state"][0] == f"/joint_states:{name}.position"
    parameters = yaml.safe_load(controllers_text(draft(urdf, namespace="/left"), "robot.yaml"))
    assert parameters["/left/effort_controller"]["ros__parameters"] == {
        "type": "forward_command_controller/ForwardCommandController",
        "joints": [name],
        "interface_name": "effort",
    }
    manager = parameters["/left/controller_manager"]["ros__parameters"]
    assert manager["effort_controller"]["type"].endswith("/ForwardCommandController")


def test_a_listener_of_positions_is_never_sent_efforts():
    listeners = (Listener("/effort_controller/commands", ("shoulder", "elbow"), "position"),)
    graph = Graph("/joint_states", AT_REST, AT_REST, listeners=listeners)
    assert written(ARM, graph)["interface"] == "position"
    for wishes in ({"interface": "effort"}, {"kp": [30], "kd": [2]}):
        command = written(ARM, graph, **wishes)["command"][0]
        assert command == "/learned_effort_controller/commands:data[0]"
    with pytest.raises(SettingsError, match="commands position"):
        draft(ARM, graph, listener="effort_controller", interface="effort")


def test_the_controller_that_holds_all_the_joints_takes_them_back():
    loaded = {
        "half": frozenset(["elbow"]),
        "arm": frozenset(["elbow", "shoulder"]),
        "idle": frozenset(),
    }
    graph = Graph("/joint_states", AT_REST, AT_REST, controllers=loaded)
    assert written(ARM, graph)["handover"] == "arm"
    with pytest.raises(SettingsError, match="idle owns no joint"):
        draft(ARM, graph, handover="idle")


@pytest.mark.parametrize(("spacing", "period"), [(0.002, 0.01), (0.008, 0.008), (1 / 75, 0.0133)])
def test_the_period_is_a_whole_number_of_messages(spacing, period):
    graph = Graph("/joint_states", AT_REST, AT_REST, spacings={"elbow": spacing})
    assert written(ARM, graph)["period"] == period


def test_a_joint_that_rests_on_its_stop_gets_a_setpoint_inside_and_a_warning():
    found = draft(ARM, Graph("/joint_states", AT_REST | {"elbow": 1.49, "shoulder": 0.3}, AT_REST))
    assert found.control.travel.pose == [(0.3, "measured"), (1.2, "GUESS")]
    assert "elbow is at 1.49" in found.warnings[0]


def test_with_no_description_the_users_gains_and_the_measured_efforts_serve():
    graph = Graph("/joint_states", AT_REST | {"elbow": 0.4}, AT_REST, {"shoulder": 7.5})
    with pytest.raises(SettingsError, match=r"robot_description.* --kp, --kd and --effort-limit"):
        draft(None, graph)
    values = written(None, graph, kp=[50, 20], kd=[4, 1], effort_limit=[30])
    assert (values["trim"], values["setpoint"][1], values["initial_kd"]) == ([7.5, 0], 0.4, [4, 1])


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (Graph("/joint_states", {"other": 0}, {}), "none of the URDF's joints"),
        (Graph("/joint_states", AT_REST, {"shoulder": 0}), "no finite velocity for elbow"),
        (
            Graph(
                "/js",
                AT_REST,
                AT_REST,
                listeners=(Listener("/a_effort/c"), Listener("/b_effort/c")),
            ),
            "a_effort, b_effort. Name one",
        ),
    ],
)
def test_a_graph_that_does_not_fit_is_refused(graph, message):
    with pytest.raises(SettingsError, match=message):
        draft(ARM, graph)
