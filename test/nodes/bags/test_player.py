import json
from contextlib import closing

import numpy as np
from scipy.linalg import solve_discrete_are
from support.robot import CONFIG, PERIOD, A, B, joint_state

# isort: split
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from arslo_ros.analysis.replay.settings import shadow_settings
from arslo_ros.control.checkpoints.file import read_checkpoint
from arslo_ros.launching.robot_programs import replay_commands
from arslo_ros.nodes.bags.writer import BagWriter


def commands_for_a_bag(folder):
    """Of a replay of 400 steps of another controller, which sends noise."""
    random, x = np.random.default_rng(0), np.zeros(2)
    with closing(BagWriter(folder / "bag")) as bag:
        bag.add_topic("/joint_states", JointState, [])
        bag.add_topic("/commands", Float64MultiArray, [])
        for step in range(1, 401):
            u, time = random.standard_normal(), round(step * PERIOD * 1e9)
            state = joint_state(step * PERIOD, cart=(x[0], 0), pole=(0, x[1]))
            bag.write("/joint_states", time, serialize_message(state))
            bag.write("/commands", time + 1, serialize_message(Float64MultiArray(data=[u])))
            x = A @ x + B * u + 0.01 * random.standard_normal(2)
    (folder / "robot.yaml").write_text(json.dumps(CONFIG))
    paths = [str(folder / name) for name in ("bag", "robot.yaml", "learned.json")]
    return replay_commands(shadow_settings(*paths), paths[0], folder, rate="4")


def test_shadow_mode_learns_the_optimal_gain_from_a_played_bag(ros):
    controller, player = map(ros.run, commands_for_a_bag(ros.directory).values())
    assert ros.exit_status(player) == 0, player.output
    assert "played 800 messages" in player.output
    controller.terminate()
    assert ros.exit_status(controller) == 0
    P = solve_discrete_are(A, B[:, None], np.eye(2), np.eye(1))
    learned = read_checkpoint(ros.directory / "learned.json").policy.K
    np.testing.assert_allclose(learned[0], -(B @ P @ A) / (1 + B @ P @ B), atol=0.05)


def test_nothing_is_played_while_a_robot_listens(ros):
    heard = ros.listen(Float64MultiArray, "/commands")
    commands = commands_for_a_bag(ros.directory)
    player = ros.run(commands["player"])
    ros.wait_for(lambda: ros.node.count_publishers("/commands"), "the player")
    ros.run(commands["arslo_controller"])
    assert ros.exit_status(player) == 2
    assert "test listens to /commands" in player.output
    assert not heard
