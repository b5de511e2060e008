"""The way of a sample when the commands are ours."""

import math
import os
import time
from contextlib import ExitStack

from rclpy.node import Node

from arslo_ros import Arslo
from arslo_ros.learning.events import Event
from arslo_ros.nodes.controller.intruders import Intruders
from arslo_ros.nodes.controller.loop import SamplingLoop
from arslo_ros.nodes.controller.reporting.telemetry import Telemetry
from arslo_ros.nodes.controller.sources.action import TrajectoryAction, can_serve
from arslo_ros.nodes.ports import CommandOutput
from arslo_ros.nodes.safety.claim import Claim
from arslo_ros.nodes.safety.controller_manager import can_ask_manager
from arslo_ros.nodes.safety.dangers import weights_of
from arslo_ros.nodes.safety.handover import Handover
from arslo_ros.nodes.safety.listener_watch import ListenerWatch
from arslo_ros.nodes.safety.safe_topic import SafeCommandPost
from arslo_ros.settings.listener import listener_of
from arslo_ros.settings.model import Settings
from arslo_ros.signals.sampling import Sample
from arslo_ros.signals.silence import Silence

__all__ = ["ControlLoop"]

_POST_PERIOD = 0.05  # seconds between looks at a safe command that follows the reference
_DELAYED = "the node was delayed for longer than state_timeout"


