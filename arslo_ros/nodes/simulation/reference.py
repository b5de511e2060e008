"""Streams a simulation's moving reference to the controller's setpoint topic.

Each step's reference is sent before that step's state is computed. DDS promises no order between
two topics, so it can come a step late; the costs are always from the true one.
"""

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from arslo_ros.errors import SettingsError
from arslo_ros.nodes.parameters import setting_value
from arslo_ros.nodes.simulation.planner import JobSender
from arslo_ros.plants.defaults import SETPOINT_TOPIC, default_setpoint
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.shapes import as_vector

__all__ = ["REFERENCE_PARAMETERS", "ReferenceStream", "reference_sender"]

REFERENCE_PARAMETERS = {
    "setpoint": "The centre of the moving reference, in the controller's order; for an arm, in "
    "the plant's.",
    "state_order": "For each of the controller's states, its index in the plant's, from 0.",
}


def reference_sender(node: Node, simulation: Simulation) -> "ReferenceStream | JobSender":
    """Declare `REFERENCE_PARAMETERS`, and return what tells the controller of the reference."""
    setpoint, order = (_declared(node, name) for name in REFERENCE_PARAMETERS)
    job, plant = simulation.job, simulation.plant
    if not (job and job.moves):
        return ReferenceStream(node, simulation, setpoint, order)
    centre = default_setpoint(simulation) if setpoint is None else setpoint
    pose = as_vector("setpoint", centre, len(plant.state), "state")[: len(plant.joints)]
    return JobSender(node, plant, job, pose)


class ReferenceStream:
    """It sends nothing unless the reference moves."""

    def __init__(self, node: Node, simulation: Simulation, setpoint: object, order: object) -> None:
        n = len(simulation.plant.state)
        indices = np.arange(n) if order is None else as_vector("state_order", order, n, "state")
        if sorted(indices) != list(range(n)):
            raise SettingsError(f"state_order: give each number from 0 to {n - 1} once")
        self._order = indices.astype(int)
        self._motion = simulation.motion
        self._publisher = None
        if self._motion.moves:
            centre = default_setpoint(simulation)[self._order] if setpoint is None else setpoint
            self._centre = as_vector("setpoint", centre, n, "state")
            self._publisher = node.create_publisher(Float64MultiArray, SETPOINT_TOPIC, 1000)
        self._message = Float64MultiArray()

    def is_unheard(self) -> bool:
        """Whether there is a reference to send, and nobody to hear it yet."""
        return self._publisher is not None and not self._publisher.get_subscription_count()

    def send(self, step: int, stamp: int) -> None:
        """Publish the reference of `step`. A setpoint needs no stamp."""
        if self._publisher:
            self._message.data = (self._centre + self._motion.offset(step)[self._order]).tolist()
            self._publisher.publish(self._message)


def _declared(node: Node, name: str) -> object:
    meaning = REFERENCE_PARAMETERS[name]
    descriptor = ParameterDescriptor(description=meaning, read_only=True, dynamic_typing=True)
    return setting_value(name, node.declare_parameter(name, None, descriptor).value)
