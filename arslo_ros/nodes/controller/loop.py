"""The way of one sample: message, state vector, `Arslo.step`, command.

A change of period comes after some 20 steps, with one warning. `input_rate_limit` and the margins
in seconds follow the new period. `state_timeout` stays, and the new period is at most half of it.
The checkpoint keeps both periods, so a restart begins at the new one.
"""

import math
import time
from collections.abc import Sequence

from rclpy.node import Node

from arslo_ros import Arslo
from arslo_ros.learning.events import Event
from arslo_ros.nodes.controller.reporting.gauge import Gauge
from arslo_ros.nodes.controller.reporting.telemetry import Telemetry
from arslo_ros.nodes.controller.steering import Steering
from arslo_ros.nodes.enable import EnableSignal
from arslo_ros.nodes.ports import SignalInput, nanoseconds, sim_clock, state_timeout
from arslo_ros.settings.model import Settings
from arslo_ros.signals.pace import fitting_period, why_untimely
from arslo_ros.signals.sampling import Sample, Sampler
from arslo_ros.signals.silence import Silence
from arslo_ros.signals.trajectories.preview import Aim

__all__ = ["SamplingLoop"]

# Acting a little early puts the safe command on the wire within the timeout, ahead of the guard's.
_TIMEOUT_SHARE = 0.9
_STEPS_TO_JUDGE_TIMING = 20
_ROUNDING = 1e-9  # by which a reference that has arrived may differ from its setpoint
_SAME_PERIOD = 0.05  # a misfit this small is not why steps cannot be learned from


