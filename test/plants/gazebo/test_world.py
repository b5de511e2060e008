"""Reading worlds, which needs no Gazebo."""

import math
from xml.etree import ElementTree

import pytest
from support.gazebo import CONFIG, PENDULUM

from arslo_ros.errors import MissingExtraError, SettingsError
from arslo_ros.plants.gazebo.fitting import fit_to_world
from arslo_ros.plants.gazebo.world import World
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.files import read_mapping


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "mine.sdf").write_text(text, encoding)
        return str(tmp_path / "mine.sdf")

    return save


def test_joints_come_with_their_limits_and_force_plugins():
    cart, pole = World(str(CONFIG / "gazebo_cartpole.sdf")).joints
    assert (cart.path, cart.lower, cart.upper, cart.effort) == (("cartpole", "cart"), -2.4, 2.4, 20)
    assert (cart.has_force_plugin, pole.has_force_plugin, pole.effort) == (True, False, math.inf)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_what_gazebo_lets_pass_reads_like_a_clean_file(saved, encoding):
    clean = World(saved(PENDULUM)).joints
    start = '\n<?xml version="1.0"?>\r\n<!-- 90° -- level -->'
    odd = start + PENDULUM.replace("<xyz>", '<xyz gz:expressed_in="x">')
    assert World(saved(odd, encoding)).joints == clean


def test_joints_of_one_name_are_told_apart_by_their_models(saved):
    model = PENDULUM.partition(">")[2].removesuffix("</sdf>")
    models = model + model.replace("pendulum", "second")
    still = model.replace('"pendulum">', '"statue"><static>true</static>')
    world = World(saved(f"<sdf><world>{models}{still}</world></sdf>"))
    assert [joint.name for joint in world.joints] == ["pendulum_hinge", "second_hinge"]


def test_a_mesh_beside_the_world_is_found_from_elsewhere(saved, tmp_path):
    (tmp_path / "base.stl").touch()
    mesh = "<collision><geometry><mesh><uri>base.stl</uri></mesh></geometry></collision>"
    world = World(saved(PENDULUM.replace('"base"/>', f'"base">{mesh}</link>')))
    run = ElementTree.fromstring(world.unpaced(0.002, {}))
    assert run.findtext(".//uri") == str(tmp_path / "base.stl")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not valid XML"),
        ("<sdf>\n<!--\n-->\n<world></sdf>", "line 4: not valid XML .mismatched tag"),
        ("<robot/>", "not an SDF world"),
        ("<sdf><world/></sdf>", "no revolute or prismatic joint"),
        ("<a>" * 101, "nested more than 100"),
        ('<!DOCTYPE sdf [<!ENTITY a "b">]><sdf/>', "entities are not expanded"),
        (PENDULUM.replace(">30<", ">strong<"), "effort: 'strong' is not a number"),
        (PENDULUM.replace(">30<", ">0<"), "no measured joint can be driven"),
        (
            "<sdf><world><include><uri>https://fuel.invalid/1.0/a/models/b</uri></include></world></sdf>",
            "stays off the network.*gz fuel download",
        ),
    ],
)
def test_a_bad_world_is_refused_by_name(saved, text, message):
    with pytest.raises(SettingsError, match=rf"mine\.sdf: .*{message}"):
        Simulation(saved(text))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"motors": ["card"]}, r"motors: the world has no joint card \(did you mean cart\?\)"),
        ({"hidden": ["cart"], "motors": ["cart"]}, "a motor drives cart"),
        ({"load": 1, "change_at": 5}, "load: only a MuJoCo plant"),
        ({"friction": [1, 2, 3]}, "friction: got 3 numbers"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, message):
    with pytest.raises(SettingsError, match=message):
        Simulation("gazebo_cartpole", **options)


def test_without_gazebo_or_its_bindings_it_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(MissingExtraError, match="`gz` is not on the path"):
        Simulation("gazebo_arm")
    (tmp_path / "gz").touch(0o755)
    monkeypatch.setenv("ARSLO_GAZEBO_PYTHON", str(tmp_path / "python"))
    with pytest.raises(MissingExtraError, match=r"Python bindings are not, in .*python"):
        Simulation("gazebo_arm")


def test_a_configuration_for_the_bridge_chooses_the_joints_and_their_motors():
    given = read_mapping(CONFIG / "gazebo_arm.yaml")
    given["state"] = [signal for signal in given["state"] if "waist" not in signal]
    given["command"] = ["/elbow/torque:data", "/model/arm/joint/shoulder/cmd_force:data"]
    settings, options = fit_to_world(str(CONFIG / "gazebo_arm.sdf"), given, "mine.yaml")
    assert options == {"hidden": ["waist"], "motors": ["elbow", "shoulder"]}
    assert settings["command"] == [f"/effort_controller/commands:data[{i}]" for i in (0, 1)]
    with pytest.raises(SettingsError, match=r"mine\.yaml: state: .* no joint shoulder.*cart, pole"):
        fit_to_world("gazebo_cartpole", given, "mine.yaml")
