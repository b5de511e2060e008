"""The way of a sample when our commands are positions or velocities.

Whenever control begins or resumes, the arm stays where it is until it is given a setpoint or a
trajectory. While states come, the learner's own steps bring the command to rest. When they do not,
or the node ends, the brake does, and the node waits for that.
"""

import time

import numpy as np
from rclpy.node import Node

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.nodes.controller.commanding import ControlLoop
from arslo_ros.nodes.controller.reporting.telemetry import Telemetry
from arslo_ros.nodes.safety.brake import Brake, send_ramp
from arslo_ros.settings.model import Settings
from arslo_ros.settings.rules.arm import driven_states
from arslo_ros.settings.shapes import filled
from arslo_ros.signals.sampling import Sample

__all__ = ["ArmLoop"]

# Distances between a position command and its joint, as shares of `state_limit`.
_SAG = 0.04  # up to which control resumes from the command, so that the arm does not sink
_MOVED = 0.25  # past which a resting command cannot be what holds the arm
_WIDEST_LIMIT = 0.4  # rad or m; it stands in for a `state_limit` that is wider, or missing
_RESTED = 0.5  # of `state_timeout`: a command that has lasted this long is at rest


class ArmLoop(ControlLoop):
    """Begins at the arm, and ends at rest within the command's limits."""

    def __init__(
        self, node: Node, settings: Settings, learner: Arslo, telemetry: Telemetry
    ) -> None:
        super().__init__(node, settings, learner, telemetry)
        self._brake = Brake(settings)
        self._is_position = settings.interface == "position"
        self._joints = driven_states(vars(settings), settings.n, settings.m)
        limit = filled(settings.state_limit, settings.n, np.inf)[self._joints]
        self._limit = np.minimum(limit, _WIDEST_LIMIT)
        self._sent_at = 0
        self._brake.retime(learner.settings.period)

    def activate(self) -> None:
        """Begin, wherever the arm has been moved meanwhile."""
        self._brake.forget()
        super().activate()

    def come_to_rest(self) -> None:
        """Send the commands that lead to rest, one a period, and return after the last."""
        if not self.in_charge:
            return
        period = self._period / 1e9
        silence = (self._now() - self._sent_at) / 1e9
        if silence > _RESTED * self._settings.timeout:
            self._brake.rest()
        way = self._brake.way()
        if self._brake.needs_ramp:
            wait = period
            if silence > self._settings.timeout and self._intruders.may_be_guarded():
                # The guard has begun the same ramp, and to begin it anew would speed the arm up.
                ramp = list(way)
                way = iter(ramp[-1:])
                wait = self._settings.timeout + len(ramp) * period
            time.sleep(max(wait - silence, 0))
        send_ramp(way, period, self._send)
        self._brake.rest()
        if self._brake.last and self._running and not self.fault:
            self._learner.rest_on(self._brake.last)

    def send_safe(self) -> None:
        """Publish the safe command, unless the next steps have to lead there."""
        if self.in_charge and not self._brake.needs_ramp:
            send_ramp(self._brake.way(), 0.0, self._send)
            self._brake.rest()

    def _break_off(self, reason: str) -> None:
        self.come_to_rest()  # first, so that the ramp follows the last command with no gap
        if self._running and not self.fault:
            self._learner.interrupt(reason)

    def _retime(self) -> None:
        super()._retime()
        self._brake.retime(self._period / 1e9)

    def _use(self, sample: Sample) -> None:
        if self.steering.is_astray:
            pose = np.array(sample.values)[self._joints]
            if not self._obstacle():
                is_held = self._is_position and self._meet(pose, _SAG)
                self._stay(self._learner.safe_command if is_held else pose)
            elif self._is_position and not self._returned:
                self._meet(pose, _MOVED)
        super()._use(sample)

    def _meet(self, pose: Array, share: float) -> bool:
        """Say whether the command still holds the arm at `pose`. If not, put it there."""
        last = self._brake.last
        if last and (self._brake.needs_ramp or (abs(last - pose) <= share * self._limit).all()):
            return True
        self._brake.forget()
        self._learner.rest_on(pose)
        return False

    def _stay(self, pose: Array) -> None:
        low, high = self._settings.command_range()
        outside = np.abs(pose - np.clip(pose, low, high)) > _SAG * self._limit
        if self._is_position and outside.any():
            index = int(outside.argmax())
            self._learner.stop(
                f"{self._settings.state[self._joints[index]]} is at {pose[index]:.4g}, outside "
                f"its command's range of {low[index]:g} to {high[index]:g}"
            )
            return
        setpoint = np.zeros(self._settings.n)
        setpoint[self._joints] = pose
        self.steering.stay_at(setpoint)

    def _is_at_rest(self) -> bool:
        return not self._brake.needs_ramp

    def _give_back(self) -> None:
        super()._give_back()
        if self._is_position:
            self._brake.forget()

    def _send(self, command: list[float]) -> None:
        # While another controller has the joints, our position goes out of date.
        if self._is_position and self._returned and self.steering.is_astray:
            return
        self._sent_at = self._now()  # before the send, so that a hang after it counts as silence
        super()._send(command)
        self._brake.note(command)

    def _safe_command(self) -> list[float]:
        self.come_to_rest()
        return list(self._brake.last or self._settings.safe_command)
