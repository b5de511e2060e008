import time

from support.ros import LATCHED

# isort: split
from std_msgs.msg import String

from arslo_ros.nodes.inbox import Timed
from arslo_ros.nodes.running import spin_promptly


def test_every_message_comes_with_its_time_though_the_executor_gets_a_turn(ros):
    publisher, heard = ros.node.create_publisher(String, "/words", LATCHED), []
    ros.executor.remove_node(ros.node)
    ros.node.create_subscription(
        String, "/words", Timed(lambda message, info: heard.append((message.data, info))), LATCHED
    )
    sent = []

    def send():  # `tend` is called just before the executor's first turn
        if not sent:
            while not publisher.get_subscription_count():
                time.sleep(0.01)
            for word in "abc":
                publisher.publish(String(data=word))
            sent.append(time.time_ns())

    deadline = time.monotonic() + 60
    spin_promptly(
        ros.node, lambda: len(heard) == 3 or time.monotonic() > deadline, lambda: None, 10**6, send
    )
    assert [word for word, _ in heard] == ["a", "b", "c"]
    assert all(0 < info["source_timestamp"] <= sent[0] for _, info in heard)
