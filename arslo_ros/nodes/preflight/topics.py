"""Listens to a robot's topics, and says whether a configuration would work on them."""

import math
import time
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from rclpy.node import Node

from arslo_ros.control.guide import Guide
from arslo_ros.control.monitors.limits import LimitMonitor, Zone
from arslo_ros.control.start import Start
from arslo_ros.errors import SettingsError
from arslo_ros.learning.clock import Clock
from arslo_ros.nodes.enable import EnableSignal
from arslo_ros.nodes.graph import Topic, topics_of
from arslo_ros.nodes.inbox import Inbox
from arslo_ros.nodes.ports import SignalInput
from arslo_ros.nodes.preflight.pace import Pace
from arslo_ros.nodes.preflight.severity import Remark
from arslo_ros.settings.model import Settings
from arslo_ros.signals.controller_state import tracked_signals
from arslo_ros.signals.paths import SignalPath

__all__ = ["TopicWatch"]

_STALE_STAMP = 0.5  # seconds: diff_drive_controller's default cmd_vel_timeout


class _Reading(NamedTuple):
    value: float
    stamp: int
    arrival: int


class TopicWatch:
    """Reads the state as the controller would, through the same input and sampler."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self._node = node
        self._settings = settings
        self._input = SignalInput(node, settings.state, settings, self._receive)
        commands = [] if settings.plugin else settings.command
        if settings.watched:
            commands = tracked_signals(settings.watched, settings.joints, settings.interface)
        self._commands = topics_of(node, commands, settings.topic_types)
        self._pace = Pace(settings)
        self._readings: list[list[_Reading]] = [[] for _ in settings.state]
        self._enabled: bool | None = None
        self._enable = None
        if settings.enable:
            self._enable = EnableSignal(node, settings.enable, settings, self._receive_enable)
        self._unreadable: dict[str, None] = {}

    def listen(self, seconds: float) -> None:
        """Take in messages for a while."""
        self._input.connect()
        if self._enable:
            self._enable.tend()
        inbox = Inbox(self._node)
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            for delivery in inbox.deliveries(50_000_000):
                try:
                    delivery()
                except SettingsError as error:  # a field that the type lacks; the rest still counts
                    self._unreadable[str(error)] = None

    def is_satisfied(self) -> bool:
        """Whether enough has been heard, with no problem."""
        if not self._pace.has_enough() or self._input.may_overlap():
            return False
        return all(finding.level != "problem" for finding in self.findings())

    def close(self) -> None:
        """Stop listening."""
        self._input.close()
        if self._enable:
            self._enable.close()

    def findings(self) -> Iterator[Remark]:
        """Judge what has come so far."""
        for topic in self._input.topics:
            yield from self._state_topic(topic)
        for overlap in self._input.overlaps():
            yield Remark("problem", overlap)
        if not self._settings.plugin:  # which reads its states in the manager's own loop
            yield from self._pace.findings()
        if all(readings and math.isfinite(readings[-1].value) for readings in self._readings):
            yield self._position()
        if self._enable:
            yield self._drives(self._enable)
        for topic in self._commands:
            yield from self._command_topic(topic)

    def _receive(self, readings: Mapping[int, float], stamp: int, info: dict[str, int]) -> None:
        arrival = info["received_timestamp"] or time.time_ns()
        for index, value in readings.items():
            self._readings[index].append(_Reading(value, stamp, arrival))
        self._pace.offer(readings, stamp, arrival)

    def _receive_enable(self, on: bool) -> None:
        self._enabled = on

    def _state_topic(self, topic: Topic) -> Iterator[Remark]:
        publishers = self._node.get_publishers_info_by_topic(topic.name)
        if trouble := topic.trouble(incoming=True) or _wrong_type(topic, publishers):
            yield Remark("problem", trouble)
            return
        yield Remark("ok", f"{topic.name} is published by {_describe(publishers)}")
        starts = tuple(f"{path}:" for path in topic.paths.values())
        if unreadable := [error for error in self._unreadable if error.startswith(starts)]:
            yield Remark("problem", unreadable[0])
            return
        for index in topic.paths:
            yield self._signal(index)

    def _signal(self, index: int) -> Remark:
        name, readings = self._settings.state[index], self._readings[index]
        if not readings:
            return Remark("problem", self._input.why_missing(index))
        first, last = readings[0], readings[-1]
        if bad := sum(not math.isfinite(reading.value) for reading in readings):
            text = f"{name} is not finite in {bad} of {len(readings)} messages; is it measured?"
            return Remark("problem", text)
        if last.arrival == first.arrival:
            return Remark("problem", f"{name} came once, and must come every period")
        rate = (len(readings) - 1) * 1e9 / (last.arrival - first.arrival)
        timed = "" if last.stamp else ", timed by arrival as it has no stamp"
        return Remark("ok", f"{name} is {last.value:.4g}, at {rate:.3g} Hz{timed}")

    def _drives(self, enable: EnableSignal) -> Remark:
        path = SignalPath.parse(self._settings.enable or "")
        unreadable = [f"enable: {e}" for e in self._unreadable if e.startswith(f"{path}:")]
        if troubles := unreadable + enable.warnings():
            return Remark("problem", troubles[0])
        if not self._enabled:
            return Remark("warning", f"enable: {path} says that the drives are off for now")
        return Remark("ok", f"enable: {path} says that the drives are on")

    def _position(self) -> Remark:
        clock = Clock.of(self._settings)
        limits = LimitMonitor(self._settings, clock)
        newest = np.array([readings[-1].value for readings in self._readings])
        state = Guide(self._settings, limits.limit, clock).locate(newest)
        if breach := limits.breach(state):
            if self._settings.shadow:
                return Remark("warning", breach)
            cure = "move the machine, or correct the bound or its units"
            return Remark("problem", f"{breach}, so the controller would stop at once: {cure}")
        limits.check(state, limits.threshold())
        zone = limits.zone
        if (
            zone is Zone.CLEAR
            or self._settings.shadow
            or self._settings.plugin
            or Start(self._settings, clock, limits.limit).eases_in(state)
        ):
            away = ", ".join(f"{value:+.3g}" for value in state)
            within = ", and within its bounds" if limits.bounded else ""
            return Remark("ok", f"the state is [{away}] from its setpoint{within}")
        outcome = "would stop at once" if zone is Zone.PAST else "would not learn yet"
        return Remark(
            "problem" if zone is Zone.PAST else "warning",
            f"{limits.describe(state)}, so the controller {outcome}: start nearer the setpoint",
        )

    def _command_topic(self, topic: Topic) -> Iterator[Remark]:
        publishers = self._node.get_publishers_info_by_topic(topic.name)
        listeners = self._node.get_subscriptions_info_by_topic(topic.name)
        shadow = self._settings.shadow
        if trouble := topic.trouble(incoming=shadow) or _wrong_type(topic, publishers + listeners):
            yield Remark("problem", trouble)
        elif shadow:
            yield Remark("ok", f"{topic.name} is published by {_describe(publishers)}")
        else:
            yield Remark("ok", f"{topic.name} is subscribed to by {_describe(listeners)}")
        if publishers and not shadow:
            text = f"{topic.name} is already published by {_describe(publishers)}"
            yield Remark("problem", f"{text}: stop that first, or set shadow: true")
        if not self._settings.watched and (message_type := topic.message_type()):
            yield from self._command_fields(topic, message_type())

    def _command_fields(self, topic: Topic, message: Any) -> Iterator[Remark]:
        for path in topic.paths.values():
            try:
                path.writer(message)
            except SettingsError as error:
                yield Remark("problem", str(error))
        if hasattr(message, "header") and self._readings[0] and not self._settings.shadow:
            lag = min((abs(r.arrival - r.stamp) for r in self._readings[0] if r.stamp), default=0)
            if lag / 1e9 > _STALE_STAMP:
                yield Remark(
                    "warning",
                    f"the robot's stamps are {lag / 1e9:.3g} s from this machine's clock, so it "
                    f"may misjudge the age of {topic.name}: synchronise the clocks, or in "
                    "simulation pass use_sim_time:=true",
                )


def _wrong_type(topic: Topic, endpoints: list[Any]) -> str | None:
    message_type = topic.message_type()
    for endpoint in endpoints:
        if message_type and not endpoint.topic_type.endswith(f"/{message_type.__name__}"):
            return f"{topic.name} is {endpoint.topic_type}, but topic_types names another type"
    return None


def _describe(endpoints: list[Any]) -> str:
    return " and ".join(
        f"{end.node_namespace.rstrip('/')}/{end.node_name} ({end.topic_type}, "
        f"{end.qos_profile.reliability.short_key}, {end.qos_profile.durability.short_key})"
        for end in endpoints
    )
