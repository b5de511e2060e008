import math

import numpy as np
import pytest
from support.urdf import ARM, ARM_PARTS, CARTPOLE, joint, limit, link, robot, saved

from arslo_ros.errors import SettingsError
from arslo_ros.robot import document
from arslo_ros.robot.mechanics import Mechanics
from arslo_ros.robot.reading import parse_robot, read_robot

XACRO = '<robot name="x" xmlns:xacro="http://www.ros.org/wiki/xacro">{}</robot>'


def mechanics_of(found):
    return np.column_stack(Mechanics(found, ["shoulder", "elbow"]).at(np.array([0.3, -0.4])))


@pytest.mark.parametrize(
    "data",
    [
        ARM.encode("utf-8-sig"),
        ARM.replace("\n", "\r\n").encode("utf-16"),
        ARM.encode("utf-16-be"),
        ARM.replace('"1.0"?>', '"1.0" encoding="Shift_JIS"?><!-- 肩 -->').encode("shift_jis"),
        ARM.replace("made_up", "Größe & Co").encode("cp1252"),
        f"\n <!-- ---- a rule ---- -->\n{ARM}\0\0".encode(),
        ARM.replace("</robot>", "<gazebo><sensor:camera/></gazebo></robot>").encode(),
        ARM.replace("0 -1 0", " 0,  −1E0, 0 ").encode(),
        ARM.replace('<link name="world"></link>', "").encode(),
        robot(*reversed(ARM_PARTS)).encode(),
    ],
    ids=range(10),
)
def test_a_urdf_as_people_save_it_is_the_same_robot(tmp_path, data):
    (tmp_path / "robot.urdf").write_bytes(data)
    found = mechanics_of(read_robot(tmp_path / "robot.urdf"))
    np.testing.assert_allclose(found, mechanics_of(parse_robot(ARM)), rtol=1e-12)


ENTITIES = "".join(f'<!ENTITY e{i} "{f"&e{i - 1};" * 10}">' for i in range(1, 12))
TWO = link("a") + link("b")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no XML in it"),
        (ARM[:600], "line 6: not valid XML"),
        (f'<!DOCTYPE r [<!ENTITY e0 "ha">{ENTITIES}]><robot name="&e11;"/>', "entities"),
        ('<!DOCTYPE r [<!ENTITY e SYSTEM "other.txt">]><robot>&e;</robot>', "entities"),
        ("<robot>" + "<a>" * 100_000, "more than 50 levels"),
        (robot("<a/>" * 300_000), "more than 200000 elements"),
        (robot(" " * 5_000_000), "more than 5000000 characters"),
        ("<!--" * 500_000, "line 1: not valid XML"),
        (robot(*(link(i, 0) for i in range(1001))), "more than 1000 links"),
        ("<sdf/>", "an SDF file"),
        (robot('<group name="arm"/>'), "SRDF"),
        (ARM.replace("0.4 0 0", "0,4 0 0"), "joint elbow: .*0,4 0 0.* a point for decimals"),
        (ARM.replace('"2"/>', '"nan"/>'), "link upper: .*finite"),
        (ARM.replace('"2"/>', '"-2"/>'), "link upper: its mass is -2"),
        (ARM.replace('child link="fore"', 'child link="for"'), "no link for; did you mean fore"),
        (ARM.replace('joint="finger_left"', 'joint="finger"'), "mimics 'finger'"),
        (ARM.replace('joint="finger_left"', 'joint="finger_right"'), "back to itself"),
        (ARM.replace('name="elbow"', 'name="shoulder"'), "two joints are called shoulder"),
        (ARM.replace('name="elbow"', 'name="a&#10;b: 1"'), "on one line"),
        (robot(TWO, joint("j", "a", "b", "hinge")), "its type is 'hinge'"),
        (robot(TWO, joint("j", "a", "b", axis="0 0 0")), "its axis is 0 0 0"),
        (robot(TWO, joint("j", "a", "b"), joint("k", "b", "a")), "part of a closed loop"),
        (robot(TWO, joint("j", "a", "b"), joint("k", "a", "b")), "child of both j and k"),
        (robot(*ARM_PARTS, TWO, joint("j", "a", "b")), "no joint ties the link a to world"),
        (XACRO.format("<xacro:arm/>"), "not expanded"),
    ],
    ids=lambda value: value if 0 < len(value) < 50 else "text",
)
def test_a_bad_urdf_is_refused_with_its_fault(text, message):
    with pytest.raises(SettingsError, match=message):
        parse_robot(text)


