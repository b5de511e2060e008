"""An arm's run on the real process, from its trajectories to its replay and its report."""

import json
import re
import signal

import pytest
from support.machines.wired_arm import START, WiredArm
from support.urdf import ARM

from arslo_ros.cli.main import main


def test_a_position_arm_learns_and_its_bag_alone_gives_the_replay_and_the_errors(ros, capsys):
    pytest.importorskip("pinocchio")
    urdf, bag, report = (ros.directory / name for name in ("arm.urdf", "bag", "report.html"))
    urdf.write_text(ARM)
    arm = WiredArm(ros, "position", urdf=urdf.name)
    recorder = ros.start("recorder", config=arm.config, output=bag)
    controller = arm.start()
    ros.wait_for(lambda: arm.publisher.get_subscription_count() == 2, "the recorder")
    moves = []

    def has_learned():
        moves.append(START + (-1) ** len(moves) * 0.3)
        arm.go_to(moves[-1], 1.5)
        arm.step(72)  # so that each trajectory replaces the one before
        return arm.events("proven")

    ros.wait_for(has_learned, "a model to pass its trial")
    has_learned()
    arm.step(30)
    assert arm.x[:2] == pytest.approx(moves[-1], abs=2e-3)
    arm.go_to(START, 1.5)
    arm.step(30)
    arm.publisher.publish(arm.state(arm.x * float("nan")))
    arm.wait_for_rest()
    arm.settle()
    arm.step(10)
    arm.assert_within_limits(arm.wire)
    for process in (recorder, controller):
        process.send_signal(signal.SIGINT)
    assert ros.exit_status(recorder) == 0
    urdf.unlink()

    assert main(["replay", str(bag), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["reproduced"] and "model of the arm" in result["accepted"][0]["reason"]
    assert max(len(message.data) for message in arm._events[1:]) < 2000

    assert main(["analyze", str(bag), "--report", str(report)]) == 0
    text, page = capsys.readouterr().out, report.read_text()
    before, _ = re.search(r"today's controller +(\S+) mm +(\S+) mm", text).groups()
    after, path = re.search(r"end of the run +(\S+) mm +(\S+) mm", text).groups()
    assert float(after) < float(before) / 2 and 3 < float(before) < 30
    assert f"{path} mm at the end" in page and "of the arm, and refused" in page
    assert "Start from this gain" not in text + page and "Friction" not in text + page
