"""`plant_sim` as a process, with the test in the controller's place."""

import json
import signal

import numpy as np
import pytest
from support.ros import LATCHED

from arslo_ros.plants.defaults import WATCHING_TOPIC
from arslo_ros.plants.judge import run
from arslo_ros.plants.simulation import Simulation
from arslo_ros.signals.paths import stamp_of

JointState = pytest.importorskip("sensor_msgs.msg").JointState
Float64MultiArray = pytest.importorskip("std_msgs.msg").Float64MultiArray

COMMANDS = "/effort_controller/commands"


def test_in_lockstep_it_is_the_simulation_step_for_step_with_lost_states_left_out(ros, tmp_path):
    options = {"seed": 5, "delay": 1, "drop": 0.2, "sensor_noise": [1e-3, 2e-3, 2e-2, 4e-2]}
    publisher = ros.node.create_publisher(Float64MultiArray, COMMANDS, LATCHED)
    stamps = []

    def law(x):
        return np.array([np.dot([0.29, 24.1, 0.89, 5.2], x)])

    def answer(message):
        if stamp_of(message) not in stamps:
            stamps.append(stamp_of(message))
            for data in ([1.0, 2.0], [float("nan")], law([*message.position, *message.velocity])):
                publisher.publish(Float64MultiArray(data=list(data)))

    ros.node.create_subscription(JointState, "/joint_states", answer, 10)
    plant = ros.start("plant_sim", steps=200, trace=tmp_path / "trace", **options)
    assert ros.exit_status(plant) == 0, plant.output
    traced = np.fromfile(tmp_path / "trace").reshape(200, 5)
    twin = Simulation("cartpole", **options)
    np.testing.assert_allclose(traced, np.hstack(run(twin, law, 200)), atol=1e-12)
    assert {20_000_000, 40_000_000} <= set(np.diff(stamps))
    assert "ignored a command" in plant.output


def test_in_real_time_it_waits_for_one_command_and_then_holds_it(ros, tmp_path):
    path = tmp_path / "integrator.yaml"
    path.write_text(json.dumps({"A": 1, "B": 1, "disturbance": 0, "period": 0.01}))
    states = ros.listen(JointState, "/joint_states")
    publisher = ros.node.create_publisher(Float64MultiArray, COMMANDS, 1)
    plant = ros.start("plant_sim", plant=path, realtime=True)
    ros.wait_for(lambda: len(states) > 10 and publisher.get_subscription_count(), "states")
    assert {state.position[0] for state in states} == {0.0}
    publisher.publish(Float64MultiArray(data=[2.0]))
    ros.wait_for(lambda: states[-1].position[0] >= 100, "the held command")
    assert set(np.diff([state.position[0] for state in states[-40:]])) == {2.0}
    assert set(np.diff([stamp_of(state) for state in states[-40:]])) == {10_000_000}
    plant.send_signal(signal.SIGINT)
    assert ros.exit_status(plant) == 0
    assert "Traceback" not in plant.output


def test_a_misspelt_parameter_gets_one_message(ros):
    plant = ros.start("plant_sim", dealy=1)
    assert ros.exit_status(plant) == 2
    assert plant.output.strip() == "plant_sim: dealy: unknown key; did you mean delay?"


def test_each_state_follows_its_reference_in_the_controllers_order(ros):
    publisher = ros.node.create_publisher(Float64MultiArray, COMMANDS, LATCHED)
    references, states = [], {}

    def note(message, info):
        references.append((info["source_timestamp"], list(message.data)))

    def answer(message, info):
        # The plant is held until this node hears the references too.
        if stamp_of(message) not in states and listener.get_publisher_count():
            states[stamp_of(message)] = info["source_timestamp"]
            publisher.publish(Float64MultiArray(data=[30.0, 43.0]))

    topic = "/arslo_controller/setpoint"
    listener = ros.node.create_subscription(Float64MultiArray, topic, note, 1000)
    ros.node.create_subscription(JointState, "/joint_states", answer, 10)
    ros.node.create_publisher(Float64MultiArray, WATCHING_TOPIC, 1)
    motion = {"move": True, "move_at": 10, "setpoint": [15.0, 21.0], "state_order": [1, 0]}
    ros.start("plant_sim", plant="heaters", steps=200, watched=True, **motion)
    ros.wait_for(lambda: len(states) == len(references) == 200, "the states and references")
    t = 4.0 * np.maximum(np.arange(1, 201) - 10, 0)[:, None] / 1500
    waves = [3, 4] * np.sin(2 * np.pi * t * [1.13, 1]) * (1 - np.exp(-(t**2)))
    np.testing.assert_allclose([data for _, data in references], waves + np.array([15, 21]))
    sent = zip(references, list(states.values())[1:], strict=False)
    assert all(reference[0] < state for reference, state in sent)
