"""The shipped Gazebo world on DART, Gazebo's own physics engine, behind the bridge's topics.

`python dart_world.py WORLD.sdf BRIDGE.yaml` runs it in real time until a signal.
"""

import math
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import dartpy
import numpy as np
import yaml


class DartWorld:
    """The model of the SDF file, with what its force and wind plugins would do."""

    def __init__(self, path, seed=0):
        sdf = ElementTree.parse(path).find("world")
        self._world = dartpy.utils.SdfParser.readWorld(Path(path).absolute().as_uri())
        self._model = self._world.getSkeleton(sdf.find("model").get("name"))
        self.step_size = self._world.getTimeStep()
        self.joints = [joint.get("name") for joint in sdf.iterfind("model/joint")]
        self._driven = self.joints.index(sdf.findtext("model/plugin/joint_name"))
        self._drag = float(sdf.findtext("plugin/force_approximation_scaling_factor"))
        self._gusts = float(sdf.findtext("plugin/horizontal/magnitude/noise/stddev"))
        self._blown = [
            self._model.getBodyNode(link.get("name"))
            for link in sdf.iterfind("model/link[enable_wind='true']")
        ]
        self._random = np.random.default_rng(seed)
        self.force = 0.0  # held until the next command
        self.steps = 0

    @property
    def state(self):
        return np.concatenate((self._model.getPositions(), self._model.getVelocities()))

    def step(self):
        wind = np.array([self._random.normal(0, self._gusts), 0, 0])
        for link in self._blown:
            centre = link.getLocalCOM()
            force = link.getMass() * self._drag * (wind - link.getLinearVelocity())
            link.addExtForce(force, centre, False, True)
        self._model.setForce(self._driven, self.force)
        self._world.step()
        self.steps += 1


def serve(world, bridge):
    """Publish the clock and the joints at every physics step, as Gazebo and the bridge do."""
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.node import Node
    from rosgraph_msgs.msg import Clock
    from sensor_msgs.msg import JointState
    from std_msgs.msg import Float64

    from arslo_ros.nodes.running import ros_session

    topics = {entry["ros_type_name"]: entry["ros_topic_name"] for entry in bridge}
    with ros_session() as stop, SingleThreadedExecutor() as executor:
        node = Node("ros_gz_bridge")
        executor.add_node(node)
        clock = node.create_publisher(Clock, topics["rosgraph_msgs/msg/Clock"], 10)
        joints = node.create_publisher(JointState, topics["sensor_msgs/msg/JointState"], 10)
        force = topics["std_msgs/msg/Float64"]
        node.create_subscription(Float64, force, lambda m: setattr(world, "force", m.data), 10)
        # The real bridge is up, and has met the controller and the guard, before Gazebo starts.
        while not stop.is_set() and not _has_met_the_controller(node, joints, force):
            time.sleep(0.05)
        due, message = -math.inf, JointState(name=world.joints)
        while not stop.is_set():
            # Gazebo does not catch up after a stall either.
            due = max(due + world.step_size, time.monotonic() + world.step_size / 2)
            while (left := due - time.monotonic()) > 0:
                executor.spin_once(timeout_sec=left)
            world.step()
            stamp = message.header.stamp
            stamp.sec, stamp.nanosec = divmod(round(world.steps * world.step_size * 1e9), 10**9)
            message.position, message.velocity = (
                part.tolist() for part in np.split(world.state, 2)
            )
            message.effort = [world.force, 0.0]
            clock.publish(Clock(clock=stamp))
            joints.publish(message)


def _has_met_the_controller(node, joints, force):
    ends = node.get_subscriptions_info_by_topic(joints.topic_name)
    ends += node.get_publishers_info_by_topic(force)
    return sum(end.node_name == "arslo_controller" for end in ends) == 2


if __name__ == "__main__":
    serve(DartWorld(sys.argv[1]), yaml.safe_load(Path(sys.argv[2]).read_text()))
