import json

import numpy as np
import pytest
import yaml
from support import urdf
from support.closed_loop import Rig

from arslo_ros import Arslo, load_law
from arslo_ros.cli.main import main
from arslo_ros.launching.robot_programs import hardware_commands, spawner_arguments


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_it_exports_todays_law_then_the_learned_one_and_loses_none(folder, capsys):
    cart = Rig.cart()
    given = {"initial_gain": cart.K0, "state_cost": cart.Q, "input_cost": cart.R, "period": 0.1}
    given |= {"state": ["/j:cart.position", "/j:cart.velocity"], "command": ["/c:data[0]"]}
    given |= {"checkpoint": "learned.json"}
    (folder / "cart.yaml").write_text(json.dumps(given, default=np.ndarray.tolist))
    assert main(["export", "cart.yaml"]) == 0
    assert "today's controller" in capsys.readouterr().out

    cart.start()
    cart.controller = Arslo.from_file("cart.yaml")
    cart.run(1000)
    cart.controller.save("learned.json")
    assert main(["export", "cart.yaml"]) == 0
    assert (
        "effort commands for cart, every 0.1 s.\nIt has a learned gain" in capsys.readouterr().out
    )

    (folder / "learned.json").unlink()
    assert main(["export", "cart.yaml"]) == 2
    assert "add --force" in capsys.readouterr().err
    assert load_law("cart_law.json", joints=["cart"]).learned_on["has_gain"]
    assert main(["export", "cart.yaml", "--checkpoint", "learned.json", "--force"]) == 2
    assert str(folder) not in (folder / "cart_law.json").read_text()


def test_a_draft_for_the_plugin_has_a_chain_a_law_and_an_entry_for_moveit(folder):
    pytest.importorskip("pinocchio")
    driver = urdf.control(
        "ur_robot_driver/URPositionHardwareInterface", shoulder="position", elbow="position"
    )
    path = urdf.saved(folder, urdf.robot(*urdf.ARM_PARTS, driver))
    assert main(["init", "--urdf", path, "--plugin", "--handover", "arm_controller"]) == 0
    parameters = yaml.safe_load((folder / "robot_controllers.yaml").read_text())
    plugin, chained = (parameters[name]["ros__parameters"] for name in list(parameters)[1:])
    law = load_law(plugin["law"], joints=plugin["joints"], period=1 / plugin["update_rate"])
    assert law.interface == plugin["interface_name"] == "position"
    assert plugin["fallback_controllers"] == ["arm_controller"]
    assert chained["command_joints"] == ["arslo/shoulder", "arslo/elbow"]
    assert chained["speed_scaling"] == {"state_interface": "speed_scaling/speed_scaling_factor"}
    moveit = yaml.safe_load((folder / "robot_moveit.yaml").read_text())
    (name,) = moveit["moveit_simple_controller_manager"]["controller_names"]
    assert moveit["moveit_simple_controller_manager"][name]["joints"] == chained["joints"]
    assert spawner_arguments("robot.yaml", "robot_controllers.yaml")[:3] == [
        "arslo",
        name,
        "--inactive",
    ]
    assert list(hardware_commands("robot.yaml")) == ["arslo_controller"]
