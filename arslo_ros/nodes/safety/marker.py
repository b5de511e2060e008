"""Shows at once that a controller on this computer is active on a topic.

DDS can take 3 s to bring two processes together. A name among Linux's abstract sockets is there
at once, and goes with its process however that ends. Elsewhere no marker is ever seen.
"""

import hashlib
import socket
import sys
from contextlib import suppress

from arslo_ros.nodes.graph import Topic

__all__ = ["Marker"]


class Marker:
    """The marker of one topic in one ROS domain. Nothing is ever sent through it."""

    def __init__(self, topic: Topic) -> None:
        place = f"{topic.node.context.get_domain_id()}{topic.name}"
        self._name = f"\0arslo_ros/{hashlib.sha256(place.encode()).hexdigest()}"
        self._socket: socket.socket | None = None

    def is_foreign(self) -> bool:
        """Whether another process has set it."""
        if sys.platform == "linux" and not self._socket:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
                probe.connect(self._name)
                return True
        return False

    def set(self) -> None:
        """Set it, unless another process has."""
        if sys.platform == "linux" and not self._socket:
            try:
                self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
                self._socket.bind(self._name)
            except OSError:
                self.clear()

    def clear(self) -> None:
        """Take it away, if it is ours."""
        if self._socket:
            self._socket.close()
            self._socket = None
