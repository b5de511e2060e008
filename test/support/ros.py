"""A private ROS domain for one test, with the test's own node and the processes it starts.

    @pytest.fixture
    def ros(tmp_path):
        with ros_world(tmp_path) as world:
            yield world

Callbacks run only inside `wait_for`, `call` and `spin`, so a test needs no locks.
"""

import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import pytest

from arslo_ros.launching.domain import private_domain
from arslo_ros.nodes.programs import command_line

rclpy = pytest.importorskip("rclpy", reason="needs ROS 2: pip install 'arslo_ros[ros]'")

from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.qos import DurabilityPolicy, QoSProfile  # noqa: E402

PATIENCE = 90.0  # only a failing test waits this long
LATCHED = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Process(subprocess.Popen):
    """A child in a process group of its own, with its output in a file."""

    def __init__(self, words, log_path):
        self.log_path = log_path
        with log_path.open("w") as log:
            super().__init__(words, stdout=log, stderr=subprocess.STDOUT, start_new_session=True)

    @property
    def output(self):
        return self.log_path.read_text(errors="replace")

    def family(self):
        """The ids of the living processes that this one started, even after its own end."""
        members = []
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                state, _, group = (folder / "stat").read_text().rpartition(")")[2].split()[:3]
                # A worker has a group of its own, and its parent's id as its last argument.
                words = (folder / "cmdline").read_bytes().split(b"\0")
                is_worker = b"arslo_ros.nodes.worker" in words and words[-2] == b"%d" % self.pid
                if (is_worker or int(group) == self.pid != int(folder.name)) and state != "Z":
                    members.append(int(folder.name))
        return members

    def end(self):
        # A clean exit lets DDS remove its shared memory.
        self.send_signal(signal.SIGCONT)
        self.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.wait(10)
        self.kill()
        self.wait()
        for pid in self.family():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)


class World:
    """What `ros_world` yields. While it lasts, `os.environ` selects its domain."""

    def __init__(self, directory, context):
        self.directory = directory
        self.node = rclpy.create_node("test", context=context, start_parameter_services=False)
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(self.node)
        self.processes = []

    def start(self, program, *ros_arguments, **parameters):
        """Start one of the package's nodes, with `-p name:=value` for each keyword."""
        words = [*command_line(program), "--ros-args", *ros_arguments]
        for name, value in parameters.items():
            words += [
                "-p",
                f"{name}:={value if isinstance(value, str | Path) else json.dumps(value)}",
            ]
        return self.run(words)

    def run(self, words):
        """Start any command in this domain. It is ended with the test."""
        self.processes.append(Process(words, self.directory / f"process{len(self.processes)}.log"))
        return self.processes[-1]

    def listen(self, message_type, topic, qos=1000):
        """Return a list that grows with the topic's messages."""
        messages = []
        self.node.create_subscription(message_type, topic, lambda m: messages.append(m), qos)
        return messages

    def wait_for(self, condition, what="the condition", timeout=PATIENCE):
        """Spin until `condition()` is true, and return its value."""
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            if time.monotonic() > deadline:
                logs = "\n".join(f"--- {p.args}\n{p.output[-3000:]}" for p in self.processes)
                pytest.fail(f"waited {timeout} s in vain for {what}\n{logs}")
            self.executor.spin_once(timeout_sec=0.02)
        return value

    def spin(self, seconds):
        """Spin for a while: only to show that something does not happen."""
        end = time.monotonic() + seconds
        self.wait_for(lambda: time.monotonic() > end)

    def exit_status(self, process):
        """Spin until the process has ended, and return its status."""
        self.wait_for(lambda: process.poll() is not None, "the process to end")
        return process.returncode

    def call(self, service_type, name, /, **fields):
        """Call a service, and return its response."""
        client = self.node.create_client(service_type, name)
        self.wait_for(client.service_is_ready, f"the service {name}")
        future = client.call_async(service_type.Request(**fields))
        self.wait_for(future.done, f"the answer of {name}")
        self.node.destroy_client(client)
        return future.result()


@contextmanager
def ros_world(directory):
    """Yield a `World`. Logs go to `directory`."""
    with (
        private_domain() as variables,
        patch.dict(os.environ, variables, ROS_LOG_DIR=str(directory)),
    ):
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        world = World(directory, context)
        try:
            yield world
        finally:
            world.executor.shutdown()
            world.node.destroy_node()  # first, or the nodes would wait for it to acknowledge
            for process in world.processes:
                process.end()
            context.try_shutdown()
