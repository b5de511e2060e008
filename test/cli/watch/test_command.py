"""`arslo watch` in a real terminal, against real controllers."""

import re
import signal
import subprocess
import sys

import numpy as np
from support.robot import NODE, Robot, ros  # noqa: F401 - a fixture
from support.terminal import Terminal

# isort: split
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from arslo_ros.cli.main import main

WATCH = [sys.executable, "-m", "arslo_ros.cli.main", "watch"]


def test_it_follows_a_controller_from_before_its_start_to_after_its_end(ros):  # noqa: F811
    robot = Robot(ros, history=0, state_limit=[40, 20], input_limit=8)
    log = ros.run([*WATCH, "--node", "arslo_controller"])
    with Terminal(WATCH) as terminal:

        def shows(*patterns):
            def found():
                return all(re.search(pattern, terminal.text) for pattern in patterns)

            ros.wait_for(found, f"{patterns} on the screen")

        shows(r"Waiting for a controller, with ROS_DOMAIN_ID=\d+")
        controller = robot.start()
        shows(f"WARMUP {NODE} no state yet", "warning: waiting for the state")

        robot.learn()
        robot.step(600)
        robot.step_until(lambda: len(robot.events("accepted")) > ends(robot), "a trial")
        while robot.status()[1]["mode"] != "trial":
            robot.step(10)
        ros.wait_for(lambda: len(robot.events("accepted")) > ends(robot), "its event")
        trial, steps = robot.events("accepted")[-1], len(robot.sampled())
        margin = trial["details"]["margins"]["disk"]
        shows(
            f"LEARNING {NODE} a new gain is on trial",
            f"trial {steps - trial['step']} of {trial['details']['trial']} steps",
            f"margins disk {margin:.2f}",
            "times lower than under K0",
        )
        costs = (robot.sampled()[:, 2:] ** 2).sum(axis=1)
        warmup = costs[: robot.events("accepted")[0]["step"]].mean()
        shown = [float(n) for n in re.findall(r"(?:cost|K0's was) ([\d.]+)", terminal.text)]
        assert np.allclose(shown, [costs[-512:].mean(), warmup], rtol=0.25)

        robot.ask(robot.state([34, 0]))
        robot.trigger("stop")
        shows("STOPPED", "an operator called stop", r"cart.position \S+ 34 40 34 85%", r"-8 8 \d+%")
        terminal.resize(32, 20)
        shows(r"STOPPED.* rms error used cart.position \S+ 85%")
        terminal.resize(80, 24)

        words = ["-r", "__ns:=/left", "-p", "shadow:=true"]
        ros.start("arslo_controller", *words, config=robot.config)
        shows("2 controllers", f"STOPPED {NODE}", f"/left{NODE} shadow mode")
        controller.terminate()
        shows(rf"SILENT {NODE} error: no message for \d+ s")

        terminal.type("\x03")
        ros.wait_for(lambda: terminal.lines and terminal.process.poll() is not None, "its end")
        assert terminal.process.returncode == 130 and terminal.is_restored
        assert b"Traceback" not in terminal.raw

    ros.wait_for(lambda: "no message for" in log.output, "the log")
    log.send_signal(signal.SIGINT)
    assert ros.exit_status(log) == 130
    lines = [line for line in log.output.splitlines() if NODE in line]
    assert all(re.match(rf"\d\d:\d\d:\d\d (Waiting|{NODE}: )", line) for line in lines), lines
    assert "\x1b" not in log.output and log.output.count("learning: warm-up is over") == 1


def ends(robot):
    return len(robot.events("proven") + robot.events("rolled_back"))


def test_a_wrong_name_is_told_the_right_one_and_foreign_diagnostics_are_passed_over(ros):  # noqa: F811
    def status(name, **values):
        return DiagnosticStatus(
            name=name, values=[KeyValue(key=k, value=v) for k, v in values.items()]
        )

    first_release = {"phase": "learning", "steps": "7", "updates": "1", "warnings": "[]"}
    statuses = [
        status("battery", voltage="12"),
        status("motor", phase="B", steps="many", updates="0"),
        status("Robot/Learned control", **first_release),
        status("cell/arm", **first_release),
    ]
    publisher = ros.node.create_publisher(DiagnosticArray, "/diagnostics", 10)
    ros.node.create_timer(0.2, lambda: publisher.publish(DiagnosticArray(status=statuses)))
    reader = subprocess.Popen(WATCH, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    reader.stdout.close()  # as `head` does
    try:
        with Terminal([*WATCH, "--node", "test"]) as wrong, Terminal(WATCH) as any_one:
            told = "or is not a controller. There is /cell/arm: name one with --node."
            ros.wait_for(lambda: told in wrong.text and "LEARNING /cell/arm" in any_one.text)
            assert "controllers" not in any_one.text
            wrong.type("q")
            any_one.process.terminate()
            for terminal, code in ((wrong, 0), (any_one, 143)):
                ros.wait_for(lambda t=terminal: t.lines and t.process.poll() is not None)
                assert terminal.process.returncode == code and terminal.is_restored
        assert ros.exit_status(reader) == 141 and b"Error" not in reader.stderr.read()
    finally:
        reader.kill()


def test_a_bad_name_gets_one_line(capsys):
    assert main(["watch", "--node", "a b"]) == 2
    assert capsys.readouterr().err.startswith("arslo watch: --node: 'a b' is not a node's name")
