"""Does what ros_gz_bridge does with a bridge file, for the three types that ours name.

That package comes only with an apt install of ROS. Start this with
`python gz_bridge.py PYTHON_WITH_GZ_TRANSPORT --ros-args -p config_file:=FILE`.
"""

import json
import subprocess
import sys
import threading
from pathlib import Path

import yaml
from builtin_interfaces.msg import Time
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from arslo_ros.nodes.running import ros_session, spin_promptly


def clock(sec, nanosec):
    return Clock(clock=Time(sec=sec, nanosec=nanosec))


def joint_state(sec, nanosec, joints):
    name, position, velocity, effort = map(list, zip(*joints, strict=True))
    message = JointState(name=name, position=position, velocity=velocity, effort=effort)
    message.header.stamp = Time(sec=sec, nanosec=nanosec)
    return message


TO_ROS = {
    ("gz.msgs.Clock", "rosgraph_msgs/msg/Clock"): (Clock, clock),
    ("gz.msgs.Model", "sensor_msgs/msg/JointState"): (JointState, joint_state),
}
TO_GZ = {("gz.msgs.Double", "std_msgs/msg/Float64"): Float64}


def relay(peer, publishers):
    for line in peer.stdout:
        index, fields = json.loads(line)
        publisher, convert = publishers[index]
        publisher.publish(convert(*fields))


def sender(peer, index):
    return lambda message: print(json.dumps([index, message.data]), file=peer.stdin, flush=True)


def main(python):
    with ros_session() as stop:
        node = Node("ros_gz_bridge")
        entries = yaml.safe_load(Path(node.declare_parameter("config_file", "").value).read_text())
        words = [python, Path(__file__).with_name("gz_peer.py"), json.dumps(entries)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(words, start_new_session=True, **pipes) as peer:
            publishers = {}
            for index, entry in enumerate(entries):
                types = entry["gz_type_name"], entry["ros_type_name"]
                topic = entry["ros_topic_name"]
                if entry["direction"] == "ROS_TO_GZ":
                    node.create_subscription(TO_GZ[types], topic, sender(peer, index), 10)
                else:
                    kind, convert = TO_ROS[types]
                    publishers[index] = node.create_publisher(kind, topic, 10), convert
            thread = threading.Thread(target=relay, args=(peer, publishers))
            thread.start()
            try:
                spin_promptly(node, stop.is_set, lambda: None, 50_000_000)
            finally:
                peer.stdin.close()
                thread.join()


if __name__ == "__main__":
    sys.setswitchinterval(1e-4)
    main(sys.argv[1])
