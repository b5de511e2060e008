"""The way of a sample when the law runs in the ros2_control plugin, and this node only learns.

The job never depends on this node. When it ends or falls behind, the plugin ends the noise and any
trial, and goes on with the validated law. Only a stop reaches the joints: the plugin halts, and the
`handover` controller takes them.
"""

import math
import time
from contextlib import ExitStack
from typing import Any

import numpy as np
from rclpy.node import Node

from arslo_ros.arrays import Array
from arslo_ros.control.remote.arslo import RemoteArslo
from arslo_ros.errors import LawError, SettingsError
from arslo_ros.learning.events import Event
from arslo_ros.nodes.controller.reporting.gauge import Gauge
from arslo_ros.nodes.controller.reporting.telemetry import Telemetry
from arslo_ros.nodes.enable import EnableSignal
from arslo_ros.nodes.graph import Topic
from arslo_ros.nodes.plugin.link import RELOAD, PluginLink, Step, plugin_node
from arslo_ros.nodes.plugin.orders import Orders
from arslo_ros.nodes.safety.claim import Claim
from arslo_ros.nodes.safety.dangers import weights_of
from arslo_ros.nodes.safety.handover import Handover
from arslo_ros.settings.model import Settings
from arslo_ros.signals.trajectories.preview import Aim

__all__ = ["PluginLoop"]

_NOISE_LEAD = 0.06  # seconds, in which a sample comes here and its noise goes back
_SILENCE = 1.0  # seconds with no samples, after which the plugin is taken to be inactive
_STOPS = {
    1: "a stop was requested",
    2: ("{} is past its state_limit"),
    3: "{} is outside its bounds",
}


class _Unsteered:
    """The references are those of the trajectory controller in front of the plugin."""

    source = "plugin"

    def __init__(self, settings: Settings) -> None:
        self.goal = np.array(settings.setpoint)

    def hold(self, setpoint: Array) -> None:
        if (setpoint != self.goal).any():
            raise SettingsError("setpoint: with plugin, send goals to the trajectory controller")

    def cancel(self, reason: str) -> None:
        pass

    def warnings(self) -> list[str]:
        return []


