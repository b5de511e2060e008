"""The name of the ros2_control controller that takes our commands."""

from arslo_ros.settings.model import Settings

__all__ = ["listener_of"]


def listener_of(settings: Settings) -> str | None:
    """Return `listener`, or else the name in the first command topic, if that has one.

    ros2_control's controllers listen under their own name, as in /left/effort_controller/commands.
    """
    if settings.listener:
        return settings.listener.strip("/").rpartition("/")[2]
    topic = settings.command[0].partition(":")[0].strip()
    return topic.rpartition("/")[0].rpartition("/")[2] or None
