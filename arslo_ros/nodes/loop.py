"""The way of one sample: message, state vector, `Arslo.step`, command."""

import math
import os
import time
from collections.abc import Sequence

from rclpy.node import Node

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.nodes.ports import CommandOutput, SignalInput, nanoseconds, sim_clock, state_timeout
from arslo_ros.nodes.steering import Steering
from arslo_ros.nodes.telemetry import Telemetry
from arslo_ros.settings.model import Settings
from arslo_ros.signals.sampling import Sample, Sampler
from arslo_ros.signals.silence import Silence

__all__ = ["ControlLoop", "Loop"]

# Acting a little early puts the safe command on the wire within the timeout, ahead of the guard's.
_TIMEOUT_SHARE = 0.9
_STEPS_TO_JUDGE_TIMING = 20


class Loop:
    """Samples the state once a period. What is done with a sample is up to the subclass."""

    def __init__(
        self, node: Node, settings: Settings, learner: Arslo, telemetry: Telemetry
    ) -> None:
        self.active = False
        self.fault: str | None = None  # why there is no usable state, once there has been one
        self.skipped = 0  # transitions that were not learned from
        self._settings, self._learner, self._telemetry = settings, learner, telemetry
        self._period = nanoseconds(settings.period)
        self._timeout = round(_TIMEOUT_SHARE * state_timeout(settings))
        self._sim_clock = sim_clock(node)
        self._now = self._sim_clock or time.time_ns  # the clock of the middleware's arrival times
        self._states = SignalInput(node, settings.state, settings, self._on_state)
        self.steering = Steering(node, settings, learner, telemetry)
        self._sampler = Sampler(settings.n, self._period)
        self._silence = Silence(self._timeout, self._sim_clock)  # since the last state arrived
        self._pause = Silence(self._timeout, self._sim_clock)  # since the last step
        self._connected = False
        self._running = False  # samples have come since activation
        self._judged = (learner.steps, 0)
        self._timing_warning: str | None = None

    def connect(self) -> bool:
        """Connect to the topics whose types have become known. Return whether all are."""
        self._connected = self._connected or all([self._connect_commands(), self._states.connect()])
        return self._connected

    def activate(self) -> None:
        """Begin, with the next state that comes."""
        self._sampler = Sampler(self._settings.n, self._period)
        self.active, self._running, self.fault = True, False, None
        self.steering.open()

    def deactivate(self) -> None:
        """Pause, with the safe command."""
        if self.active:
            self.active = False
            self.send_safe()
            if self._running and not self.fault:
                self._learner.interrupt("the node was deactivated")
            self.steering.interrupt("the node is not active")
            self._running, self.fault = False, None

    def wake(self) -> None:
        """Answer the newest state if one is due, and watch for a stream that has stopped."""
        if not self.active:
            return
        if sample := self._sampler.take(self._now()):
            self._on_sample(sample)
        elif self._running and self._silence.expired():
            self._halt(f"the state is stale: {self._missing() or 'its stamps do not advance'}")

    def warnings(self) -> list[str]:
        """Say what keeps the loop from running or learning. Call this about once a second."""
        found = self._states.troubles()
        if not found and self.active and self._connected and not self._running:
            found.append(f"waiting for the state: {self._missing()}")
        if self._sim_clock and not self._sim_clock():
            found.append("use_sim_time is set, but nothing comes on /clock")
        self._judge_timing()
        return [*found, self._timing_warning] if self._timing_warning else found

    def send_safe(self) -> None:
        """Publish the safe command, if this loop publishes commands."""

    def close(self) -> None:
        """Leave the topics."""
        self._states.close()
        self.steering.close()

    def _connect_commands(self) -> bool:
        raise NotImplementedError

    def _use(self, sample: Sample) -> None:
        raise NotImplementedError

    def _on_state(self, readings: dict[int, float], stamp: int, info: dict[str, int]) -> None:
        if self.active and self._connected:
            arrival = self._now() if self._sim_clock else info["received_timestamp"] or self._now()
            self._sampler.offer(readings, stamp, arrival)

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
            if self._running and not self.fault and self._pause.expired():
                self._halt("the node was held up for longer than state_timeout")
            if self.fault:
                sample = sample._replace(contiguous=False)
            self._use(sample)
            self._running, self.fault = True, None
            self._silence.heard(max(sample.age, 0))
            self._pause.heard()

    def _halt(self, reason: str) -> None:
        self.send_safe()
        self._silence.heard()  # so the safe command is repeated once a timeout
        if not self.fault:
            self._learner.interrupt(reason)
        self.steering.interrupt(reason)
        self.fault = reason

    def _skip(self) -> None:
        self._learner.skip()
        self.skipped += 1

    def _after_step(
        self, setpoint: Array | None, contiguous: bool, state: list[float], command: list[float]
    ) -> None:
        telemetry, step = self._telemetry, self._learner.steps - 1
        if setpoint is not None:
            telemetry.publish_setpoint(step, setpoint)
        telemetry.publish_sample(step, contiguous, state, command)
        if telemetry.cost_is_wanted() and math.isfinite(cost := self._learner.cost(state, command)):
            telemetry.publish_cost(float(cost))
        if setpoint is not None and self._learner.phase == "stopped":
            self.steering.cancel("the controller has stopped")

    def _missing(self) -> str:
        overdue = self._sampler.overdue(self._now(), self._timeout // 2)
        return "; ".join(dict.fromkeys(map(self._states.why_missing, overdue)))

    def _judge_timing(self) -> None:
        steps, skipped = self._learner.steps - self._judged[0], self.skipped - self._judged[1]
        if steps < _STEPS_TO_JUDGE_TIMING:
            return
        self._judged = (self._learner.steps, self.skipped)
        if skipped <= steps / 2:
            self._timing_warning = None
        elif not self._timing_warning:
            spacings = self._sampler.spacings()
            slowest = spacings.index(max(spacings))
            self._timing_warning = (
                f"most steps teach nothing: {self._settings.state[slowest]} comes every "
                f"{spacings[slowest] / 1e6:.3g} ms, and period, {self._period / 1e6:g} ms, must be "
                "a whole multiple of that, with steady stamps and commands that arrive in time"
            )


class ControlLoop(Loop):
    """Publishes the learner's answer to each sample."""

    def __init__(
        self, node: Node, settings: Settings, learner: Arslo, telemetry: Telemetry
    ) -> None:
        super().__init__(node, settings, learner, telemetry)
        self._output = CommandOutput(node, settings)
        self._heard = False  # a command that nobody applied must not be learned from

    def warnings(self) -> list[str]:
        """Add what is wrong with the command topics."""
        self._heard = self._heard and self._output.is_heard()
        return self._output.troubles() + super().warnings()

    def send_safe(self) -> None:
        """Publish the safe command."""
        self._output.send_safe()

    def close(self) -> None:
        """Leave the topics, once the last command has been delivered."""
        self._output.close()
        super().close()

    def _connect_commands(self) -> bool:
        return self._output.connect()

    def _use(self, sample: Sample) -> None:
        setpoint = self.steering.before_step(sample.stamp)
        contiguous = sample.contiguous and self._heard
        if not contiguous:
            self._skip()
        command = self._learner.step(sample.values).tolist()
        if not all(map(math.isfinite, command)):
            command = self._settings.safe_command
            self._learner.stop("the command overflowed: set state_limit and input_limit")
        self._heard = self._heard or self._output.is_heard()
        self._sampler.answered(self._now())
        self._output.send(command)
        self._after_step(setpoint, contiguous, sample.values, command)
        os.sched_yield()  # the thread that delivers the command may be waiting for this core
        self._learner.catch_up()


def _not_finite(names: Sequence[str], values: Sequence[float]) -> str:
    pairs = zip(names, values, strict=True)
    return ", ".join(f"{name} is {value}" for name, value in pairs if not math.isfinite(value))
