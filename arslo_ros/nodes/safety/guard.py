"""`arslo_guard`: publishes the safe command when the controller falls silent.

ros2_control and Gazebo hold the last command for ever, and a killed controller cannot take it back.
The guard listens beside the command path, so it adds no delay, and its own death stops nothing.

It need not know who sent a command. Any command but the safe one arms it, and its own are all safe
ones, so they can neither arm it nor, crossing a returning controller's, disarm it.
Under `safe_holding` the controller tells it which command is the safe one.

A position is safe if it repeats the one before, so the guard repeats the last that it has heard,
and sends nothing if it has heard none. A velocity is ramped to zero within its limits. The guard
knows the commands of its own ramp by their values.

Once armed, and after `state_timeout` of silence, it sends the safe command three times, a timeout
apart, and then leaves the topic alone. A controller that comes back just goes on. A new guard
listens for 3 s, or for 6 s beside an active controller on its own computer. Told to end, it watches
for up to a second more.
It guards whoever publishes there, and its log says "hearing commands" once it does.
"""

import math
import time

import numpy as np
from rclpy.node import Node

from arslo_ros.nodes.parameters import declare_settings
from arslo_ros.nodes.ports import CommandOutput, SignalInput, sim_clock, state_timeout, watch_period
from arslo_ros.nodes.running import EndRequest, ros_session, spin, spin_promptly
from arslo_ros.nodes.safety.brake import Brake, send_ramp
from arslo_ros.nodes.safety.handover import Handover
from arslo_ros.nodes.safety.marker import Marker
from arslo_ros.nodes.safety.safe_topic import follow_safe_command
from arslo_ros.nodes.safety.startup import Startup, declare_startup_time
from arslo_ros.settings.model import Settings
from arslo_ros.signals.silence import Silence

__all__ = ["Guard", "main"]

_REPEATS = 3  # for a best-effort listener; then the topic is left to whoever comes next
# Seconds that a new guard listens before it concludes that no controller is running.
_DISCOVERY_TIME = 3.0
_LONGEST_GOODBYE = 1.0


