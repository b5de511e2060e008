"""The node's hand-over over topics, in real ros2_control."""

import numpy as np
from rig import FROM_COMMAND, TODAY, Rig, todays_parameters
from simulated_arm import PERIOD

# isort: split
from std_msgs.msg import Float64MultiArray

LISTENER = "effort_controller"


def drafted(ros, holder, *flags):
    rig = Rig(ros, "effort", today=todays_parameters(holder), resets=True, gravity=True)
    rig.draft(*flags)
    rig.spawn(LISTENER, "--inactive", "--param-file", rig.controllers)
    return rig


def is_refused(rig, cure):
    node = rig.start_node()
    rig.ros.wait_for(lambda: "could not be taken" in node.output, "the node's refusal")
    node.end()
    checked = rig.arslo("check", rig.config, "--live", "--wait", 20, status=1)
    return cure in node.output and cure in checked and rig.states()[TODAY] == "active"


def test_a_position_holder_is_refused_until_it_would_not_throw_the_arm(ros):
    rig = drafted(ros, "position", "--period", 0.004)
    assert "update_rate: 500 " in rig.controllers.read_text()
    assert is_refused(rig, f"{FROM_COMMAND} to false")
    rig.set_parameter(TODAY, FROM_COMMAND, False)
    assert "for one cycle" in rig.arslo("check", rig.config, "--live", "--wait", 20)
    rig.start_node()
    rig.wait_until_active(LISTENER)
    rig.settle("arslo_controller")
    taken = rig.trace(rig.steps - 1)[1]
    ros.wait_for(rig.send("arslo_controller").done, "the move")
    first = rig.steps
    rig.trigger("stop")
    rig.wait_until_active(TODAY)
    rig.rest(0.5)
    q = rig.trace(first)[1]
    assert np.abs(q - q[0]).max() < 0.03 and np.abs(q[0] - taken).max() > 0.3


def test_an_effort_holder_under_which_the_arm_would_sag_is_refused(ros):
    assert is_refused(drafted(ros, "effort", "--period", 0.004), "handover_tolerance")


def test_a_part_of_the_holders_joints_is_refused(ros):
    rig = Rig(ros, "position")
    assert "will refuse" in rig.draft("--joints", "j4")
    rig.spawn("position_controller", "--inactive", "--param-file", rig.controllers)
    assert is_refused(rig, "today also commands j1, j2, j3, j5, j6, j7")


def test_a_chain_is_drafted_taken_and_handed_back_by_its_head(ros):
    """The plugin's own chain serves as the holder."""
    rig = Rig(ros, "position")
    rig.draft("--plugin")
    rig.load_chain()
    head = "arslo_trajectory_controller"
    rig.switch([head, "arslo"], [TODAY])
    rig.draft("--force")
    assert f"handover: {head}" in rig.config.read_text()
    rig.spawn("position_controller", "--inactive", "--param-file", rig.controllers)
    assert "ready" in rig.arslo("check", rig.config, "--live", "--wait", 60)
    rig.start_node()
    rig.wait_until_active("position_controller")
    assert rig.states()["arslo"] == "inactive"
    rig.trigger("stop")
    rig.wait_until_active(head)
    assert rig.work(head, PERIOD)


def test_the_holder_is_put_back_if_the_listener_cannot_be_activated(ros):
    rig = Rig(ros, "position")
    rig.draft()
    broken = todays_parameters("position") | {
        "type": "arslo_ros2_control/TimedTrajectoryController"
    }
    rig.spawn("broken", "--inactive", "--param-file", rig.write("broken.yaml", broken=broken))
    rig.config.write_text(rig.config.read_text() + "listener: broken\n")
    ros.listen(Float64MultiArray, "/position_controller/commands")
    node = rig.start_node()
    ros.wait_for(lambda: "could not be taken" in node.output, "the refusal")
    assert rig.states()[TODAY] == "active"


def test_nothing_is_learned_while_the_listener_is_inactive(ros):
    rig = Rig(ros, "position")
    rig.draft()
    rig.spawn("position_controller", "--inactive", "--param-file", rig.controllers)
    rig.config.write_text(rig.config.read_text().replace("\nhandover:", "\n# handover:"))
    samples = ros.listen(Float64MultiArray, "/arslo_controller/sample")
    node = rig.start_node()
    ros.wait_for(lambda: "is inactive, so it ignores" in node.output, "the warning")
    ros.wait_for(lambda: samples, "a sample")
    seen = len(samples)
    ros.wait_for(lambda: len(samples) > 2 * seen + 20, "more samples")
    assert not any(sample.data[1] for sample in samples[len(samples) // 2 :])
    rig.switch(["position_controller"], [TODAY])
    ros.wait_for(lambda: samples[-1].data[1], "a step that teaches")
