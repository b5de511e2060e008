import os
from contextlib import ExitStack

from arslo_ros.launching import domain


def test_concurrent_users_get_different_domains_on_loopback():
    with ExitStack() as stack:
        claims = [stack.enter_context(domain.private_domain()) for _ in range(20)]
    assert len({claim["ROS_DOMAIN_ID"] for claim in claims}) == 20
    assert {claim["ROS_AUTOMATIC_DISCOVERY_RANGE"] for claim in claims} == {"LOCALHOST"}


def test_a_domain_with_a_node_in_it_is_not_free(tmp_path, monkeypatch):
    from support.ros import ros_world

    with ros_world(tmp_path) as ros:
        from std_msgs.msg import String

        heard = ros.listen(String, "/chatter")
        publisher = ros.node.create_publisher(String, "/chatter", 1)
        ros.wait_for(lambda: publisher.publish(String()) or heard)
        monkeypatch.setattr(domain, "_CLAIM_OFFSET", 248)  # so only the node's own ports tell
        assert domain._claim(int(os.environ["ROS_DOMAIN_ID"])) is None


def test_every_way_off_this_machine_is_cleared(monkeypatch):
    names = ("FASTDDS_DEFAULT_PROFILES_FILE", "ROS2_EASY_MODE", "ROS_DISCOVERY_SERVER")
    for name in names:
        monkeypatch.setenv(name, "127.0.0.1")
    with domain.private_domain() as variables:
        assert [variables[name] for name in names] == ["", "", ""]