class Guard:
    """Watches the command topics of `settings` from `node`."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self._node = node
        self._settings = settings
        self._timeout = state_timeout(settings)
        tell = node.get_logger().warning
        self._handover = Handover(node, settings, tell) if settings.handover else None
        self._trouble: str | None = None  # the hand-over's, as last logged
        self._output = CommandOutput(node, settings)
        self._safe_command = settings.safe_command
        self._heard: dict[int, float] = {}  # the last finite value of each input
        self._ramp: set[tuple[int, float | None]] = set()  # the inputs' values in our last one
        if settings.interface != "effort":
            self._safe_command = next(Brake(settings).way(), [math.nan] * settings.m)
        elif settings.safe_holding:
            self._safe_command = np.clip(settings.trim, *settings.command_range()).tolist()
        if settings.interface == "effort":
            follow_safe_command(node, self._output, settings.m, self._on_safe_command)
        self._commands = SignalInput(node, settings.command, settings, self._on_command)
        self._silence = Silence(self._timeout, sim_clock(node))
        self._safe: dict[int, float | None] = {}
        self._pushing: dict[int, float] = {}  # the inputs last heard at a value that is not safe
        # A controller may have died before we started, so we start armed, but listen first.
        self._repeats_left = _REPEATS
        self._listen_until = 0.0
        self._last_heard = 0.0
        self._suspect = self._has_heard = False
        self._startup = Startup(node)
        self._warn_at = time.monotonic() + _DISCOVERY_TIME

    def run(self, stop: EndRequest) -> None:
        """Guard until told to stop, and a moment longer, in case the controller has just died."""
        idle = watch_period(self._settings)
        try:
            spin_promptly(self._node, stop.is_set, self._wake, idle)
            told = time.monotonic()
            end = told + min(2 * self._timeout / 1e9, _LONGEST_GOODBYE)
            spin_promptly(self._node, lambda: time.monotonic() > end, self._wake, idle)
            if self._pushing and self._last_heard < told:
                self._send_safe()
                self._node.get_logger().error(
                    "no command since the request to shut down: sent the safe command"
                )
                if self._handover:
                    self._handover.give_back()
            if self._handover:
                self._handover.finish()
                self._log_trouble(self._handover)
        finally:
            self._output.close()

    def _wake(self) -> None:
        if not self._safe:
            self._connect()
            return
        # Look twice: after a stall of our own, the commands may be about to be delivered.
        suspected = self._suspect
        self._suspect = self._silence.expired()
        if suspected and self._suspect and self._repeats_left:
            self._on_silence()
        if self._handover:
            self._handover.poll()
            self._log_trouble(self._handover)

    def _log_trouble(self, handover: Handover) -> None:
        if handover.trouble and handover.trouble != self._trouble:
            self._node.get_logger().error(handover.trouble)
        self._trouble = handover.trouble

    def _connect(self) -> None:
        if self._output.connect() and self._commands.connect():
            if self._settings.interface == "position":
                self._safe = dict.fromkeys(range(self._settings.m))
            else:
                self._safe = self._output.readings(self._safe_command)
            self._listen_until = time.monotonic() + _DISCOVERY_TIME
            names = ", ".join(topic.name for topic in self._output.topics)
            self._node.get_logger().info(f"guarding {names}")
        elif time.monotonic() > self._warn_at and self._startup.is_over():
            self._warn_at = math.inf
            for trouble in self._output.troubles():
                self._node.get_logger().warning(trouble)

    def _on_safe_command(self, command: list[float]) -> None:
        self._safe_command = command
        if self._safe:
            self._safe = self._output.readings(command)
            self._note_pushing({})  # it may have come on the command topic first

    def _note_pushing(self, readings: dict[int, float]) -> None:
        heard = self._pushing | readings
        self._pushing = {i: value for i, value in heard.items() if value != self._safe.get(i)}

    def _on_command(self, readings: dict[int, float], _stamp: int, _info: dict[str, int]) -> None:
        if self._ramp.issuperset(readings.items()):
            return
        self._silence.heard()
        self._last_heard = time.monotonic()
        self._note_pushing(readings)
        self._heard |= {i: value for i, value in readings.items() if math.isfinite(value)}
        if self._settings.interface == "position":
            self._safe |= self._heard
        if self._pushing.keys() & readings.keys():
            self._ramp.clear()
            if not self._has_heard:
                self._has_heard = True
                self._node.get_logger().info("hearing commands")
            self._repeats_left = _REPEATS
            self._listen_until = 0.0
            if self._handover:
                self._handover.leave()

    def _send_safe(self) -> bool:
        """Send the safe command, after any that lead to it. Return False if none is known."""
        settings = self._settings
        if settings.interface == "effort":
            self._output.send(self._safe_command)
            return True
        last = [self._heard.get(i, safe) for i, safe in enumerate(self._safe_command)]
        if not all(map(math.isfinite, last)):
            return False
        brake = Brake(settings)
        brake.note(last)
        send_ramp(brake.way(), settings.period, self._send_own)
        return True

    def _send_own(self, command: list[float]) -> None:
        self._output.send(command)
        self._heard = dict(enumerate(command))
        if self._settings.interface == "velocity":
            self._ramp.update(self._output.readings().items())

    def _on_silence(self) -> None:
        if (now := time.monotonic()) < self._listen_until:
            return
        # DDS may not yet have found a controller that is at work on this very computer.
        unheard = self._listen_until and now < self._listen_until + _DISCOVERY_TIME
        if unheard and Marker(self._output.topics[0]).is_foreign():
            return
        has_sent = self._send_safe()
        if self._handover and self._repeats_left == _REPEATS:
            self._handover.give_back()
        self._silence.heard()
        self._repeats_left -= 1
        if not has_sent:
            self._repeats_left = 0
            self._node.get_logger().info("no position has been received, so none is sent")
        elif self._pushing:
            self._pushing.clear()
            self._node.get_logger().error(
                f"no command for {self._timeout / 1e9:g} s: sent the safe command"
            )
        elif self._listen_until and not self._startup.is_over():
            self._listen_until = 0.0
            self._node.get_logger().info("sent the safe command, until the controller starts")
        elif self._listen_until:
            self._listen_until = 0.0
            self._node.get_logger().warning(
                f"no controller is running {_DISCOVERY_TIME:g} s after the start: sent the safe "
                "command, in case one has died. To avoid this, start the controller first"
            )


def main() -> None:
    """Run the node until a signal."""
    with ros_session() as stop:
        node = Node("arslo_guard")
        try:
            declare_startup_time(node)
            settings = declare_settings(node)
            if settings.shadow or settings.plugin:
                mode = "shadow mode" if settings.shadow else "under the plugin"
                node.get_logger().info(
                    f"{mode}: the node sends no commands, so there is nothing to guard"
                )
                spin(node, stop)
            else:
                Guard(node, settings).run(stop)
        finally:
            node.destroy_node()
