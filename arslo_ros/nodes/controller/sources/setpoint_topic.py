"""`~/setpoint`: reads its messages, and refuses the bad ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.nodes.controller.reporting.refusals import Refusals
from arslo_ros.settings.model import Settings
from arslo_ros.settings.shapes import as_vector

__all__ = ["SetpointTopic"]


class SetpointTopic:
    """Calls `obey` with each good setpoint, and `on_breach` for one that is out of bounds."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        obey: Callable[[Array], None],
        on_breach: Callable[[], None],
        warn: Callable[[str], None],
    ) -> None:
        self._node = node
        self._settings = settings
        self._obey = obey
        self._on_breach = on_breach
        self._is_bounded = bool(settings.state_min or settings.state_max)
        self._is_used = False
        self._subscription = node.create_subscription(
            Float64MultiArray, "~/setpoint", self._on_message, 1
        )
        self.refusals = Refusals(self._subscription.topic_name, warn)

    def look(self) -> None:
        """Take a message that has come since the node last looked."""
        if self._is_used and (
            taken := self._subscription.handle.take_message(Float64MultiArray, False)
        ):
            self._on_message(taken[0])

    def close(self) -> None:
        """Leave the topic."""
        self._node.destroy_subscription(self._subscription)

    def _on_message(self, message: Any) -> None:
        setpoint = np.array(message.data)
        try:
            if len(setpoint) != self._settings.n or not np.isfinite(setpoint).all():
                as_vector("setpoint", setpoint.tolist(), self._settings.n, "state")
        except SettingsError as error:
            self.refusals.add(f"ignored: {error}")
            return
        if self._is_bounded and (fault := self._settings.out_of_bounds(setpoint)):
            self.refusals.add(f"refused: {fault}", kind="bounds")
            self._on_breach()
            return
        self.refusals.clear()
        self._is_used = True
        self._obey(setpoint)
