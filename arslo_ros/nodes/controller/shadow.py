"""Shadow mode: the way of a sample when another controller gives the commands."""

import math
import time

import numpy as np
from rclpy.node import Node

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.nodes.controller.loop import SamplingLoop
from arslo_ros.nodes.controller.reporting.telemetry import Telemetry
from arslo_ros.nodes.ports import SignalInput
from arslo_ros.settings.model import Settings
from arslo_ros.settings.rules.arm import driven_states
from arslo_ros.signals import regridding
from arslo_ros.signals.controller_state import tracked_signals
from arslo_ros.signals.pairing import Pairer, SendClock
from arslo_ros.signals.regridding import Grid, Regridder
from arslo_ros.signals.sampling import Sample
from arslo_ros.signals.trajectories.preview import Aim

__all__ = ["ShadowLoop", "TrackingLoop"]

_BATCH = 25  # messages that are laid on the period at a time


class ShadowLoop(SamplingLoop):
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


class TrackingLoop(SamplingLoop):
    """Learns an arm's model from a trajectory controller's state, which has all three signals.

    Nothing waits for an answer, so the messages are taken in batches, and lost ones are bridged.
    """

    def __init__(
        self, node: Node, settings: Settings, learner: Arslo, telemetry: Telemetry
    ) -> None:
        super().__init__(node, settings, learner, telemetry)
        self._signals = tracked_signals(str(settings.watched), settings.joints, settings.interface)
        self._states = SignalInput(node, self._signals, settings, self._on_state)
        self._positions = driven_states(vars(settings), settings.n, settings.m)
        self._bounds = settings.state_range()
        self._rows: list[list[float]] = []
        self._regridder: Regridder | None = None
        self._interval = 0.0  # seconds between messages
        self._origin: int | None = None  # the first stamp
        self._last: Array | None = None  # the row before, unless there was a gap
        self._lacking: int | None = 0  # a signal that the last message was without

    def wake(self) -> None:
        """Learn from the messages that have come."""
        if not self.active or len(self._rows) < _BATCH:
            return
        table = np.array(self._rows)
        self._rows = []
        self._interval = float(np.median(np.diff(table[:, 0])))
        if self._interval > regridding.RULES.longest_interval:
            return
        if self._regridder is None:
            self._regridder = Regridder(self._period / 1e9, self._interval, self._settings.m)
        for grid in self._regridder.take(table[:, 0], table[:, 1:]):
            self._observe(grid)

    def warnings(self) -> list[str]:
        """Say why the trajectory controller's state teaches nothing, if it does not."""
        if found := self._states.troubles():
            return found
        if self._lacking is not None:
            return [f"waiting for the state: {self._states.why_missing(self._lacking)}"]
        if self._interval > regridding.RULES.longest_interval:
            cause = f"{self._settings.watched} comes only every {self._interval:.3g} s"
            return [f"most steps cannot be learned from: {cause}; raise its rate to 20 Hz"]
        return []

    def _connect_commands(self) -> bool:
        return True

    def _on_state(self, readings: dict[int, float], stamp: int, info: dict[str, int]) -> None:
        row = [readings.get(index, math.nan) for index in range(len(self._signals))]
        self._lacking = next((i for i, value in enumerate(row) if not math.isfinite(value)), None)
        if self.active and self._lacking is None:
            stamp = stamp or info["source_timestamp"]
            self._origin = self._origin or stamp
            self._rows.append([(stamp - self._origin) / 1e9, *row])

    def _observe(self, grid: Grid) -> None:
        """Velocities are differences here, as not every robot measures them."""
        m, velocities = self._settings.m, self._settings.velocities
        if not grid.linked and self._last is not None:
            self._skip()
        before = self._last if grid.linked and self._last is not None else grid.rows[0]
        rates = np.diff(grid.rows, axis=0, prepend=[before]) / (self._period / 1e9)
        contiguous = grid.linked or self._last is None
        self._last = grid.rows[-1]
        for row, rate in zip(grid.rows, rates, strict=True):
            state, setpoint = pair = np.zeros((2, self._settings.n))
            pair[:, self._positions] = row[: 2 * m].reshape(2, m)
            if velocities:
                pair[:, velocities] = rate[: 2 * m].reshape(2, m)
            aim = Aim(np.clip(setpoint, *self._bounds))
            with self._telemetry.muted():
                self._learner.setpoint = aim.setpoint
            self._learner.observe(state, command := row[2 * m :])
            self._after_step(aim, contiguous, state.tolist(), command.tolist())
            contiguous = True
