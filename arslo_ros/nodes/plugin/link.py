"""The plugin's four topics. docs/plugin.md says what is on them."""

import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, String

from arslo_ros.arrays import Array
from arslo_ros.settings.model import Settings

__all__ = ["RELOAD", "LawReader", "PluginLink", "Step", "plugin_node"]

RELOAD = (
    "Run `arslo export --force` on this configuration. Then, with the plugin inactive, run its "
    "spawner again"
)
_KEPT_BATCHES = 200  # two seconds of them
_HEAD = 9  # numbers before the state, in a step's row


class Step(NamedTuple):
    """One step of the plugin, exactly as its law saw it."""

    number: int
    first: int  # the number of the first step of this activation
    order: int  # the step at which the order in force was given, or −1
    stage: int
    stop: int  # 0, or the cause: 1 for an order, 2 for a limit and 3 for a bound
    at_fault: int  # the state
    gap: float  # seconds since the last step, if that was not one period; else 0
    time_scale: float
    was_altered: bool  # the last command, after the law had written it
    state: Array
    setpoint: Array
    rate: Array
    command: Array


def plugin_node(settings: Settings) -> str:
    """Return the name of the plugin's node, which is beside its manager's."""
    manager = settings.controller_manager.rstrip("/")
    return f"{manager[: manager.rfind('/') + 1]}{settings.plugin}"


class LawReader:
    """Passes the content of the plugin's law to `on_law`, about once a second."""

    def __init__(
        self, node: Node, settings: Settings, on_law: Callable[[dict[str, Any]], None]
    ) -> None:
        self._on_law = on_law
        self._pieces: list[str] = []
        topic = f"{plugin_node(settings)}/law"
        self.subscription = node.create_subscription(String, topic, self._on_piece, _KEPT_BATCHES)

    def _on_piece(self, message: Any) -> None:
        index, count, text = message.data.split(" ", 2)
        if int(index) != len(self._pieces):  # another telling has begun, or a piece is lost
            self._pieces = []
        if int(index) == len(self._pieces):
            self._pieces.append(text)
        if len(self._pieces) == int(count):
            whole = "".join(self._pieces)
            self._pieces = []
            self._on_law(json.loads(whole))


class PluginLink:
    """Passes each law's content to `on_law`, and each batch of steps to `on_steps`."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        on_law: Callable[[dict[str, Any]], None],
        on_steps: Callable[[list[Step]], None],
    ) -> None:
        self._node = node
        self._n = settings.n
        self._m = settings.m
        self._on_steps = on_steps
        name = plugin_node(settings)
        self.orders_topic = f"{name}/orders"
        self._orders = node.create_publisher(String, self.orders_topic, 16)
        self._noise = node.create_publisher(Float64MultiArray, f"{name}/noise", _KEPT_BATCHES)
        self._subscriptions = [
            LawReader(node, settings, on_law).subscription,
            node.create_subscription(
                Float64MultiArray, f"{name}/samples", self._on_batch, _KEPT_BATCHES
            ),
        ]

    def send_order(self, step: int, content: dict[str, Any]) -> None:
        """Send the order that was decided on at this step."""
        self._orders.publish(String(data=json.dumps(content | {"step": step}, allow_nan=False)))

    def send_noise(self, judged: int, first: int, noises: Sequence[Array]) -> None:
        """Say that all steps up to `judged` have been seen, and send the noise from `first` on."""
        numbers = np.concatenate([np.array([judged, first], dtype=float), *noises])
        self._noise.publish(Float64MultiArray(data=numbers.tolist()))

    def close(self) -> None:
        """Leave the topics."""
        self._node.destroy_publisher(self._orders)
        self._node.destroy_publisher(self._noise)
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _on_batch(self, message: Any) -> None:
        n = self._n
        width = _HEAD + 3 * self._n + self._m
        if not message.data or len(message.data) % width:  # another law's, as `on_law` is told
            return
        steps = []
        for row in np.array(message.data).reshape(-1, width):
            *counts, gap, scale, altered = row[:_HEAD].tolist()
            number, first, order, stage, stop, at_fault = map(int, counts)
            state, setpoint, rate = row[_HEAD : _HEAD + 3 * n].reshape(3, n)
            head = (number, first, order, stage, stop, at_fault, gap, scale, bool(altered))
            steps.append(Step(*head, state, setpoint, rate, row[_HEAD + 3 * n :]))
        self._on_steps(steps)
