"""`plant_sim`: a simulated plant that speaks as a ros2_control robot does.

A plant without joints sends each state as the position of x0, x1 and so on. A command that is not
finite, or has the wrong length, is ignored.
"""

import gc
import math
import time
from contextlib import ExitStack
from typing import Any, BinaryIO

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Int64

from arslo_ros.errors import SettingsError
from arslo_ros.nodes.parameters import declare_fixed, setting_value
from arslo_ros.nodes.ports import nanoseconds
from arslo_ros.nodes.running import ros_session, spin_promptly
from arslo_ros.nodes.simulation.reference import REFERENCE_PARAMETERS, reference_sender
from arslo_ros.plants.defaults import STATE_TOPIC, WATCHING_TOPIC, command_topic, joint_names
from arslo_ros.plants.options import OVERRIDES, PlantOptions
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.messages import refuse_unknown_keys

__all__ = ["main"]

REPEAT_PERIOD = 0.05  # in lockstep, seconds before a state that nobody has answered is sent again
FLUSH_PERIOD = 0.1
RECORDER = "arslo_recorder"
RECORDER_LEAD = 80  # steps; the messages of more would overflow the queue of a stalled recorder
LINGER_SECONDS = 5.0


class PlantNode(Node):
    """Publishes each state, and moves on once it is answered (lockstep) or its period is over.

    In both modes the plant is held at its start until the first command comes.
    """

    def __init__(self, resources: ExitStack) -> None:
        super().__init__("plant_sim")
        self._declare_parameters()
        self._trace: BinaryIO | None = None
        if self._trace_path:
            try:
                self._trace = resources.enter_context(open(self._trace_path, "xb"))  # noqa: SIM115
            except OSError as error:
                raise SettingsError(f"trace: {error}; name a new file") from None
        self._reference = reference_sender(self, self.simulation)
        plant = self.simulation.plant
        self._message = JointState(name=joint_names(plant))
        self._stamp = time.time_ns()
        self._command = self.simulation.command
        self._answered = self._diverged = False
        self._is_waiting = self._watched  # or a short run could be over before its stop is heard
        self._sent_at = self._flushed_at = -math.inf
        self._due = 0.0  # in real time, when this step ends
        self._publisher = self.create_publisher(JointState, STATE_TOPIC, 1000)
        # In lockstep a missed answer would never come again, even one sent during discovery.
        kept = DurabilityPolicy.VOLATILE if self._realtime else DurabilityPolicy.TRANSIENT_LOCAL
        qos = QoSProfile(depth=10, durability=kept)
        self.create_subscription(Float64MultiArray, command_topic(plant), self._on_command, qos)
        self._stamp_recorded = math.inf
        if self._recorded:
            self._stamp_recorded = self._stamp
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            self.create_subscription(Int64, f"{RECORDER}/stamp", self._on_recorded, latched)
        self._measure()
        mode = "in real time" if self._realtime else "in lockstep"
        self.get_logger().info(f"{self.simulation.name} {mode}: waiting for the first command")

    def _declare_parameters(self) -> None:
        plant = declare_fixed(self, "plant", "cartpole", "A shipped plant, or a file.")
        seed = declare_fixed(self, "seed", 0, "Seed of the disturbances and the sensor noise.")
        self._steps = declare_fixed(self, "steps", 0, "Steps to run; 0 for no end.")
        self._realtime = declare_fixed(self, "realtime", False, "Do not wait for each command.")
        self._recorded = declare_fixed(self, "recorded", False, f"Wait for {RECORDER} first.")
        self._watched = declare_fixed(self, "watched", False, "Started by `arslo sim`.")
        self._trace_path = declare_fixed(
            self, "trace", "", "A new file for each step's true state and command, as float64."
        )
        if self._steps < 0:
            raise SettingsError(f"steps: must be 0 (for no end) or more, but got {self._steps}")
        overrides = {name: self._declare_override(name) for name in OVERRIDES}
        given = [name for name in self._parameter_overrides if "qos_overrides." not in name]
        refuse_unknown_keys(given, [*self.get_parameters_by_prefix(""), *REFERENCE_PARAMETERS])
        self.simulation = Simulation(plant, seed=seed, **overrides)
        self.simulation.prepare()

    def _declare_override(self, name: str) -> Any:
        meaning = PlantOptions.model_fields[name].description
        descriptor = ParameterDescriptor(description=meaning, read_only=True, dynamic_typing=True)
        return setting_value(name, self.declare_parameter(name, None, descriptor).value)

    @property
    def idle(self) -> int:
        """The longest wait between two calls of `wake`, in nanoseconds."""
        share = self.simulation.plant.period / 20 if self._realtime else math.inf
        return nanoseconds(min(share, REPEAT_PERIOD))

    def is_finished(self) -> bool:
        """Whether the last step is done, or the plant has diverged."""
        return self._diverged or 0 < self._steps <= self.simulation.steps

    def wake(self) -> None:
        """Do what is due."""
        now = time.monotonic()
        if self._recorded:
            listeners = self.get_subscriptions_info_by_topic(self._publisher.topic_name)
            self._recorded = not any(listener.node_name == RECORDER for listener in listeners)
        elif self._realtime:
            self._keep_time(now)
        else:
            self._keep_step(now)
        if self._trace and (now - self._flushed_at > FLUSH_PERIOD or self.is_finished()):
            self._trace.flush()
            self._flushed_at = now

    def linger(self) -> None:
        """If watched, stay in the graph while the controller does, or it would warn of us."""
        if self._trace:
            self._trace.flush()
        topic = self.resolve_topic_name(command_topic(self.simulation.plant))
        end = time.monotonic() + LINGER_SECONDS
        while self._watched and self.count_publishers(topic) and time.monotonic() < end:
            time.sleep(REPEAT_PERIOD)

    def _keep_time(self, now: float) -> None:
        if now < self._due:
            return
        period = self.simulation.plant.period
        # After a stall of its own the plant does not catch up, for no command could be in time.
        self._due = max(self._due + period, now + period / 2)
        if self._answered or self.simulation.steps:
            self._step()
        else:
            self._stamp += nanoseconds(period)
            self._publish()

    def _keep_step(self, now: float) -> None:
        period = nanoseconds(self.simulation.plant.period)
        if self._is_waiting:
            self._is_waiting = (
                not self.count_publishers(WATCHING_TOPIC) or self._reference.is_unheard()
            )
        recorded = self._stamp - self._stamp_recorded <= RECORDER_LEAD * period
        if self._answered and recorded and not self._is_waiting:
            while not self._step() and not self.is_finished():
                pass  # a lost state gets no answer
        elif now - self._sent_at > REPEAT_PERIOD:
            self._publish()

    def _step(self) -> bool:
        """Let one period pass. Return whether the new state was sent."""
        if self._trace:
            self._trace.write(self.simulation.plant.state.tobytes() + self._command.tobytes())
        self._stamp += nanoseconds(self.simulation.plant.period)
        # DDS keeps no order between topics, so the reference leads its state by the physics.
        self._reference.send(self.simulation.steps + 1, self._stamp)
        self.simulation.advance(self._command)
        self._answered, self._diverged = False, self.simulation.has_diverged()
        if self.is_finished() or not self._measure():
            return False
        self._publish()
        return True

    def _measure(self) -> bool:
        """Put the present reading in the message. Return False if it is lost."""
        reading = self.simulation.measure()
        if reading is None:
            return False
        message = self._message
        joints = len(self._message.name)
        message.position, message.velocity = reading[:joints].tolist(), reading[joints:].tolist()
        return True

    def _publish(self) -> None:
        stamp = self._message.header.stamp
        stamp.sec, stamp.nanosec = divmod(self._stamp, 1_000_000_000)
        self._publisher.publish(self._message)
        self._sent_at = time.monotonic()

    def _on_recorded(self, message: Int64) -> None:
        self._stamp_recorded = message.data

    def _on_command(self, message: Float64MultiArray) -> None:
        command = np.array(message.data)
        if len(command) != len(self._command) or not np.isfinite(command).all():
            self.get_logger().warning(
                f"ignored a command that is not {len(self._command)} finite numbers",
                throttle_duration_sec=1.0,
            )
        elif self._sent_at > -math.inf:
            self._command = command
            self._answered = True


def main() -> int:
    """Run the plant to its last step or a signal. Return 1 if it diverged."""
    with ros_session() as stop, ExitStack() as resources:
        node = PlantNode(resources)
        resources.callback(node.destroy_node)
        gc.freeze()  # a collection over all that start-up made would last several periods
        spin_promptly(node, lambda: stop.is_set() or node.is_finished(), node.wake, node.idle)
        steps = node.simulation.steps
        if node.simulation.has_diverged():
            node.get_logger().error(
                f"the plant diverged after {steps} steps; initial_gain must stabilise it, for "
                "u = K x, with its delay and after any change"
            )
            return 1
        node.get_logger().info(f"the plant ended after {steps} steps")
        node.linger()
        return 0
