"""The Gazebo half of `gz_bridge`, for a Python that has gz-transport.

Its argument is the bridge's entries as JSON. Each line in or out is [ENTRY'S INDEX, FIELDS].
With no argument it only checks that the bindings load.
"""

import importlib
import json
import os
import sys

try:
    transport, MESSAGES = importlib.import_module("gz.transport13"), "gz.msgs10"
except ImportError:
    transport, MESSAGES = importlib.import_module("gz.transport14"), "gz.msgs11"


def message_class(name):
    kind = name.rpartition(".")[2]
    return getattr(importlib.import_module(f"{MESSAGES}.{kind.lower()}_pb2"), kind)


def clock_fields(message):
    return [message.sim.sec, message.sim.nsec]


def model_fields(message):
    joints = [(j.name, j.axis1.position, j.axis1.velocity, j.axis1.force) for j in message.joint]
    return [message.header.stamp.sec, message.header.stamp.nsec, joints]


def forwarder(index, fields):
    return lambda message: os.write(1, json.dumps([index, fields(message)]).encode() + b"\n")


def main(entries):
    node, publishers = transport.Node(), {}
    for index, entry in enumerate(entries):
        kind, topic = message_class(entry["gz_type_name"]), entry["gz_topic_name"]
        if entry["direction"] == "ROS_TO_GZ":
            publishers[index] = node.advertise(topic, kind), kind
        else:
            fields = {"Clock": clock_fields, "Model": model_fields}[kind.__name__]
            node.subscribe(kind, topic, forwarder(index, fields))
    for line in sys.stdin:
        index, value = json.loads(line)
        publisher, kind = publishers[index]
        publisher.publish(kind(data=value))
    os._exit(0)


if __name__ == "__main__" and sys.argv[1:]:
    main(json.loads(sys.argv[1]))
