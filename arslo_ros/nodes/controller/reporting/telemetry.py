"""What the controller tells of itself: diagnostics, cost, gain, events, samples and the log."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64, Float64MultiArray, MultiArrayDimension, String

from arslo_ros.arrays import Array
from arslo_ros.learning.events import Event
from arslo_ros.recordings.revision import REVISIONS
from arslo_ros.robot.document import urdf_text
from arslo_ros.signals.trajectories.preview import Aim

__all__ = ["Telemetry"]

_EVENT_HISTORY = 1000
_SAMPLE_HISTORY = 4000  # what a slow recorder may fall behind by
_DELIVERY_TIMEOUT = Duration(seconds=1)


def _latched(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Telemetry:
    """The controller's publishers, other than those of commands."""

    def __init__(self, node: Node) -> None:
        # Events wait here until the command is out.
        self.pending: list[Event] = []
        self.proposed_margins: Mapping[str, float | None] | None = None  # of the last proposal
        self._node = node
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._cost = node.create_publisher(Float64, "~/cost", 100)
        self._gain = node.create_publisher(Float64MultiArray, "~/gain", _latched(1))
        self._events = node.create_publisher(String, "~/events", _latched(_EVENT_HISTORY))
        self._sample = node.create_publisher(Float64MultiArray, "~/sample", _SAMPLE_HISTORY)
        self._setpoint = node.create_publisher(
            Float64MultiArray, "~/applied_setpoint", _SAMPLE_HISTORY
        )
        self._rate = node.create_publisher(Float64MultiArray, "~/applied_rate", _SAMPLE_HISTORY)
        self._ahead = node.create_publisher(Float64MultiArray, "~/applied_ahead", _SAMPLE_HISTORY)
        self._reference = node.create_publisher(Float64MultiArray, "~/reference", _SAMPLE_HISTORY)
        self._cost_message = Float64()
        self._sample_message = Float64MultiArray()
        self._last_gain: list[list[float]] = []
        self._muted = False

    def note(self, event: Event) -> None:
        """Keep an event for the next `flush`."""
        if event.kind == "start":
            settings = event.details["settings"]
            added: dict[str, Any] = {"revision": REVISIONS[settings["tuning"]]}
            if settings["urdf"]:  # so that a bag can be replayed without the file
                added["urdf"] = urdf_text(os.path.expanduser(settings["urdf"]))
            event = replace(event, details=event.details | added)
        elif event.kind == "proposed":
            self.proposed_margins = event.details.get("margins")
        if not (self._muted and event.details.get("action") == "setpoint"):
            self.pending.append(event)

    @contextmanager
    def muted(self) -> Iterator[None]:
        """Drop the events of setpoints, which at one a step would push out all others."""
        self._muted = True
        try:
            yield
        finally:
            self._muted = False

    def cost_is_wanted(self) -> bool:
        """Whether anyone subscribes to the cost."""
        return bool(self._cost.get_subscription_count())

    def publish_cost(self, cost: float) -> None:
        """Publish one step's cost."""
        self._cost_message.data = cost
        self._cost.publish(self._cost_message)

    def publish_sample(
        self, step: int, contiguous: bool, state: Sequence[float], command: Sequence[float]
    ) -> None:
        """Publish all that a replay needs of one step, if anyone subscribes."""
        if self._sample.get_subscription_count():
            self._sample_message.data = [float(step), float(contiguous), *state, *command]
            self._sample.publish(self._sample_message)

    def publish_aim(self, step: int, aim: Aim) -> None:
        """Publish what was set just before this step. Of the path ahead, only the news goes out."""
        if aim.ahead is not None and self._ahead.get_subscription_count():
            rows = aim.ahead[-aim.fresh :].ravel().tolist()
            self._sample_message.data = [float(step), float(len(aim.ahead)), *rows]
            self._ahead.publish(self._sample_message)
        for publisher, values in ((self._setpoint, aim.setpoint), (self._rate, aim.rate)):
            if values is not None and publisher.get_subscription_count():
                self._sample_message.data = [float(step), *values.tolist()]
                publisher.publish(self._sample_message)

    def reference_is_wanted(self) -> bool:
        """Whether anyone subscribes to the reference."""
        return bool(self._reference.get_subscription_count())

    def publish_reference(self, step: int, reference: Array) -> None:
        """Publish the point that this step followed."""
        self._sample_message.data = [float(step), *reference.tolist()]
        self._reference.publish(self._sample_message)

    def flush(self, gain: Array) -> None:
        """Publish the gain if it has changed, and then the pending events."""
        if (rows := gain.tolist()) != self._last_gain:
            self._last_gain = rows
            message = Float64MultiArray(data=gain.ravel().tolist())
            message.layout.dim = [
                MultiArrayDimension(label="input", size=gain.shape[0], stride=gain.size),
                MultiArrayDimension(label="state", size=gain.shape[1], stride=gain.shape[1]),
            ]
            self._gain.publish(message)
        for event in self.pending:
            self._events.publish(String(data=event.to_json()))
            self._log(event)
        self.pending.clear()

    def publish_diagnostics(
        self, *, error: str | None, warnings: Sequence[str], summary: str, values: Mapping[str, Any]
    ) -> None:
        """Publish one status, whose level and message are those of the worst news."""
        level = DiagnosticStatus.WARN if warnings else DiagnosticStatus.OK
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if error else level,
            name=self._node.get_fully_qualified_name().removeprefix("/"),
            message=error or "; ".join(warnings) or summary,
            hardware_id="none",
            values=[
                KeyValue(key=key, value=str(value) if isinstance(value, str) else json.dumps(value))
                for key, value in {**values, "warnings": warnings}.items()
            ],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def close(self) -> None:
        """Let a recorder catch up, and withdraw the publishers."""
        aims = (self._setpoint, self._rate, self._ahead)
        replayed = (*aims, self._reference, self._sample, self._events)
        for publisher in replayed:
            publisher.wait_for_all_acked(_DELIVERY_TIMEOUT)
        for publisher in (self._diagnostics, self._cost, self._gain, *replayed):
            self._node.destroy_publisher(publisher)

    def _log(self, event: Event) -> None:
        logger = self._node.get_logger()
        line = f"step {event.step}, {event.subject}: {event.reason}"
        if proposal := event.details.get("proposal"):
            line += f": K = {[[float(f'{k:.4g}') for k in row] for row in proposal]}"
        elif trial := event.details.get("trial"):
            line += f", and is on trial for {trial} steps"
        if margins := event.details.get("margins"):
            whose = "back to a gain with " if event.kind == "rolled_back" else ""
            line += f" ({whose}{_in_words(margins)})"
        if event.is_bad_news:
            logger.warning(line)
        # These can come at every step, or a warning tells of them.
        elif event.kind == "refused" or event.subject in ("setpoint", "skip", "retime", "rest_on"):
            logger.debug(line)
        else:
            logger.info(line)


def _in_words(margins: Mapping[str, float | None]) -> str:
    units = {"gain_db": "dB", "phase_deg": "degrees", "delay_s": "s"}
    known = [
        f"{margins[key]:.3g} {unit}" for key, unit in units.items() if margins.get(key) is not None
    ]
    return f"margins: {', '.join(known) or 'none'}"
