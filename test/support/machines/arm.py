"""The joint of `support.machines.joint` as a robot, in lockstep with a real controller over DDS."""

import functools
import json
import signal

import numpy as np
from support.machines.joint import POSE, SETTINGS, Joint
from support.robot import CONFIG, NODE, Robot, joint_state

# isort: split
from std_msgs.msg import Float64MultiArray

from arslo_ros import Arslo
from arslo_ros.cli.main import main
from arslo_ros.control.checkpoints.file import write_checkpoint
from arslo_ros.settings.model import Settings

ARM = SETTINGS | {
    "state": ["/joint_states:arm.position", "/joint_states:arm.velocity"],
    "initial_gain": Joint.K0,
    "state_cost": Joint.Q.tolist(),
    "input_cost": Joint.R.tolist(),
    "state_min": [-1.5, None],
    "state_max": [1.5, None],
}
NOISE = (1e-4, 2e-3)


@functools.cache
def _learned():
    joint = Joint(noise=NOISE)
    joint.start()
    joint.controller = Arslo.from_settings(Settings.parse(CONFIG | ARM))
    joint.run(3000, until="learning")
    joint.run(500)
    joint.finish_trial()
    return joint.controller.checkpoint()


class Arm(Robot):
    """With `learned`, the controller resumes from a checkpoint that has a proven gain."""

    def __init__(self, ros, learned=True, **settings):
        self.checkpoint = ros.directory / "arm.checkpoint"
        super().__init__(ros, **ARM | {"checkpoint": str(self.checkpoint)} | settings)
        if learned:
            write_checkpoint(_learned(), self.checkpoint)
        self.joint = Joint(noise=NOISE)
        self.joint.start(seed=1)
        self.x, self.spacing = np.array([POSE, 0.0]), SETTINGS["period"]

    def state(self, x=None):
        self.time += self.spacing
        return joint_state(self.time, arm=self.x if x is None else x)

    def move(self, command):
        self.joint.advance([command])
        self.x = self.joint.x

    def put(self, position):
        """Move the joint by hand, and leave it at rest."""
        self.joint.q, self.joint.speed = position, 0.0
        self.joint.sense()
        self.x = self.joint.x

    def top_speed(self, steps):
        self.step(steps)
        return np.abs(self.joint.path[-steps:])[:, 1].max()

    def told(self, kind, **details):
        """Wait for such events, and return them."""
        return self.ros.wait_for(lambda: self.events(kind, **details), f"{kind} {details}")

    def value(self, key):
        """The next diagnostics' value, of those that are JSON."""
        return json.loads(self.status()[1][key])

    def setpoints(self):
        topic = self.ros.node.create_publisher(Float64MultiArray, f"{NODE}/setpoint", 1)
        self.ros.wait_for(topic.get_subscription_count, "the subscription")
        return lambda *values: topic.publish(Float64MultiArray(data=list(map(float, values))))

    def start_recorded(self):
        """Start the controller. Return a function that ends it, and says how its bag replays."""
        ros, bag = self.ros, self.ros.directory / "bag"
        recorder = ros.start("recorder", config=self.config, output=bag)
        controller = self.start()
        ros.wait_for(lambda: self.publisher.get_subscription_count() == 2, "the recorder")

        def replay(capsys):
            steps = len(self.sampled())
            for process in (recorder, controller):
                process.send_signal(signal.SIGINT)
            assert ros.exit_status(recorder) == 0
            main(["replay", str(bag), "--json"])
            result = json.loads(capsys.readouterr().out)
            assert (result["first_difference"], result["steps"]) == (None, steps)
            assert result["reproduced"]
            return bag

        return controller, replay

    def start_guard(self, **parameters):
        """Start a guard while commands flow, and wait until it hears them."""
        (ours,) = (s for s in self.ros.node.subscriptions if s.topic_name == "/commands")
        count = ours.get_publisher_count()
        guard = self.ros.start("arslo_guard", config=self.config, **parameters)
        self.ros.wait_for(
            lambda: "hearing" in guard.output and ours.get_publisher_count() > count, "the guard"
        )
        return guard

    def run_freely(self):
        """Publish the state, and move under the last command, until the timer is cancelled."""

        def tick():
            if self._commands:
                self.move(self._commands[-1].data[0])
            self.publisher.publish(self.state())

        return self.ros.node.create_timer(self.spacing, tick)
