import json
import os
import signal

import numpy as np
import pytest
import yaml
from rosbags.highlevel import AnyReader
from support.robot import NODE, PERIOD, Robot
from support.ros import LATCHED

# isort: split
from rcl_interfaces.msg import ParameterEvent
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from arslo_ros.cli.main import main
from arslo_ros.errors import RecordingError
from arslo_ros.launching.sim_programs import plan_run
from arslo_ros.nodes.bags import writer as bag_writer
from arslo_ros.plants.defaults import COMMAND_TOPIC
from arslo_ros.recordings.bag import Bag


def record(robot):
    ros, bag = robot.ros, robot.ros.directory / "bag"
    return ros.start("recorder", config=robot.config, output=bag), bag


def wait_for_starts(ros, bag, count):
    """Wait until the recorder has heard so many controllers start."""
    file = bag / "bag.mcap"
    ros.wait_for(lambda: file.exists() and file.read_bytes().count(b'"start"') == count, "a start")


def times(bag, topic):
    with Bag(bag) as reader:
        found = reader.messages([topic]) if topic in reader.topics else []
        return np.array([time for _, time, _ in found])


def test_an_eventful_run_is_recorded_whole_and_replays(ros, capsys):
    robot = Robot(ros, checkpoint="learned.json")
    recorder, bag = record(robot)
    controller = robot.start()
    wait_for_starts(ros, bag, 1)
    ros.wait_for(lambda: robot.publisher.get_subscription_count() == 2, "the recorder")
    robot.learn()
    robot.time += 3 * PERIOD  # dropped messages
    for control in ("freeze", "resume", "fall_back", "reset"):
        robot.trigger(control)
        robot.step(10)
    for worker in controller.family():
        os.kill(worker, signal.SIGKILL)
    robot.step(60)
    steps = len(robot.sampled())
    controller.terminate()
    assert ros.exit_status(controller) == 0
    controller = robot.start()
    wait_for_starts(ros, bag, 2)
    robot.step(40)
    assert robot.events("control", action="restore")
    # On a fast machine the whole run can fit between two of them.
    ros.wait_for(lambda: b"DiagnosticArray" in (bag / "bag.mcap").read_bytes(), "diagnostics")
    for process in (recorder, controller):
        process.send_signal(signal.SIGINT)
    assert ros.exit_status(recorder) == 0

    assert main(["replay", str(bag), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["steps"] == steps + 40
    assert result["accepted"]
    # The run was faster than real time, and yet its steps lie one period apart.
    assert np.median(np.diff(times(bag, f"{NODE}/sample"))) == pytest.approx(PERIOD * 1e9, rel=1e-3)
    with AnyReader([bag]) as reader:  # by the bag's own definitions
        last = [c for c in reader.messages() if c[0].topic == "/commands"][-1]
        assert reader.deserialize(last[2], last[0].msgtype).data[0] == -0.125
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    offered = {
        entry["topic_metadata"]["name"]: entry["topic_metadata"]["offered_qos_profiles"]
        for entry in metadata["topics_with_message_count"]
    }
    own = {f"{NODE}/{name}" for name in ("events", "gain", "cost", "sample")}
    assert offered.keys() == own | {"/joint_states", "/commands", "/diagnostics"}
    # Version 8 has the profiles as text, with each policy as its number in rmw.
    assert yaml.safe_load(offered[f"{NODE}/events"])[0]["durability"] == 1  # transient local


def test_a_late_best_effort_state_is_readable_after_sigkill(ros):
    robot = Robot(ros)
    recorder, bag = record(robot)
    events = ros.node.create_publisher(String, f"{NODE}/events", LATCHED)
    events.publish(String(data="a controller"))
    ros.wait_for(robot.publisher.get_subscription_count, "the recorder")
    late = ros.node.create_publisher(JointState, "/joint_states", qos_profile_sensor_data)
    ros.node.create_timer(PERIOD, lambda: late.publish(robot.state()))
    ros.wait_for(lambda: (bag / "bag.mcap").stat().st_size > 4000, "a flush")
    recorder.kill()
    ros.exit_status(recorder)
    assert not (bag / "metadata.yaml").exists()
    assert len(times(bag, "/joint_states")) >= 5


def test_a_folder_is_never_overwritten(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(RecordingError, match="exists already"):
        bag_writer.BagWriter(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_type_that_rosbags_lacks_is_defined_from_its_files(tmp_path, monkeypatch):
    empty = bag_writer.get_typestore(bag_writer.Stores.EMPTY)
    monkeypatch.setattr(bag_writer, "get_typestore", lambda _: empty)
    writer = bag_writer.BagWriter(tmp_path / "bag")
    writer.add_topic("/changes", ParameterEvent, [])
    writer.write("/changes", 1, serialize_message(ParameterEvent(node="/arm")))
    writer.close()
    with Bag(tmp_path / "bag") as bag:
        assert [message.node for _, _, message in bag.messages(["/changes"])] == ["/arm"]
    assert "rcl_interfaces/msg/ParameterValue" in empty.fielddefs


def test_a_lockstep_run_loses_nothing_while_the_recorder_is_held_up(ros):
    bag = ros.directory / "bag"
    commands = plan_run("scalar", steps=800, record=str(bag)).commands(ros.directory)
    controller, plant, recorder = (
        ros.run(commands[name]) for name in ("arslo_controller", "plant_sim", "recorder")
    )
    ros.wait_for(lambda: "accepted" in controller.output, "the first steps")
    recorder.send_signal(signal.SIGSTOP)
    ros.spin(0.4)
    recorder.send_signal(signal.SIGCONT)
    assert ros.exit_status(plant) == 0
    for process in (controller, recorder):
        process.terminate()
        assert ros.exit_status(process) == 0
    with Bag(bag) as reader:
        sampled = [message.data[-1] for _, _, message in reader.messages([f"{NODE}/sample"])]
        sent = [message.data[0] for _, _, message in reader.messages([COMMAND_TOPIC])]
    assert len(sampled) == 800
    assert sent[:800] == sampled
