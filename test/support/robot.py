"""A two-joint robot in the test's own process, to talk to a real controller over DDS."""

import json
import time

import numpy as np
import pytest
from support.ros import LATCHED, ros_world  # first: it skips where there is no ROS

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import Trigger

NODE = "/arslo_controller"
PERIOD = 0.02
A, B = np.array([[0.9, 0.2], [0.0, 0.8]]), np.array([0.1, 1.0])
K0 = np.array([-0.01, -0.02])
SAFE = -0.125  # not zero, so that a default message cannot pass for it
CONFIG = {
    "period": PERIOD,
    "state": ["/joint_states:cart.position", "/joint_states:pole.velocity"],
    "command": ["/commands:data[0]"],
    "initial_gain": [K0.tolist()],
    "state_cost": 1,
    "input_cost": 1,
    "safe_command": SAFE,
    "state_timeout": 60,
}


@pytest.fixture
def ros(tmp_path):
    with ros_world(tmp_path) as world:
        yield world


def joint_state(stamp, **joints):
    """`joints` gives each name its (position, velocity). `stamp` is in seconds."""
    message = JointState(
        name=list(joints),
        position=[float(position) for position, _ in joints.values()],
        velocity=[float(velocity) for _, velocity in joints.values()],
    )
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(stamp * 1e9), 10**9)
    return message


class Robot:
    """Publishes states, and keeps all that the controller says. Keywords change `CONFIG`."""

    def __init__(self, ros, state_qos=10, **settings):
        self.ros = ros
        self.config = ros.directory / "robot.yaml"
        self.config.write_text(json.dumps(CONFIG | settings))
        self.publisher = ros.node.create_publisher(JointState, "/joint_states", state_qos)
        self._commands = ros.listen(Float64MultiArray, "/commands")
        self._events = ros.listen(String, f"{NODE}/events", LATCHED)
        self._samples = ros.listen(Float64MultiArray, f"{NODE}/sample", 4000)
        self.diagnostics = ros.listen(DiagnosticArray, "/diagnostics")
        self.time, self.x = 10.0, np.zeros(2)
        self._random = np.random.default_rng(0)

    def start(self, **parameters):
        """Start the controller, and wait until it is connected to this robot."""
        for said in (self._commands, self._events, self._samples, self.diagnostics):
            said.clear()
        process = self.ros.start("arslo_controller", config=self.config, **parameters)
        self.ros.wait_for(lambda: self.diagnostics or process.poll() is not None, "the controller")
        assert process.poll() is None, process.output
        self.ros.wait_for(self._is_matched, "discovery")
        return process

    def _is_matched(self):
        ours = [s for s in self.ros.node.subscriptions if s.topic_name.endswith(("sample", "nds"))]
        shadow = json.loads(self.config.read_text()).get("shadow")
        return self.publisher.get_subscription_count() and all(
            s.get_publisher_count() or (shadow and s.topic_name == "/commands") for s in ours
        )

    @property
    def commands(self):
        return [message.data[0] for message in self._commands]

    @property
    def samples(self):
        """Rows of step, contiguous, the two states and the command."""
        return np.array([list(message.data) for message in self._samples]).reshape(-1, 5)

    def events(self, kind, **details):
        found = [json.loads(message.data) for message in self._events]
        return [e for e in found if e["kind"] == kind and details.items() <= e["details"].items()]

    def wait_for_warning(self, text):
        return self.ros.wait_for(
            lambda: [e for e in self.events("warning") if text in e["reason"]],
            f"a warning of {text}",
        )

    def status(self):
        """The next diagnostic status, and its values."""
        count = len(self.diagnostics)
        self.ros.wait_for(lambda: len(self.diagnostics) > count, "diagnostics")
        status = self.diagnostics[-1].status[0]
        return status, {item.key: item.value for item in status.values}

    def ask(self, *messages):
        """Publish the messages, again and again if need be, and return the command that answers."""
        count, again = len(self._commands), 0.0

        def answered():
            nonlocal again
            if len(self._commands) == count and time.monotonic() > again:
                again = time.monotonic() + 0.5
                for message in messages:
                    self.publisher.publish(message)
            return len(self._commands) > count

        self.ros.wait_for(answered, "a command")
        return self._commands[count].data[0]

    def state(self, x=None):
        """The next message, one period on."""
        self.time += PERIOD
        x = self.x if x is None else x
        return joint_state(self.time, cart=(x[0], 0), pole=(0, x[1]))

    def move(self, command):
        self.x = A @ self.x + B * command + 0.1 * self._random.standard_normal(2)

    def step(self, count=1):
        """Run in lockstep."""
        for _ in range(count):
            self.move(self.ask(self.state()))

    def step_until(self, condition, what):
        def advanced():
            self.step(20)
            return condition()

        self.ros.wait_for(advanced, what)

    def learn(self):
        self.step_until(lambda: self.events("phase", phase="learning"), "the end of warm-up")

    def sampled(self):
        """Wait for the sample of the last command, and return all."""
        self.ros.wait_for(
            lambda: self._samples and self._samples[-1].data[-1] == self._commands[-1].data[0],
            "the sample",
        )
        return self.samples

    def trigger(self, name):
        return self.ros.call(Trigger, f"{NODE}/{name}")