class ControlLoop(SamplingLoop):
    """Publishes the learner's answer to each sample, while no other controller does."""

    def __init__(
        self, node: Node, settings: Settings, learner: Arslo, telemetry: Telemetry
    ) -> None:
        self._node = node
        self._output = CommandOutput(node, settings)
        self._handover = self._listener = None
        if settings.handover:
            self._handover = Handover(node, settings, self._tell, weights_of(settings))
        elif (listener := listener_of(settings)) and can_ask_manager():
            self._listener = ListenerWatch(node, settings.controller_manager, listener)
        super().__init__(node, settings, learner, telemetry)
        self._claim = Claim(node, self._output.topics)
        self._intruders = Intruders(node, settings, self._output)
        is_holding = settings.safe_holding and settings.interface == "effort"
        self._post = SafeCommandPost(node, self._output) if is_holding else None
        self._post_due = 0.0
        serves = can_serve(settings)
        self._action = TrajectoryAction(node, settings, self.steering) if serves else None
        self._pause = Silence(self._timeout, self._sim_clock)  # since the last answer left
        self._is_answering = False  # the step before this one gave an answer
        self._stamp = 0  # of the last state
        self._heard = False  # a command that nobody applied must not be learned from
        self._returned = False  # the joints, since the stop

    @property
    def in_charge(self) -> bool:
        """Whether it is active, and no other controller has a better claim."""
        return self.active and self._claim.is_won

    def activate(self) -> None:
        """Begin, once the command topics are known to be ours."""
        super().activate()
        self._claim.ask()

    def deactivate(self) -> None:
        """Pause, with the safe command, and leave the machine to others."""
        was_in_charge = self.in_charge
        super().deactivate()
        if was_in_charge and self._handover:
            self._handover.give_back()
        self._claim.release()

    def wake(self) -> None:
        """Answer a state if one is due, and then see to the joints and the goals."""
        super().wake()
        if handover := self._handover:
            has_stopped = self.in_charge and self._learner.phase == "stopped"
            if has_stopped and not self._returned and self._is_at_rest():
                self._give_back()
            handover.poll()
            if handover.loss:
                self.stop(handover.loss)
                handover.give_back()
        if self._action:
            self._action.tend()

    def tend(self) -> None:
        """Add the claim, the watch for foreign commands, and the guard's safe command."""
        self._claim.tend()
        if self._listener:
            self._listener.poll()
        super().tend()
        if self.in_charge:
            self._intruders.tend()
            self._learner.contested = self._intruders.flowing
            if self._post and self._running and (now := time.monotonic()) >= self._post_due:
                self._post_due = now + _POST_PERIOD
                self._safe_command()

    def warnings(self) -> list[str]:
        """Add what is wrong with the command topics."""
        self._heard = self._heard and self._output.is_heard()
        found = self._intruders.warnings() + self._output.troubles()
        if self._handover and self._handover.trouble:
            found.append(self._handover.trouble)
        if self._listener:
            found += self._listener.warnings()
        return found + super().warnings()

    def send_safe(self) -> None:
        """Publish the safe command, if the topics are ours."""
        if self.in_charge:
            self._send(self._safe_command())

    def hand_back(self) -> None:
        """Hand the joints back, and wait for that."""
        if handover := self._handover:
            if self.in_charge:
                handover.give_back()
            handover.finish()
            if handover.trouble:
                self._node.get_logger().error(handover.trouble)

    def close(self) -> None:
        """Leave the topics, once the last command has been delivered."""
        with ExitStack() as parts:
            parts.callback(super().close)
            if self._listener:
                parts.callback(self._listener.close)
            for part in (self._claim, self._post, self._handover, self._output, self._intruders):
                if part:
                    parts.callback(part.close)
            if self._action:
                parts.callback(self._action.close)

    def _connect_commands(self) -> bool:
        return self._output.connect()

    def _on_usable(self, sample: Sample) -> None:
        self._is_answering = self._running and not self.fault
        if self._is_delayed():
            self._halt(_DELAYED)
            self._is_answering = False
            if self._settings.interface != "effort":  # the state has aged during the halt
                return
        super()._on_usable(sample)

    def _is_delayed(self) -> bool:
        """Whether the guard may have acted since our last answer."""
        return self._is_answering and self._pause.expired()

    def _use(self, sample: Sample) -> None:
        learner, handover = self._learner, self._handover
        aim = self.steering.before_step(sample.stamp)
        contiguous = sample.contiguous and self._heard
        if not contiguous:
            self._skip(self._gap_before(sample))
        self._stamp = sample.stamp
        command = learner.step(sample.values).tolist()
        if not all(map(math.isfinite, command)):
            learner.stop("the command overflowed: set state_limit and input_limit")
            command = self._safe_command()
        applied = (
            handover.has_joints
            if handover
            else not (self._listener and self._listener.ignores_commands)
        )
        self._heard = applied and (self._heard or self._output.is_heard())
        self._sampler.answered(self._now())
        is_late = self._is_delayed()  # within this step; its command would undo the guard's halt
        if not is_late:
            self._pause.heard()  # before the send, so that a hang after it counts
            self._send(command)
        self._after_step(aim, contiguous, sample.values, command)
        if is_late:
            self._halt(_DELAYED)
        if handover and not (applied or self.steering.is_blocked):
            handover.take()  # only now, as commands flow, so that nothing drops
            self._returned = False
        os.sched_yield()  # the thread that delivers the command may be waiting for this core
        learner.catch_up()

    def _is_at_rest(self) -> bool:
        """Whether a stop has reached its safe command, which an effort does at once."""
        return True

    def _give_back(self) -> None:
        assert self._handover
        self._handover.give_back()
        self._returned = True

    def _gap_before(self, sample: Sample) -> float | None:
        """Return the seconds from the last state to this command, unless control broke off."""
        gap = (sample.stamp - self._stamp + max(sample.age, 0)) / 1e9
        return gap if not sample.contiguous and 0 < gap < self._settings.timeout else None

    def _send(self, command: list[float]) -> None:
        self._output.send(command)
        self._intruders.note_sent()

    def _safe_command(self) -> list[float]:
        """Return the safe command, once the guard has been told of it."""
        command = self._learner.safe_command.tolist()
        if not all(map(math.isfinite, command)):
            command = self._settings.safe_command
        if self._post:
            self._post.publish(command)
            self._intruders.guard_command = command
        return list(command)

    def _tell(self, reason: str) -> None:
        self._telemetry.note(Event(self._learner.steps, "handover", reason))
