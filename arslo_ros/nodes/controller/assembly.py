"""A configured controller: the learner, and all that surrounds it while it runs."""

import time
from collections.abc import Callable
from concurrent import futures
from contextlib import ExitStack, suppress

from rclpy.node import Node

from arslo_ros import Arslo
from arslo_ros.control.remote.arslo import RemoteArslo
from arslo_ros.errors import CheckpointError
from arslo_ros.learning.events import Event
from arslo_ros.learning.practical.schedule import warm_up_solver
from arslo_ros.nodes.controller.arm_loop import ArmLoop
from arslo_ros.nodes.controller.beside_plugin import PluginLoop
from arslo_ros.nodes.controller.checkpoints import CheckpointFile, as_resumed
from arslo_ros.nodes.controller.commanding import ControlLoop
from arslo_ros.nodes.controller.controls import Controls
from arslo_ros.nodes.controller.loop import SamplingLoop
from arslo_ros.nodes.controller.reporting.telemetry import Telemetry
from arslo_ros.nodes.controller.shadow import ShadowLoop, TrackingLoop
from arslo_ros.nodes.safety.startup import Startup
from arslo_ros.nodes.worker import Worker
from arslo_ros.settings.model import Settings

__all__ = ["Assembly"]

# All in seconds.
_REPEAT_PAUSE = 0.05
_REPORT_PERIOD = 1.0
_DISCOVERY_TIME = 2.0  # before this, a topic that is missing may just not have been found yet


class Assembly:
    """Makes everything in the constructor, and unmakes it, safe command first, in `close`."""

    def __init__(self, node: Node, settings: Settings, give_up: Callable[[], bool]) -> None:
        self._node = node
        self._due = 0.0
        self._connected = False
        self._warned: list[str] = []
        self._checkpoint: CheckpointFile | None = None
        with ExitStack() as parts:
            self._worker = Worker(warm_up_solver)
            parts.callback(self._worker.close)
            self._telemetry = Telemetry(node)
            parts.callback(self._telemetry.close)
            self.learner = (RemoteArslo if settings.plugin else Arslo).from_settings(
                as_resumed(settings), executor=self._worker, on_event=self._note
            )
            if settings.checkpoint:
                self._checkpoint = CheckpointFile(self.learner, settings.checkpoint, settings)
                parts.callback(self._checkpoint.close)
            if (period := self.learner.settings.period) != settings.period:
                reason = f"running at a period of {period:g} s, as the checkpoint's run did"
                self._telemetry.note(Event(self.learner.steps, "warning", reason))
            self.loop = _loop_for(node, settings, self.learner, self._telemetry)
            parts.callback(self.loop.close)
            self.loop.connect()
            self.controls = Controls(node, self.learner, self.loop, self._checkpoint)
            parts.callback(self.controls.close)
            _wait_for(self._worker.started, give_up)
            if self._checkpoint:
                _wait_for(self._checkpoint.started, give_up)
            self._parts = parts.pop_all()
        self._born = time.monotonic()
        self._startup = Startup(node)
        self._first_step = self.learner.steps

    def wake(self) -> None:
        """Control first; then whatever else is due."""
        self.loop.wake()
        if not self._connected:
            self._connected = self.loop.connect()
        if self._is_bidding:
            return
        if self._checkpoint:
            self._checkpoint.tend()
        if self._telemetry.pending:
            self._telemetry.flush(self.learner.gain)
        if (now := time.monotonic()) >= self._due:
            self._due = now + _REPORT_PERIOD
            if self.learner.steps == self._first_step and not self._startup.is_over():
                self._born = now  # whoever sends the states may still be starting
            self._report(settled=now - self._born > _DISCOVERY_TIME)

    def tend(self) -> None:
        """Do what need not be done at each step."""
        self.loop.tend()
        self.controls.tend()

    def close(self, *, save: bool = True) -> bool:
        """Send the safe command, hand back, save what was learned, and release everything.

        Return False if the save failed.
        """
        with self._parts:
            self.loop.come_to_rest()
            self.loop.hand_back()
            if self._is_bidding:
                return True
            self.loop.steering.cancel("the node is ending")
            self._telemetry.flush(self.learner.gain)
            self.controls.show_setpoint()
            self._worker.close()
            if self.loop.active:  # again, for a best-effort listener that lost the first
                time.sleep(_REPEAT_PAUSE)
                self.loop.send_safe()
                time.sleep(_REPEAT_PAUSE)
            if save and self._checkpoint:  # last, so that no safe command waits for the disk
                try:
                    self._checkpoint.save_last()
                except CheckpointError as error:
                    self._node.get_logger().error(str(error))
                    return False
            return True

    @property
    def _is_bidding(self) -> bool:
        """Another controller may then have our name and our file, so nothing is said or saved."""
        return self.loop.active and not self.loop.in_charge

    def _note(self, event: Event) -> None:
        self._telemetry.note(event)
        if self._checkpoint:
            self._checkpoint.note(event)

    def _report(self, *, settled: bool) -> None:
        learner, loop = self.learner, self.loop
        self.controls.show_setpoint()
        warnings = loop.warnings() if settled else []
        warnings += self._checkpoint.warnings() if self._checkpoint else []
        self._telemetry.pending += [
            Event(learner.steps, "warning", text) for text in warnings if text not in self._warned
        ]
        self._warned = warnings
        status = learner.status()
        stopped = "stopped: the safe command goes out until clear or reset is called"
        # Drives that are off are an everyday matter, and so only a warning.
        error = loop.fault or (status["safe"] if learner.enabled else None)
        if learner.phase == "stopped":
            # An error hides the warnings, and mixed readings are the likely cause of this one.
            error = "; ".join([stopped, *loop.overlaps()])
        waits = "; a gain waits for approval" if status["proposal"] else ""
        self._telemetry.publish_diagnostics(
            error=error,
            warnings=warnings + loop.steering.warnings() + status["warnings"],
            summary=f"{learner.phase}{waits}" if loop.active else "inactive",
            values=status
            | loop.gauge.values()
            | {
                "active": loop.active,
                "shadow": isinstance(loop, ShadowLoop | TrackingLoop),
                "period": learner.settings.period,
                "contested": learner.contested,
                "proposal_margins": self._telemetry.proposed_margins if waits else None,
                "following": loop.steering.source,
                "skipped_transitions": loop.skipped,
                "solver_restarts": self._worker.restarts,
            },
        )


def _loop_for(
    node: Node, settings: Settings, learner: Arslo, telemetry: Telemetry
) -> SamplingLoop | PluginLoop:
    if isinstance(learner, RemoteArslo):
        return PluginLoop(node, settings, learner, telemetry)
    if settings.shadow:
        return (TrackingLoop if settings.watched else ShadowLoop)(
            node, settings, learner, telemetry
        )
    commanding = ControlLoop if settings.interface == "effort" else ArmLoop
    return commanding(node, settings, learner, telemetry)


def _wait_for(started: futures.Future[None], give_up: Callable[[], bool]) -> None:
    while not give_up():
        with suppress(futures.TimeoutError):
            return started.result(timeout=0.05)
