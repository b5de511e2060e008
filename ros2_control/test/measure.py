"""Measures the plugin and the hand-over under real ros2_control. Each run prints one JSON object.

learn INTERFACE   today's controller, three minutes of learning, and then the exported law alone
kills INTERFACE   kills the learner in mid-motion 20 times, and then overloads every core
hand_back HOLDER  stops the node after a move 20 times, with a position or an effort holder
"""

import argparse
import json
import os
import signal
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2] / "test"))

from rig import CHAINED, FROM_COMMAND, PLUGIN, TODAY, Rig, todays_parameters
from simulated_arm import PERIOD
from support.ros import ros_world

from arslo_ros.settings.files import load_settings

WINDOW = 25.0  # seconds of moves over which an error is measured
TIMES = 20


def learned(rig, seconds):
    """Draft, load the chain, and learn. Return the node, and the moves of the last window."""
    rig.draft("--plugin")
    rig.load_chain(timed=True)
    rig.arslo("check", rig.config, "--live", "--wait", 60)
    node = rig.start_learner()
    rig.work(CHAINED, seconds - WINDOW)
    return node, rig.work(CHAINED, WINDOW)


def update_times(rig):
    """Hand back, and compare the two controllers' updates in the same cycles."""
    rig.switch([TODAY], [CHAINED, PLUGIN])
    plugin, stock = rig.timings(PLUGIN), rig.timings(CHAINED)
    ours, theirs = (np.percentile(1e6 * rows[:, 0], [50, 99]) for rows in (plugin, stock))
    return {
        "updates": len(plugin),
        "plugin_us": ours.round(1).tolist(),
        "stock_us": theirs.round(1).tolist(),
        "ratio": (ours / theirs).round(2).tolist(),
        "heap_calls": plugin[:, 1].sum(),
        "stock_heap_calls": stock[:, 1].sum(),
    }


def learn(ros, arguments):
    rig = Rig(ros, arguments.interface, arguments.seed)
    result = {"today": rig.error(rig.work(TODAY, WINDOW))}
    node, moves = learned(rig, arguments.seconds)
    result["learning"] = rig.error(moves)
    node.send_signal(signal.SIGINT)
    assert ros.exit_status(node) == 0, node.output
    result["updates_while_learning"] = update_times(rig)
    rig.arslo("export", rig.config)
    assert rig.configure(PLUGIN)
    rig.switch([CHAINED, PLUGIN], [TODAY])
    rig.settle(CHAINED)
    result["exported"] = rig.error(rig.work(CHAINED, WINDOW))
    result["updates_alone"] = update_times(rig)
    return result


def kills(ros, arguments):
    rig = Rig(ros, arguments.interface, arguments.seed)
    node, moves = learned(rig, arguments.seconds)
    before, killed, between, codes = rig.error(moves), [], [], []
    for _ in range(TIMES):
        result = rig.send(CHAINED)
        rig.rest(0.7)
        os.killpg(node.pid, signal.SIGKILL)
        codes.append(rig.finish(result))
        killed.append(rig.moves[-1])
        node = ros.start("arslo_controller", config=rig.config)
        while "has the joints" not in node.output:
            assert node.poll() is None, node.output
            between += rig.work(CHAINED, PERIOD)
        between += rig.work(CHAINED, PERIOD)
    busy = [ros.run([sys.executable, "-c", "while True: pass"]) for _ in range(4 * os.cpu_count())]
    first = rig.steps
    overloaded = rig.work(CHAINED, 2 * WINDOW)
    for process in busy:
        process.end()
    low, high = load_settings(rig.config).command_range()
    commands = rig.trace(first)[3]
    return {
        "before": before,
        "failed_goals": int(np.count_nonzero(codes)),
        "killed": rig.error(killed),
        "between": rig.error(between),
        "overloaded": rig.error(overloaded),
        "overloaded_commands_in_range": bool(((low <= commands) & (commands <= high)).all()),
        "stopped": rig.states()[PLUGIN] != "active",
    }


def hand_back(ros, arguments):
    """The node sends efforts. A refusal is tried first, and then its cure."""
    today = todays_parameters(arguments.holder)
    rig = Rig(ros, "effort", arguments.seed, today, arguments.resets, gravity=not arguments.carried)
    rig.draft("--period", 0.004)
    rig.spawn("effort_controller", "--inactive", "--param-file", rig.controllers)
    check = ros.run([sys.executable, "-m", "arslo_ros.cli.main", "check", rig.config, "--live"])
    result = {"refused": ros.exit_status(check) != 0}
    result["problems"] = [line for line in check.output.splitlines() if line.startswith("problem")]
    if result["refused"] and arguments.holder == "effort":
        return result
    if result["refused"]:
        rig.set_parameter(TODAY, FROM_COMMAND, False)
    rig.start_node()
    moved = []
    for _ in range(TIMES):
        rig.wait_until_active("effort_controller")
        rig.settle("arslo_controller")
        ros.wait_for(rig.send("arslo_controller").done, "the end of a goal")
        rig.rest(0.3)
        first = rig.steps
        rig.trigger("stop")
        rig.wait_until_active(TODAY)
        rig.rest(1.0)
        q = rig.trace(first)[1]
        moved.append(1e3 * np.abs(q - q[0]).max())
        rig.trigger("clear")
    return result | {"moved_mrad": np.round([np.median(moved), max(moved)], 1).tolist()}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    runs = parser.add_subparsers(required=True)
    for run, seconds in ((learn, 180.0), (kills, 90.0), (hand_back, None)):
        command = runs.add_parser(run.__name__)
        command.set_defaults(run=run)
        command.add_argument("--seed", type=int, default=0)
        command.add_argument("--logs", type=Path, help="a new folder that keeps the run's files")
        if seconds:
            command.add_argument("interface", choices=["position", "velocity", "effort"])
            command.add_argument("--seconds", type=float, default=seconds, help="of learning")
        else:
            command.add_argument("holder", choices=["position", "effort"])
            command.add_argument("--carried", action="store_true", help="the drives bear the arm")
            command.add_argument("--resets", action="store_true", help="positions, at a switch")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.logs or Path(scratch)).absolute()
        folder.mkdir(exist_ok=not arguments.logs)
        with ros_world(folder) as ros:
            print(json.dumps(arguments.run(ros, arguments)))


if __name__ == "__main__":
    main()
