"""The course of the live check: listen to the topics, and then ask ros2_control.

Each finding is ok, a note, a warning or a problem. These are problems: a state outside its bounds
or past `state_limit`; a signal that two publishers send; an `enable` that is never heard; a
listener that is chained or not active, or under `handover` not configured; an owner that is not
active; a hand-over that would throw or drop the arm; a listener of another interface; `joints` of
another length or order than the command's; and a plugin with another configuration's law. A missing
controller manager is a problem only with `handover` or `plugin`.
"""

import time

from arslo_ros.nodes.clients.remote import visit
from arslo_ros.nodes.preflight.joint_order import check_listeners
from arslo_ros.nodes.preflight.manager import check_manager, manager_service
from arslo_ros.nodes.preflight.plugin import check_plugin
from arslo_ros.nodes.preflight.severity import Remark
from arslo_ros.nodes.preflight.topics import TopicWatch
from arslo_ros.settings.model import Settings

__all__ = ["survey"]

_PATIENCE = 3.0  # seconds for an answer, at least, from a node that is known to be there


def survey(settings: Settings, seconds: float) -> list[Remark]:
    """Listen for up to `seconds`, and report. Nothing is published, switched or set."""
    with visit("arslo_check") as visitor:
        watch = TopicWatch(visitor.node, settings)
        service = None if settings.shadow else manager_service(visitor.node, settings)
        awaited = service if settings.handover or settings.listener or settings.plugin else None
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            watch.listen(0.2)
            if watch.is_satisfied() and (not awaited or awaited in visitor.services()):
                break
        findings = list(watch.findings())
        if not settings.shadow:
            watch.close()  # or a flood of states could crowd out the answers
            patience = max(deadline - time.monotonic(), _PATIENCE)
            findings += check_manager(visitor, settings)
            if settings.plugin:
                findings.append(check_plugin(visitor, settings, patience))
            else:
                findings += check_listeners(visitor, settings, patience)
        return list(dict.fromkeys(findings))
