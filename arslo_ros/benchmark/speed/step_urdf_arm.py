"""The arm with a URDF in `arslo bench step`: seven joints at pick-and-place, with a learned model.

The yardstick is computed torque as a user would write it: Pinocchio's `rnea` at the reference, and
a PD in NumPy. Both take turns on the same states, which MuJoCo gives under Arslo's commands.
"""

import time
from concurrent.futures import Future

import numpy as np

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.benchmark.arms.product import drafted
from arslo_ros.benchmark.arms.trial import ArmTestbed
from arslo_ros.learning.tuning import Solve, SolveOutcome
from arslo_ros.robot.dynamics import require_pinocchio

__all__ = ["ARM", "ARM_BLOCK", "UrdfArmLoop"]

ARM = "light7_effort"
ARM_BLOCK = 1000  # steps


class UrdfArmLoop:
    """Arslo as `arslo init` drafts it, told each step's setpoint, on a job of `steps`."""

    def __init__(self, trial: ArmTestbed, steps: int) -> None:
        self.controller = Arslo.from_file(drafted(trial), executor=self)
        self._simulation = trial.simulation()
        self._period = trial.spec.period
        assert self._simulation.job is not None
        self._job = self._simulation.job
        self._solves = 0
        self._job.at(np.array([steps * self._period]))  # planned now, so that its memory is flat
        self._pin = require_pinocchio()
        self._model = self._pin.buildModelFromXML(trial.arm.urdf)
        self._data = self._model.createData()
        self._kp, self._kd = np.array(trial.spec.kp), np.array(trial.spec.kd)

    def submit(self, solve: Solve, /) -> "Future[SolveOutcome]":
        """Run an update at once, and count it."""
        future: Future[SolveOutcome] = Future()
        self._solves += 1
        try:
            future.set_result(solve())
        except (ArithmeticError, ValueError) as error:
            future.set_exception(error)
        return future

    def timed_block(self) -> Array:
        """Run a block, and return the median and the mean µs of both laws in it.

        A step with an update in it is left out.
        """
        controller = self.controller
        simulation = self._simulation
        clock = time.perf_counter_ns
        q, v, a = self._job.at((simulation.steps + np.arange(ARM_BLOCK)) * self._period)
        spent = []
        for setpoint, *reference in zip(np.hstack((q, v)), q, v, a, strict=True):
            state = simulation.measure()
            solves = self._solves
            before = clock()
            assert state is not None
            start = clock()
            controller.setpoint = setpoint
            command = controller.step(state)
            middle = clock()
            self._computed_torque(state, *reference)
            end = clock()
            if self._solves == solves:
                spent.append((middle - start, end - middle, start - before))
            simulation.advance(command)
        nanoseconds = np.array(spent)
        microseconds = (nanoseconds[:, :2] - np.median(nanoseconds[:, 2])) / 1e3  # less the clock
        return np.array([np.median(microseconds, axis=0), microseconds.mean(axis=0)])

    def _computed_torque(self, state: Array, q: Array, v: Array, a: Array) -> Array:
        joints = len(q)
        feedback = self._kp * (q - state[:joints]) + self._kd * (v - state[joints:])
        return self._pin.rnea(self._model, self._data, q, v, a) + feedback
