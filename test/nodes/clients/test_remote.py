"""`arslo ctl`, against real controllers."""

import os
import subprocess
import sys

import pytest
from support.robot import NODE, SAFE, Robot

# isort: split
from std_srvs.srv import Trigger

from arslo_ros.cli.ctl import ACTIONS
from arslo_ros.cli.main import main
from arslo_ros.nodes.clients.remote import RemoteController, visit

ARSLO = [sys.executable, "-m", "arslo_ros.cli.main"]


@pytest.fixture
def ctl(capsys):
    def ctl(*words, status=0, timeout=60):
        found = main(["ctl", *words, "--timeout", str(timeout)])
        out, err = capsys.readouterr()
        assert found == status, out + err
        assert not (out if status else err)
        assert not status or err.count("\n") == 1
        return out + err

    return ctl


def test_every_action_reaches_the_controller(ros, ctl):
    robot = Robot(ros, history=0, approve_gains=True, checkpoint="robot.checkpoint")
    robot.start()
    offered = ros.node.get_service_names_and_types_by_node("arslo_controller", "/")
    triggers = {name.split("/")[-1] for name, types in offered if types[0].endswith("/Trigger")}
    assert triggers == ACTIONS.keys() - {"status"}

    assert "refused approve: no gain waits" in ctl("approve", status=1)
    # Each `ctl` must discover the node anew, which may take seconds, so most calls share a visit.
    with visit("arslo_ctl") as visitor:
        call = RemoteController(visitor, NODE, 60).trigger
        assert call("revert") == (False, "there is no gain before K0")
        robot.step_until(lambda: robot.events("proposed"), "a gain")
        text = ctl("status", "--node", "arslo_controller")
        assert "A gain waits for approval" in text and "\n  phase " in text
        assert call("reject")[0]
        robot.step_until(lambda: robot.events("proposed")[1:], "another gain")
        assert call("approve")[0] and call("freeze")[0]
        assert "fall_back done" in ctl("fall-back")
        assert call("resume")[0] and call("save")[0]
        assert (ros.directory / "robot.checkpoint").exists()

        assert ros.exit_status(ros.run([*ARSLO, "ctl", "stop"])) == 0
        ros.wait_for(lambda: robot.commands[-1] == SAFE, "the safe command")
        assert not call("resume")[0]
        assert call("clear")[0] and call("reset")[0]
    for action in ("freeze", "fall_back", "resume", "reject", "approve", "stop", "clear", "reset"):
        ros.wait_for(lambda action=action: robot.events("control", action=action), action)


def test_a_controller_is_found_in_its_namespace_and_named_to_those_who_miss_it(ros, ctl):
    domain = f"ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']}"
    assert f"With {domain} there is no controller" in ctl("stop", status=2, timeout=0.1)
    words = ["-r", "__ns:=/cell/left", "-r", "__node:=arm"]
    ros.start("arslo_controller", *words, config=Robot(ros).config)
    assert "set checkpoint" in ctl("save", "--node", "cell/left/arm", status=1)
    assert ctl("status", "--node", "/cell/left/arm/").startswith("/cell/left/arm: ")

    # On a busy machine, discovery may take longer than one short timeout.
    known = f"With {domain} there is /cell/left/arm: name one with --node"
    ros.wait_for(lambda: known in ctl("stop", status=2, timeout=0.5), "its name")
    ros.wait_for(
        lambda: "is not a controller." in ctl("status", "--node", "test", status=2, timeout=0.5),
        "a word on the other node",
    )


def test_a_request_with_no_answer_is_not_taken_for_done(ros, ctl):
    # The test's node does not spin while `ctl` runs, as if it hung.
    ros.node.create_service(Trigger, "/test/stop", lambda _, response: response)
    ros.wait_for(
        lambda: "may yet stop" in ctl("stop", "--node", "test", status=2, timeout=0.5),
        "the timeout",
    )


@pytest.mark.parametrize("name", ["", "a b", "left//arm", "1arm", "é", "a" * 300])
def test_a_bad_name_gets_one_line(ctl, name):
    assert "is not a node's name" in ctl("stop", "--node", name, status=2)


def test_a_bad_timeout_or_domain_gets_one_line(ros, ctl):
    assert "--timeout: got nan" in ctl("stop", status=2, timeout="nan")
    os.environ["ROS_DOMAIN_ID"] = "robot"  # `ros` puts the environment back
    assert "ROS cannot start, with ROS_DOMAIN_ID=robot" in ctl("status", status=2)


def test_without_rclpy_it_says_what_to_install():
    script = (
        "import sys; sys.modules['rclpy'] = None\n"
        "from arslo_ros.cli.main import main; sys.exit(main(['ctl', 'status']))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("arslo ctl: this needs ROS 2") and done.stderr.count("\n") == 1
