"""Shadow mode: the way of a sample when another controller gives the commands."""

import math
import time

from rclpy.node import Node

from arslo_ros import Arslo
from arslo_ros.nodes.controller.loop import Loop
from arslo_ros.nodes.controller.reporting.telemetry import Telemetry
from arslo_ros.nodes.ports import SignalInput
from arslo_ros.settings.model import Settings
from arslo_ros.signals.pairing import Pairer, SendClock
from arslo_ros.signals.sampling import Sample

__all__ = ["ShadowLoop"]


class ShadowLoop(Loop):
    """Learns from another controller's answers. It has no publisher of commands at all."""

    def __init__(
        self, node: Node, settings: Settings, learner: Arslo, telemetry: Telemetry
    ) -> None:
        super().__init__(node, settings, learner, telemetry)
        self._commands = SignalInput(node, settings.command, settings, self._on_command)
        self._pairer = Pairer(settings.m, self._timeout)
        self._clocks: dict[tuple[str, int], SendClock] = {}
        self._state_sent = 0
        self._unanswered: list[float] | None = None  # the inputs that the last sample lacked

    def warnings(self) -> list[str]:
        """Add what is wrong with the other controller's commands."""
        found = self._commands.troubles()
        if not found and self._unanswered is not None:
            lacking = [i for i, value in enumerate(self._unanswered) if not math.isfinite(value)]
            reasons = dict.fromkeys(map(self._commands.why_missing, lacking))
            found.append(f"no finite command to learn from: {'; '.join(reasons)}")
        return found + super().warnings()

    def close(self) -> None:
        """Leave the topics."""
        self._commands.close()
        super().close()

    def _connect_commands(self) -> bool:
        return self._commands.connect()

    def _on_state(self, readings: dict[int, float], stamp: int, info: dict[str, int]) -> None:
        if sent := self._sent("state", readings, info):
            self._state_sent = sent
            super()._on_state(readings, stamp, info)
            self.wake()  # every state counts here, not only the newest of those waiting

    def _on_command(self, readings: dict[int, float], _stamp: int, info: dict[str, int]) -> None:
        if sent := self._sent("command", readings, info):
            self._pairer.add_command(readings, sent)
            if self.active:
                self._observe()

    def _sent(self, kind: str, readings: dict[int, float], info: dict[str, int]) -> int | None:
        if (source := (kind, min(readings))) not in self._clocks:
            self._clocks[source] = SendClock()
        arrival = info["received_timestamp"] or time.time_ns()
        return self._clocks[source].sent(info["source_timestamp"] or arrival, arrival)

    def _use(self, sample: Sample) -> None:
        self._pairer.add_sample(sample, self._state_sent)
        self._observe()

    def _observe(self) -> None:
        for paired, command in self._pairer.pairs():
            if not all(map(math.isfinite, command)):
                self._unanswered = command
                continue
            aim = self.steering.before_step(paired.stamp)
            contiguous = paired.contiguous and self._unanswered is None
            self._unanswered = None
            if not contiguous:
                self._skip()
            self._learner.observe(paired.values, command)
            self._after_step(aim, contiguous, paired.values, command)
