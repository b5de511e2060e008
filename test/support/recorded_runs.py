"""Bags of a controller's events and samples, made as the node makes them but with no ROS."""

from concurrent.futures import Future

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from arslo_ros import Arslo
from arslo_ros.settings.model import Settings

A, B = np.array([[0.9, 0.2], [0.0, 0.8]]), np.array([[0.1], [1.0]])
CONFIG = {
    "period": 0.02,
    "state": ["/state:data[0]", "/state:data[1]"],
    "command": ["/command:data[0]"],
    "initial_gain": [[-0.01, -0.02]],
    "state_cost": 1,
    "input_cost": 1,
    "seed": 3,
}
EVENTS, SAMPLE = "/left/arslo_controller/events", "/left/arslo_controller/sample"
SETPOINT = "/left/arslo_controller/applied_setpoint"
REFERENCE = "/left/arslo_controller/reference"
STORE = get_typestore(Stores.ROS2_JAZZY)


class Session:
    """A controller whose solves take a few steps each, and all that it would publish."""

    def __init__(self, **changes):
        self.settings = Settings.parse(CONFIG | changes)
        self.messages = []  # topic, time and content
        self.kill_next_solve = False
        self._muted = False
        self._random = np.random.default_rng(0)
        self._x, self._time = np.zeros(2), 10**9
        self.restart()

    def restart(self):
        self._time += 10**9
        self._solves = []
        self.controller = Arslo.from_settings(self.settings, executor=self, on_event=self._note)

    def submit(self, solve):
        self._solves.append((self.controller.steps + self._random.integers(1, 9), Future(), solve))
        return self._solves[-1][1]

    def run(self, count, drop=0.0, path=None, push=0.0, glitch=0.0):
        """`path` gives the setpoint of each step, as a stream or a trajectory would.

        `push` adds to the command, unknown to the controller, and `glitch` to the first reading.
        """
        for _ in range(count):
            self._time += 20_000_000
            self._end_solves()
            if path:
                self._follow(np.array(path(self.controller.steps), dtype=float))
            if not (contiguous := self._random.random() >= drop):
                self._x = A @ self._x
                self.controller.skip()
            reading = self._x + np.array([glitch, 0])
            self._say("/state", reading)
            if self.settings.shadow:
                u = self._random.standard_normal(1)
                self.controller.observe(reading, u)
            else:
                u = self.controller.step(reading)
                self.controller.catch_up()
            self._say("/command", u)
            if not np.allclose(self.controller.reference, self.controller.setpoint):
                self._say(REFERENCE, np.r_[self.controller.steps - 1, self.controller.reference])
            self._say(SAMPLE, np.r_[self.controller.steps - 1, contiguous, reading, u])
            self._x = A @ self._x + B @ (u + push) + 0.1 * self._random.standard_normal(2)
        return self

    def on(self, topic):
        return [content for name, _, content in self.messages if name == topic]

    def write(self, path, keep=lambda topic, content: True):
        types = STORE.types
        with Writer(path, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
            connections = {}
            for topic, time, content in self.messages:
                if not keep(topic, content):
                    continue
                if topic == EVENTS:
                    message = types["std_msgs/msg/String"](content)
                else:
                    layout = types["std_msgs/msg/MultiArrayLayout"]([], 0)
                    message = types["std_msgs/msg/Float64MultiArray"](layout, content)
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
                writer.write(connections[topic], time, STORE.serialize_cdr(message, kind))
        return path

    def _follow(self, setpoint):
        self._muted = True
        self.controller.setpoint = setpoint
        self._muted = False
        self._say(SETPOINT, np.r_[self.controller.steps, setpoint])

    def _note(self, event):
        if not self._muted:
            self._say(EVENTS, event.to_json())

    def _end_solves(self):
        while self._solves and self._solves[0][0] <= self.controller.steps:
            _, future, solve = self._solves.pop(0)
            if self.kill_next_solve:
                future.set_exception(RuntimeError("the worker was killed"))
            else:
                future.set_result(solve())
            self.kill_next_solve = False

    def _say(self, topic, content):
        self._time += 1
        self.messages.append((topic, self._time, content))
