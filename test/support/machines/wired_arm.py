"""A two-joint arm that takes positions or velocities, to talk to a real controller over DDS."""

import numpy as np
from support.robot import NODE, PERIOD, Robot, joint_state

# isort: split
from rclpy.duration import Duration
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

JOINTS = ["shoulder", "elbow"]
START = np.array([1.2, -0.9])  # far from zero, and from the configured setpoint
LIMITS = {"position": (2.0, 8.0, 200.0), "velocity": (5.0, 100.0, 5000.0)}


def arm_settings(interface):
    rate, acceleration, jerk = LIMITS[interface]
    return {
        "interface": interface,
        "state": [f"/joint_states:{j}.{what}" for what in ("position", "velocity") for j in JOINTS],
        "command": ["/commands:data[0]", "/commands:data[1]"],
        "initial_gain": (-4.0 * (interface == "velocity") * np.eye(2, 4)).tolist(),
        "setpoint": [0.3, 0.3, 0.0, 0.0],
        "state_limit": [0.35, 0.35, 5.0, 5.0],
        "safe_command": 0.0,
        "excitation": 1e-4,
        "input_limit": 3.0,
        "input_rate_limit": rate,
        "input_acceleration_limit": acceleration,
        "input_jerk_limit": jerk,
    }


class WiredArm(Robot):
    """Its drives lag a little. Keywords change the settings."""

    def __init__(self, ros, interface, **settings):
        super().__init__(ros, **arm_settings(interface) | settings)
        self.interface, self.x = interface, np.r_[START, 0.0, 0.0]
        self._paths = ros.node.create_publisher(JointTrajectory, f"{NODE}/joint_trajectory", 1)

    @property
    def wire(self):
        """All commands so far, a row each."""
        return np.array([list(message.data) for message in self._commands]).reshape(-1, 2)

    def state(self, x=None):
        self.time += PERIOD
        x = (self.x if x is None else x) + 1e-6 * self._random.standard_normal(4)
        self._reading = x[0]
        return joint_state(self.time, shoulder=x[::2], elbow=x[1::2])

    def move(self, _):
        q, v, command = self.x[:2], self.x[2:], np.array(self._commands[-1].data)
        is_position = self.interface == "position"
        v = 0.6 * (command - q) / PERIOD if is_position else v + 0.6 * (command - v)
        self.x = np.r_[q + PERIOD * v, v]

    def tick(self):
        """Go on by a period without waiting for an answer."""
        self.move(None)
        self.publisher.publish(self.state())

    def catch_up(self):
        """Wait for the answer to the last state. A safe command may have passed for it."""

        def is_answered():
            sample = self._samples[-1].data
            return sample[2] == self._reading and sample[-2:] == self._commands[-1].data

        self.ros.wait_for(is_answered, "the last answer")

    def settle(self):
        """Let the drives reach the last command."""
        for _ in range(30):
            self.move(None)

    def rests(self):
        last = self.wire[-3:]
        return (last == (last[-1] if self.interface == "position" else 0)).all()

    def wait_for_rest(self):
        self.ros.wait_for(self.rests, "the command to rest")

    def step_to_rest(self):
        self.ros.wait_for(lambda: self.rests() or self.step(), "the command to rest")

    def go_to(self, pose, seconds):
        """Send a trajectory from rest to rest, and step until it has begun."""
        rest, time = [0.0, 0.0], Duration(seconds=seconds).to_msg()
        point = JointTrajectoryPoint(
            positions=list(pose), velocities=rest, accelerations=rest, time_from_start=time
        )
        count = len(self.events("trajectory", status="started"))
        self.ros.wait_for(self._paths.get_subscription_count, "the subscription")
        self._paths.publish(JointTrajectory(joint_names=JOINTS, points=[point]))

        def has_begun():
            self.step()
            return len(self.events("trajectory", status="started")) > count

        self.ros.wait_for(has_begun, "the trajectory")

    def get_going(self, direction=1):
        """Step to the middle of a move, at about 0.6 rad/s."""
        self.step(3)
        self.go_to(self.x[:2] + direction * np.array([0.5, -0.5]), 1.5)
        self.step(30)

    def assert_within_limits(self, commands):
        for order, limit in enumerate(LIMITS[self.interface], 1):
            largest = np.abs(np.diff(commands, order, axis=0)).max()
            assert largest <= limit * PERIOD**order * (1 + 1e-6), f"derivative {order}: {commands}"
