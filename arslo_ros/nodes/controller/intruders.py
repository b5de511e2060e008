"""Notices when someone else's commands flow on our topics.

It subscribes only while the graph shows another publisher, so a controller that is alone pays
nothing. rclpy does not say who sent a message, so ours are known by their values.

So the first few commands of a new publisher can pass unseen. The guard's safe command does not
count. A contest ends after a pause of 1 s, or of five periods if that is longer.
"""

import math
import time
from collections import deque

from rclpy.node import Node

from arslo_ros.nodes.graph import UNNAMED, PublisherWatch
from arslo_ros.nodes.ports import CommandOutput, SignalInput
from arslo_ros.settings.model import Settings

__all__ = ["Intruders"]

_QUIET = 1.0  # seconds without a foreign command that end a contest, and five periods at least
_PAUSE = 2.5  # periods without a command of ours, after which a guard may have spoken
_MEMORY = 512  # commands of ours that may still be on their way back


class Intruders:
    """Listens to the topics of `output`. Call `note_sent` after each command."""

    def __init__(self, node: Node, settings: Settings, output: CommandOutput) -> None:
        self._output = output
        self._input = SignalInput(node, settings.command, settings, self._on_command)
        self._watches = [PublisherWatch(topic) for topic in output.topics]
        self._quiet = max(_QUIET, 5 * settings.period)
        self._pause = min(_PAUSE * settings.period, 0.9 * settings.timeout)
        self._listening = self._guarded = False
        self._ours: deque[dict[int, float | None]] = deque(maxlen=_MEMORY)
        self._sent: float | None = None
        self._resumed = self._intruded = -math.inf
        self._topic = ""
        self.guard_command = settings.safe_command  # what a guard would send

    @property
    def flowing(self) -> bool:
        """Whether a foreign command has come lately."""
        return time.monotonic() - self._intruded < self._quiet

    def may_be_guarded(self) -> bool:
        """Whether a guard publishes too. A new one may speak before our next look, or unnamed."""
        names = ("arslo_guard", UNNAMED)
        return self._guarded or any(name.startswith(names) for name in self._others())

    def note_sent(self) -> None:
        """Remember the command that has just gone out."""
        now = time.monotonic()
        if self._sent is None or now - self._sent > self._pause:
            self._resumed = now
        self._sent = now
        if self._listening:
            self._ours.appendleft(self._output.readings())

    def tend(self) -> None:
        """Listen for as long as there is someone to listen for."""
        if not any([watch.poll() for watch in self._watches]):  # noqa: C419
            return
        others = self._others()
        guards = [name for name in others if name.startswith("arslo_guard")]
        self._guarded = bool(guards)
        self._listening = len(others) > len(guards)
        if self._listening:
            self._ours.appendleft(self._output.readings())
            self._input.connect()
        else:
            self._input.close()

    def warnings(self) -> list[str]:
        """Say where foreign commands flow."""
        text = f"someone else commands {self._topic}: nothing is learned until that ends"
        return [text] if self.flowing else []

    def close(self) -> None:
        """Stop listening."""
        self._input.close()

    def _others(self) -> list[str]:
        return [name for topic in self._output.topics for name in topic.other_publishers()]

    def _on_command(self, readings: dict[int, float], _stamp: int, _info: dict[str, int]) -> None:
        if self._sent is None or any(readings.items() <= ours.items() for ours in self._ours):
            return
        now = time.monotonic()
        # A stream of zeros, as from an idle joystick, equals many a safe command too. But a
        # guard's come only when we have paused.
        paused = now - self._sent > self._pause or now - self._resumed < self._quiet
        guards = self._output.readings(self.guard_command) if paused else {}
        if readings.items() <= guards.items() and self.may_be_guarded():
            return
        self._intruded = now
        self._topic = next(t.name for t in self._output.topics if t.paths.keys() & readings.keys())
