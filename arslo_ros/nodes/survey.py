"""Listens to a robot's topics, and says whether a configuration would work on them."""

import math
import time
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import rclpy
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from arslo_ros.control.limits import LimitWatch, Zone
from arslo_ros.control.reference import Reference
from arslo_ros.errors import SettingsError
from arslo_ros.nodes.graph import Topic, topics_of
from arslo_ros.nodes.ports import SignalInput, nanoseconds
from arslo_ros.settings.model import Settings
from arslo_ros.signals.sampling import Sample, Sampler

__all__ = ["Finding", "survey"]

_ENOUGH_SECONDS = 2.0  # with this much of every signal, and no problem, the survey ends early
_ENOUGH_SAMPLES = 10
_STALE_STAMP = 0.5  # seconds: diff_drive_controller's default cmd_vel_timeout


class Finding(NamedTuple):
    """One fact. A "problem" would keep the controller from working."""

    level: Literal["ok", "warning", "problem"]
    text: str


class _Reading(NamedTuple):
    value: float
    stamp: int
    arrival: int


def survey(settings: Settings, seconds: float) -> list[Finding]:
    """Listen for up to `seconds`, and report. No publisher is made on any of the topics."""
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = Node(
            "arslo_check", context=context, enable_rosout=False, start_parameter_services=False
        )
        watch = _Survey(node, settings)
        with SingleThreadedExecutor(context=context) as executor:
            executor.add_node(node)
            deadline = time.monotonic() + seconds
            while time.monotonic() < deadline:
                watch.listen(executor, 0.2)
                if watch.has_enough() and all(f.level != "problem" for f in watch.findings()):
                    break
        return list(dict.fromkeys(watch.findings()))
    finally:
        context.try_shutdown()


class _Survey:
    """Reads the state as the controller would, through the same input and sampler."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self._node, self._settings = node, settings
        self._input = SignalInput(node, settings.state, settings, self._receive)
        self._commands = topics_of(node, settings.command, settings.topic_types)
        self._sampler = Sampler(settings.n, nanoseconds(settings.period))
        self._readings: list[list[_Reading]] = [[] for _ in settings.state]
        self._samples: list[Sample] = []
        self._unreadable: dict[str, None] = {}

    def listen(self, executor: Executor, seconds: float) -> None:
        self._input.connect()
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            try:
                executor.spin_once(timeout_sec=0.05)
            except SettingsError as error:  # a field that the type lacks; the rest still counts
                self._unreadable[str(error)] = None

    def has_enough(self) -> bool:
        return len(self._samples) >= max(_ENOUGH_SAMPLES, _ENOUGH_SECONDS / self._settings.period)

    def findings(self) -> Iterator[Finding]:
        for topic in self._input.topics:
            yield from self._state_topic(topic)
        if len(self._samples) > 1:
            yield self._pace()
        if all(readings and math.isfinite(readings[-1].value) for readings in self._readings):
            yield self._position()
        for topic in self._commands:
            yield from self._command_topic(topic)

    def _receive(self, readings: Mapping[int, float], stamp: int, info: dict[str, int]) -> None:
        arrival = info["received_timestamp"] or time.time_ns()
        for index, value in readings.items():
            self._readings[index].append(_Reading(value, stamp, arrival))
        self._sampler.offer(readings, stamp, arrival)
        if sample := self._sampler.take(arrival):
            self._samples.append(sample)

    def _state_topic(self, topic: Topic) -> Iterator[Finding]:
        publishers = self._node.get_publishers_info_by_topic(topic.name)
        if trouble := topic.trouble(incoming=True) or _wrong_type(topic, publishers):
            yield Finding("problem", trouble)
            return
        yield Finding("ok", f"{topic.name} is published by {_describe(publishers)}")
        starts = tuple(f"{path}:" for path in topic.paths.values())
        if unreadable := [error for error in self._unreadable if error.startswith(starts)]:
            yield Finding("problem", unreadable[0])
            return
        for index in topic.paths:
            yield self._signal(index)

    def _signal(self, index: int) -> Finding:
        name, readings = self._settings.state[index], self._readings[index]
        if not readings:
            return Finding("problem", self._input.why_missing(index))
        first, last = readings[0], readings[-1]
        if bad := sum(not math.isfinite(reading.value) for reading in readings):
            text = f"{name} is not finite in {bad} of {len(readings)} messages; is it measured?"
            return Finding("problem", text)
        if last.arrival == first.arrival:
            return Finding("problem", f"{name} came once, and must come every period")
        rate = (len(readings) - 1) * 1e9 / (last.arrival - first.arrival)
        timed = "" if last.stamp else ", timed by arrival as it has no stamp"
        return Finding("ok", f"{name} is {last.value:.4g}, at {rate:.3g} Hz{timed}")

    def _pace(self) -> Finding:
        period = self._settings.period
        share = float(np.mean([sample.contiguous for sample in self._samples[1:]]))
        text = f"{share:.0%} of the transitions are one period long, and so can be learned from"
        if share >= 0.8:
            return Finding("ok", text)
        spacing = max(self._sampler.spacings()) / 1e9
        return Finding(
            "warning" if share >= 0.2 else "problem",
            f"{text}. The slowest signal comes every {spacing:.3g} s, and period is {period:g}: "
            "make period a whole multiple of that, or publish faster and more evenly",
        )

    def _position(self) -> Finding:
        limits = LimitWatch(self._settings)
        newest = np.array([readings[-1].value for readings in self._readings])
        state = Reference(self._settings, limits.limit).locate(newest)
        zone = limits.watch(state)
        if zone is Zone.CLEAR or self._settings.shadow:
            away = ", ".join(f"{value:+.3g}" for value in state)
            return Finding("ok", f"the state is [{away}] from its setpoint")
        outcome = "would stop at once" if zone is Zone.PAST else "would not learn yet"
        return Finding(
            "problem" if zone is Zone.PAST else "warning",
            f"{limits.describe(state)}, so the controller {outcome}: start nearer the setpoint",
        )

    def _command_topic(self, topic: Topic) -> Iterator[Finding]:
        publishers = self._node.get_publishers_info_by_topic(topic.name)
        listeners = self._node.get_subscriptions_info_by_topic(topic.name)
        shadow = self._settings.shadow
        if trouble := topic.trouble(incoming=shadow) or _wrong_type(topic, publishers + listeners):
            yield Finding("problem", trouble)
        elif shadow:
            yield Finding("ok", f"{topic.name} is published by {_describe(publishers)}")
        else:
            yield Finding("ok", f"{topic.name} is heard by {_describe(listeners)}")
        if publishers and not shadow:
            text = f"{topic.name} is already published by {_describe(publishers)}"
            yield Finding("problem", f"{text}: stop that first, or set shadow: true")
        if message_type := topic.message_type():
            yield from self._command_fields(topic, message_type())

    def _command_fields(self, topic: Topic, message: Any) -> Iterator[Finding]:
        for path in topic.paths.values():
            try:
                path.writer(message)
            except SettingsError as error:
                yield Finding("problem", str(error))
        if hasattr(message, "header") and self._readings[0] and not self._settings.shadow:
            lag = min((abs(r.arrival - r.stamp) for r in self._readings[0] if r.stamp), default=0)
            if lag / 1e9 > _STALE_STAMP:
                yield Finding(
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
