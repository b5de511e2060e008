"""Learning from the stock trajectory controller in real ros2_control, with no command of ours."""

import json
import time
from contextlib import closing, contextmanager

import pytest
from rig import CHAINED, PLUGIN, TODAY, Rig
from simulated_arm import PERIOD

from arslo_ros import load_law
from arslo_ros.nodes.bags.writer import BagWriter

# isort: split
from control_msgs.msg import JointTrajectoryControllerState


@contextmanager
def recording(rig, controller, name):
    """Write the controller's state to a bag, as `ros2 bag record` would."""
    node, topic, kind = (
        rig.ros.node,
        f"/{controller}/controller_state",
        JointTrajectoryControllerState,
    )
    with closing(BagWriter(rig.folder / name)) as bag:
        bag.add_topic(topic, kind, [])
        listener = node.create_subscription(
            kind, topic, lambda data: bag.write(topic, time.time_ns(), data), 10_000, raw=True
        )
        yield rig.folder / name
        node.destroy_subscription(listener)


def run_the_law(rig):
    """Start the chain, ready to make the same moves again."""
    rig.load_chain()
    rig.rewind()
    rig.switch([CHAINED, PLUGIN], [TODAY])
    rig.settle(CHAINED)


def outcome_of(rig, *words):
    printed = rig.arslo("analyze", *words, "--config", rig.config, "--json")
    return json.loads(printed[printed.index("{") :].splitlines()[0])["outcome"]


@pytest.mark.parametrize("interface", ["position", "velocity", "effort"])
def test_a_bag_goes_to_a_law_with_no_signal_named(ros, interface):
    rig = Rig(ros, interface)
    rig.draft("--plugin")
    with recording(rig, TODAY, "before") as before:
        today = rig.error(rig.work(TODAY, 20))["late"]
    predicted = outcome_of(rig, before, "--law", rig.law)
    assert predicted["tone"] == "good", predicted
    run_the_law(rig)
    with recording(rig, CHAINED, "after") as after:
        ours = rig.error(rig.work(CHAINED, 12))["late"]
    measured = outcome_of(rig, before, "--after", after)
    print(f"{today:.3g} to {ours:.3g} mrad", predicted["headline"], measured["headline"], sep="\n")
    assert ours < today / 2 and measured["tone"] == "good"


def test_shadow_mode_learns_a_law_beside_the_stock_controller(ros):
    rig = Rig(ros, "position")
    rig.draft("--plugin")
    rig.config.write_text(f"{rig.config.read_text()}\nshadow: true\n")
    assert "controller_state is published" in rig.arslo("check", rig.config, "--live", "--wait", 60)
    node, moves = rig.start_node(), []
    ros.wait_for(
        lambda: moves.extend(rig.work(TODAY, PERIOD)) or node.output.count("accepted") >= 2,
        "two models",
    )
    assert rig.states()[TODAY] == "active"
    assert not [name for name, _ in ros.node.get_topic_names_and_types() if "commands" in name]
    node.terminate()
    assert ros.exit_status(node) == 0
    assert "It has had no trial" in rig.arslo("export", rig.config)
    assert not load_law(rig.law).learned_on["has_gain"]
    run_the_law(rig)
    today, ours = rig.error(moves)["late"], rig.error(rig.work(CHAINED, 6))["late"]
    print(f"{today:.3g} to {ours:.3g} mrad")
    assert ours < today / 3