@pytest.mark.parametrize(
    "bounds", ["", limit(0, 0, 0, 0), limit(0, -1, -1, -1), limit(-1e16, 1e16, "inf", 1e30)]
)
def test_limits_that_nobody_filled_in_are_none(bounds):
    found = parse_robot(robot(TWO, joint("j", "a", "b", inside=bounds))).joints["j"]
    assert [-found.lower, found.upper, found.effort, found.velocity] == [math.inf] * 4
    assert found.rest == 0


def test_ros2_control_gives_the_start_and_may_tighten_the_effort():
    tags = """<ros2_control><joint name="slider">
      <command_interface name="effort"><param name="min">-12</param><param name="max">15</param>
      </command_interface><state_interface name="position"><param name="initial_value">0.25</param>
      </state_interface></joint></ros2_control></robot>"""
    joints = parse_robot(CARTPOLE.replace("</robot>", tags)).joints
    assert (joints["slider"].effort, joints["slider"].rest) == (12, 0.25)
    assert (joints["slider"].commands, joints["hinge"].commands) == (("effort",), None)


def test_a_link_with_no_mass_weighs_what_its_shape_holds_of_water():
    shape = '<geometry><box size="0.2 0.1 0.1"/></geometry>'
    box = f'<collision><origin xyz="0.1 0 0"/>{shape}</collision>'
    found = parse_robot(robot(link("a"), link("b", 0, inside=box), joint("j", "a", "b")))
    inertia, weight = Mechanics(found, ["j"]).at(np.zeros(1))
    assert found.guessed == ("b",)
    assert weight == pytest.approx([2 * 9.81 * 0.1])
    assert inertia[0] == pytest.approx([2 * (0.1**2 + (0.2**2 + 0.1**2) / 12)])


def test_a_frame_between_two_joints_stays_weightless_and_a_point_mass_gets_an_inertia():
    parts = link("a"), link("frame", 0), link("b", 2, inertia=0)
    found = parse_robot(
        robot(*parts, joint("j", "a", "frame"), joint("k", "frame", "b", axis="1 0 0"))
    )
    assert (found.guessed, found.mended) == ((), ("b",))
    assert found.links["frame"].given.mass < 1e-5
    assert np.linalg.eigvalsh(Mechanics(found, ["j", "k"]).at(np.zeros(2))[0]).min() > 1e-6


def test_xacro_is_expanded_with_packages_that_were_never_built(tmp_path):
    for folder, name in (("parts", "arm_parts"), ("bringup", "arm_bringup")):
        (tmp_path / folder).mkdir()
        saved(tmp_path / folder, f"<package><name>{name}</name></package>", "package.xml")
    macro = f'<xacro:macro name="arm" params="m">{"".join(ARM_PARTS)}</xacro:macro>'
    macro = XACRO.format(macro.replace('value="2"', 'value="${m * 2}"') + "<!-- Größe -->")
    (tmp_path / "parts" / "arm.xacro").write_bytes(macro.encode("utf-16"))
    top = """<xacro:include filename="$(find arm_parts)/arm.xacro"/><xacro:arm m="$(arg m)"/>
      <gazebo><parameters>$(find absent)/controllers.yaml</parameters></gazebo>"""
    path = saved(tmp_path / "bringup", XACRO.format(top), "robot.urdf")
    found = parse_robot(document.urdf_text(path, ["m:=1"]))
    np.testing.assert_allclose(mechanics_of(found), mechanics_of(parse_robot(ARM)))
    with pytest.raises(SettingsError, match=r"argument m\. .*`xacro \S+robot.urdf > \S+`"):
        read_robot(path)


@pytest.mark.parametrize(
    ("inside", "message"),
    [
        ('<xacro:include filename="$(find far_away)/a.xacro"/>', "needs the package far_away"),
        ('<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>', "without end"),
    ],
)
def test_xacro_that_cannot_be_expanded_says_why(tmp_path, inside, message):
    with pytest.raises(SettingsError, match=message):
        read_robot(saved(tmp_path, XACRO.format(inside), "robot.urdf.xacro"))


@pytest.mark.slow
def test_macros_that_multiply_are_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(document, "XACRO_SECONDS", 1)
    levels = (
        f'<xacro:macro name="m{i}">{f"<xacro:m{i - 1}/>" * 10}</xacro:macro>' for i in range(1, 12)
    )
    text = XACRO.format(f'<xacro:macro name="m0"/>{"".join(levels)}<xacro:m11/>')
    with pytest.raises(SettingsError, match="did not end within 1 s"):
        read_robot(saved(tmp_path, text, "robot.xacro"))
