"""A long bag of a trajectory controller's state: one simulated job, again and again."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, islice
from pathlib import Path

import numpy as np
from mcap.writer import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from arslo_ros.arrays import Array
from arslo_ros.benchmark.arms.catalog import own_arm
from arslo_ros.benchmark.arms.product import drafted
from arslo_ros.benchmark.arms.trial import trial_of
from arslo_ros.signals.controller_state import CONTROLLER_STATE

__all__ = ["ArmBags", "arm_bags"]

ARM = "scara4_position"
SECONDS = 45.0  # of the job
PAUSE = 1.0  # seconds between two jobs
PARTS = ("reference", "feedback", "error", "output")
POINT = "trajectory_msgs/msg/JointTrajectoryPoint"


class ArmBags:
    """Writes bags of one job, in which the reference is the command. `config` describes the arm."""

    def __init__(self, config: Path, joints: list[str], period: float, job: Array) -> None:
        """`job` has a reference and the measured positions for each step."""
        self.config = config
        self._period = period
        store = get_typestore(Stores.ROS2_JAZZY)
        lines = ["std_msgs/Header header", "string[] joint_names"]
        lines += [f"trajectory_msgs/JointTrajectoryPoint {part}" for part in PARTS]
        store.register(get_types_from_msg("\n".join(lines), CONTROLLER_STATE))
        self._definition = store.generate_msgdef(CONTROLLER_STATE, ros_version=2)[0].encode()
        types, zero = store.types, np.zeros(len(joints))
        header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), "")
        no_time = types["builtin_interfaces/msg/Duration"](0, 0)
        self._messages = []
        for reference, q in job:
            values = reference, q, reference - q, reference
            points = [types[POINT](each, zero, zero, zero[:0], no_time) for each in values]
            message = types[CONTROLLER_STATE](header, joints, *points)
            self._messages.append(bytearray(store.serialize_cdr(message, CONTROLLER_STATE)))

    def write(self, path: Path, messages: int) -> None:
        """Write an MCAP file of this many messages."""
        steps = ((job, *step) for job in count() for step in enumerate(self._messages))
        with path.open("wb") as file:
            writer = Writer(file)
            writer.start("ros2")
            schema = writer.register_schema(CONTROLLER_STATE, "ros2msg", self._definition)
            channel = writer.register_channel("/arm/controller_state", "cdr", schema)
            for job, step, message in islice(steps, messages):
                now = round(1e9 * (1 + job * (SECONDS + PAUSE) + step * self._period))
                struct.pack_into("<iI", message, 4, *divmod(now, 10**9))
                writer.add_message(channel, now, bytes(message), now)
            writer.finish()


@contextmanager
def arm_bags() -> Iterator[ArmBags]:
    """Simulate the job under today's controller. The configuration lasts as long as the context."""
    with trial_of(own_arm(ARM), 0, SECONDS) as trial:
        job = []

        def today(step: int, state: Array) -> Array:
            job.append([trial.q[step], state[: trial.q.shape[1]].copy()])
            return trial.q[step]

        trial.run(today)
        yield ArmBags(drafted(trial), trial.arm.joints, trial.spec.period, np.array(job))