class PluginLoop:
    """Offers what `Loop` does. `wake` raises LawError if the plugin has another machine's law."""

    def __init__(
        self, node: Node, settings: Settings, learner: RemoteArslo, telemetry: Telemetry
    ) -> None:
        self.active = False
        self.fault: str | None = None
        self.skipped = 0
        self.steering = _Unsteered(settings)
        self.gauge = Gauge(learner, settings)
        self._settings = settings
        self._learner = learner
        self._telemetry = telemetry
        self._link = PluginLink(node, settings, self._on_law, self._on_steps)
        self._claim = Claim(node, [Topic(node, self._link.orders_topic, None)])
        self._handover = self._enable = None
        if settings.handover:
            self._handover = Handover(node, settings, self._tell, weights_of(settings))
        if settings.enable:
            self._enable = EnableSignal(node, settings.enable, settings, self._on_enable)
            learner.enabled = False
        samples = math.ceil(_NOISE_LEAD / settings.period / settings.decimation)
        self._lead = samples * settings.decimation  # so that the noise keeps in step with them
        self._law: dict[str, Any] | None = None  # the plugin's, as it was last told
        self._has_met = False
        self._is_returned = True  # the joints, since a stop
        self._orders: Orders | None = None  # None while a stop has nothing to say to the plugin
        self._last: Step | None = None
        self._heard_at = self._altered_at = -math.inf

    @property
    def in_charge(self) -> bool:
        """Whether it is active, and no other learner has a better claim."""
        return self.active and self._claim.is_won

    def connect(self) -> bool:
        """The types of its topics are known, so there is nothing to wait for."""
        return True

    def activate(self) -> None:
        """Begin, once the plugin is known to have no other learner."""
        self.active = True
        self._claim.ask()

    def deactivate(self) -> None:
        """Fall silent, so that the plugin goes on alone."""
        self.active = False
        self._claim.release()
        if self._handover:
            self._handover.leave()

    def stop(self, reason: str) -> None:
        """Stop the learner, and the plugin with it."""
        self._learner.stop(reason)
        self.review()

    def review(self) -> None:
        """Pass on at once what an operator has asked for."""
        if self._last and self._orders and self.in_charge:
            self._give_order(self._orders, self._last.number)

    def wake(self) -> None:
        """Take in the plugin's law, and see to the joints."""
        if not self.in_charge:
            return
        if self._law and not self._has_met:
            self._meet(self._law)
        if not ((handover := self._handover) and self._has_met):
            return
        if self._learner.phase != "stopped":
            handover.take()
            self._is_returned = False
        elif not (self._is_returned or self._is_flowing):  # the plugin has come to rest first
            handover.give_back()
            self._is_returned = True
        handover.poll()
        if handover.loss:
            self.stop(handover.loss)
            handover.give_back()
            self._is_returned = True

    def tend(self) -> None:
        """Do what need not be done at each step."""
        self._claim.tend()
        if self._enable:
            self._enable.tend()

    def warnings(self) -> list[str]:
        """Say what keeps it from learning."""
        name = plugin_node(self._settings)
        found = []
        if not self._has_met:
            found.append(f"waiting for {name}: it must be configured, with learn: true")
        elif time.monotonic() - self._heard_at > _SILENCE and self._learner.phase != "stopped":
            found.append(f"waiting for {name}: it is not active")
        elif self._last and self._last.time_scale != 1:
            found.append(
                "the trajectory's time is scaled, as by a speed slider: nothing is learned"
            )
        if time.monotonic() - self._altered_at < _SILENCE:
            found.append(
                "something alters the plugin's commands, such as the manager's "
                "enforce_command_limits: those steps are not learned from"
            )
        if self._handover and self._handover.trouble:
            found.append(self._handover.trouble)
        return found + (self._enable.warnings() if self._enable else [])

    def overlaps(self) -> list[str]:
        """The plugin's states have one source."""
        return []

    def send_safe(self) -> None:
        """The commands are the plugin's."""

    def come_to_rest(self) -> None:
        """The job goes on."""

    def hand_back(self) -> None:
        """The plugin keeps the joints, unless it has stopped."""
        if self._handover:
            self._handover.finish()

    def close(self) -> None:
        """Leave the topics."""
        with ExitStack() as parts:
            for part in (self._claim, self._link, self._handover, self._enable):
                if part:
                    parts.callback(part.close)

    @property
    def _is_flowing(self) -> bool:
        return time.monotonic() - self._heard_at < self._settings.timeout

    def _on_law(self, content: dict[str, Any]) -> None:
        if content != self._law and not self._is_flowing:  # else it echoes our own orders
            self._has_met = False
        self._law = content

    def _meet(self, content: dict[str, Any]) -> None:
        try:
            self._learner.meet(content)
        except LawError as error:
            raise LawError(f"{plugin_node(self._settings)}: {error}. {RELOAD}") from None
        self._has_met = True

    def _on_enable(self, on: bool) -> None:
        self._learner.enabled = on

    def _on_steps(self, steps: list[Step]) -> None:
        self._heard_at = time.monotonic()
        if self._last and steps[0].number <= self._last.number:
            self._learner.interrupt("the plugin was configured again")
            self._law = None
            self._has_met = False
            self._last = None
        if not (self.in_charge and self._has_met):
            return
        noises = [self._take(step) for step in steps]
        if not self._orders:
            return
        judged = steps[-1].number
        self._give_order(self._orders, judged)
        still = np.zeros(self._settings.m)
        rows = [still if noise is None else noise for noise in noises]
        is_quiet = all(noise is None for noise in noises)  # the plugin then fades the noise out
        self._link.send_noise(judged, judged + 1 - len(rows) + self._lead, [] if is_quiet else rows)

    def _take(self, step: Step) -> Array | None:
        learner = self._learner
        last = self._last
        self._last = step
        is_anew = last is None or step.first != last.first
        if is_anew and last:
            learner.interrupt("the plugin was activated again")
        if is_anew or not self._orders:  # an old stop must not end what a person has started
            self._orders = None if learner.phase == "stopped" else Orders(self._settings.period)
        if step.stop and learner.phase != "stopped":
            cause = _STOPS[step.stop].format(self._settings.state[step.at_fault])
            learner.stop(f"the plugin has stopped: {cause}")
        if not (np.isfinite(step.state).all() and np.isfinite(step.command).all()):
            return None
        if self._orders and (reason := self._orders.lapse(step)):
            learner.withdraw(reason)
        learner.slowed = step.time_scale != 1
        if step.was_altered:
            self._altered_at = time.monotonic()
        is_next = last is not None and step.number == last.number + 1
        is_contiguous = is_next and not (step.gap or step.was_altered)
        if not is_contiguous:
            learner.skip(step.gap or None)
            self.skipped += 1
        with self._telemetry.muted():
            learner.follow(step.setpoint, step.rate)
        noise = learner.accompany(step.state, step.command)
        self._publish(step, is_contiguous)
        learner.catch_up()
        return noise

    def _publish(self, step: Step, is_contiguous: bool) -> None:
        telemetry = self._telemetry
        number = self._learner.steps - 1
        state, command = step.state.tolist(), step.command.tolist()
        telemetry.publish_aim(number, Aim(step.setpoint, step.rate))
        telemetry.publish_sample(number, is_contiguous, state, command)
        cost = self.gauge.take(state, command)
        if telemetry.cost_is_wanted() and math.isfinite(cost):
            telemetry.publish_cost(cost)

    def _give_order(self, orders: Orders, step: int) -> None:
        if content := orders.to_give(self._learner.order, step):
            self._link.send_order(step, content)

    def _tell(self, reason: str) -> None:
        self._telemetry.note(Event(self._learner.steps, "handover", reason))