class SamplingLoop:
    """Samples the state once a period. What is done with a sample is up to the subclass."""

    def __init__(
        self, node: Node, settings: Settings, learner: Arslo, telemetry: Telemetry
    ) -> None:
        self.active = False
        self.fault: str | None = None  # why there is no usable state, once there has been one
        self.skipped = 0  # transitions that were not learned from
        self._settings = settings
        self._learner = learner
        self._telemetry = telemetry
        self._period = nanoseconds(learner.settings.period)
        self._timeout = round(_TIMEOUT_SHARE * state_timeout(settings))
        self._sim_clock = sim_clock(node)
        self._now = self._sim_clock or time.time_ns  # the clock of the middleware's arrival times
        self._states = SignalInput(node, settings.state, settings, self._on_state)
        self.steering = Steering(node, settings, learner, telemetry)
        self.gauge = Gauge(learner, settings)
        self._sampler = Sampler(settings.n, self._period)
        self._silence = Silence(self._timeout, self._sim_clock)  # since the last state arrived
        self._connected = False
        self._running = False  # samples have come since activation
        self._judged = (learner.steps, 0)
        self._timing_warning: str | None = None
        self._samples = self._untimely = 0  # since the period was last in question
        self._enable = None
        if settings.enable:
            self._enable = EnableSignal(node, settings.enable, settings, self._on_enable)
            learner.enabled = False

    @property
    def in_charge(self) -> bool:
        """Whether it acts on the states."""
        return self.active

    def connect(self) -> bool:
        """Connect to the topics whose types have become known. Return whether all are."""
        self._connected = self._connected or all([self._connect_commands(), self._states.connect()])
        return self._connected

    def activate(self) -> None:
        """Begin, with the next state that comes."""
        self._sampler = Sampler(self._settings.n, self._period)
        self.active = True
        self._running = False
        self.fault = None
        self.review()

    def deactivate(self) -> None:
        """Pause, with the safe command."""
        if self.active:
            self._break_off("the node was deactivated")
            self.active = False
            self.steering.interrupt("the node is not active")
            self._running = False
            self.fault = None

    def stop(self, reason: str) -> None:
        """Stop the learner, and send the safe command at once, not at the next state."""
        self._learner.stop(reason)
        self.send_safe()
        self.review()

    def review(self) -> None:
        """Let trajectories run only while the learner is in control."""
        if not self.active or self.fault:
            return
        if obstacle := self._obstacle():
            self.steering.interrupt(obstacle)
        else:
            self.steering.open()

    def wake(self) -> None:
        """Answer the newest state if one is due, and watch for a stream that has stopped."""
        if not self.in_charge:
            return
        if sample := self._sampler.take(self._now()):
            self._on_sample(sample)
        elif self._running and self._silence.expired():
            self._halt(f"the state is stale: {self._missing() or 'its stamps do not advance'}")

    def tend(self) -> None:
        """Do what need not be done at each step. Subscriptions may come and go here."""
        if self._enable:
            self._enable.tend()
        if self._samples >= _STEPS_TO_JUDGE_TIMING:
            if self._untimely > self._samples / 2:
                self._retime()
            self._samples = self._untimely = 0

    def warnings(self) -> list[str]:
        """Say what keeps the loop from running or learning. Call this about once a second."""
        found = self._states.troubles()
        if not found and self.active and self._connected and not self._running:
            found.append(f"waiting for the state: {self._missing()}")
        found += self.overlaps()
        if self._enable:
            found += self._enable.warnings()
        if self._sim_clock and not self._sim_clock():
            found.append("use_sim_time is set, but nothing comes on /clock")
        self._judge_timing()
        return [*found, self._timing_warning] if self._timing_warning else found

    def overlaps(self) -> list[str]:
        """Say which states come from more than one publisher, and name the publishers."""
        return self._states.overlaps()

    def send_safe(self) -> None:
        """Publish the safe command, if this loop publishes commands."""

    def come_to_rest(self) -> None:
        """Publish all that leads to the safe command and then that, as no step will follow."""
        self.send_safe()

    def hand_back(self) -> None:
        """Hand the joints back, if this loop has taken any."""

    def close(self) -> None:
        """Leave the topics."""
        self._states.close()
        self.steering.close()
        if self._enable:
            self._enable.close()

    def _connect_commands(self) -> bool:
        raise NotImplementedError

    def _use(self, sample: Sample) -> None:
        raise NotImplementedError

    def _obstacle(self) -> str | None:
        """Say why the learner gives only the safe command, if it does."""
        if self._learner.phase == "stopped":
            return "the controller has stopped; call clear or reset first"
        obstacle: str | None = self._learner.status()["safe"]
        return obstacle

    def _on_state(self, readings: dict[int, float], stamp: int, info: dict[str, int]) -> None:
        if self.active and self._connected:
            arrival = self._now() if self._sim_clock else info["received_timestamp"] or self._now()
            self._sampler.offer(readings, stamp, arrival)

    def _on_enable(self, on: bool) -> None:
        if on != self._learner.enabled:
            self._learner.enabled = on
            if self._running and not on:
                self.send_safe()
            self.review()

    def _on_sample(self, sample: Sample) -> None:
        if sample.age >= self._timeout:
            if not self._running:  # it waited while we started; if it comes again, it is news
                self._sampler = Sampler(self._settings.n, self._period)
            elif not self.fault:
                self._halt(f"the state is stale: {self._missing()}")
        elif not all(map(math.isfinite, sample.values)):
            self._running = True
            self._halt(
                f"the state is not finite: {_not_finite(self._settings.state, sample.values)}"
            )
        else:
            self._on_usable(sample)

    def _on_usable(self, sample: Sample) -> None:
        if self.fault:
            sample = sample._replace(contiguous=False)
        self._running = True
        self.fault = None
        self._use(sample)
        self._samples += 1
        if not sample.contiguous:
            self._untimely += 1
        self._silence.heard(max(sample.age, 0))

    def _break_off(self, reason: str) -> None:
        if self._running and not self.fault:
            self._learner.interrupt(reason)
        self.come_to_rest()

    def _halt(self, reason: str) -> None:
        self._break_off(reason)
        self._silence.heard()  # so the safe command is repeated once a timeout
        self.steering.interrupt(reason)
        self.fault = reason

    def _skip(self, gap: float | None = None) -> None:
        self._learner.skip(gap)
        self.skipped += 1

    def _after_step(
        self, aim: Aim | None, contiguous: bool, state: list[float], command: list[float]
    ) -> None:
        telemetry = self._telemetry
        step = self._learner.steps - 1
        if aim is not None:
            telemetry.publish_aim(step, aim)
        if telemetry.reference_is_wanted():
            reference = self._learner.reference
            if abs(reference - self._learner.setpoint).max() > _ROUNDING:
                telemetry.publish_reference(step, reference)
        telemetry.publish_sample(step, contiguous, state, command)
        cost = self.gauge.take(state, command)
        if telemetry.cost_is_wanted() and math.isfinite(cost):
            telemetry.publish_cost(float(cost))
        if telemetry.pending or self.steering.is_blocked:  # each break begins with an event
            self.review()
        self.steering.after_step(state)

    def _retime(self) -> None:
        """Go over to a period that the states fit, unless a gain rests on the present one."""
        learner = self._learner
        wanted = nanoseconds(self._settings.period)
        if learner.updates or self.steering.is_blocked:
            return
        period = fitting_period(self._sampler.recent_gaps(), wanted)
        if not period or abs(period / self._period - 1) < _SAME_PERIOD:
            return
        if period > state_timeout(self._settings) / 2:
            return
        self._period = self._sampler.period = period
        learner.retime(period / 1e9)
        self.steering.retime(period / 1e9)
        self._judged = (learner.steps, self.skipped)
        self._timing_warning = None
        reason = (
            f"running at a period of {period / 1e9:g} s, the nearest to {wanted / 1e9:g} s that "
            "fits the rate of the states"
        )
        self._telemetry.note(Event(learner.steps, "warning", reason))

    def _missing(self) -> str:
        overdue = self._sampler.overdue(self._now(), self._timeout // 2)
        return "; ".join(dict.fromkeys(map(self._states.why_missing, overdue)))

    def _judge_timing(self) -> None:
        steps = self._learner.steps - self._judged[0]
        skipped = self.skipped - self._judged[1]
        if steps < _STEPS_TO_JUDGE_TIMING:
            return
        self._judged = (self._learner.steps, self.skipped)
        if skipped <= steps / 2:
            self._timing_warning = None
        elif not self._timing_warning:
            spacings = self._sampler.spacings()
            slowest = spacings.index(max(spacings))
            cause = why_untimely(spacings[slowest], self._period)
            self._timing_warning = (
                f"most steps cannot be learned from: {self._settings.state[slowest]} {cause}"
            )


def _not_finite(names: Sequence[str], values: Sequence[float]) -> str:
    pairs = zip(names, values, strict=True)
    return ", ".join(f"{name} is {value}" for name, value in pairs if not math.isfinite(value))
