"""The large case of `arslo bench step`: a seven-joint linear arm, whose gain needs history.

It holds and swings in turn, 1000 steps each, and the CPU time of every update is taken. The plain
law has a gain as wide: it shifts its history, multiplies, adds ready-made noise and clips. While
following, it acts on x − r, with a feed-forward on r and the r before.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from itertools import cycle
from typing import Any

import numpy as np
import scipy.linalg

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.benchmark.speed.step_rival import PlainLaw
from arslo_ros.learning.tuning import Solve, SolveOutcome

JOINTS = 7
PERIOD, MOTOR_LAG = 0.005, 0.01  # seconds
INERTIA = np.array([1.0, 1.5, 0.8, 0.7, 0.15, 0.12, 0.1])  # kg·m²
COUPLING = 0.3  # the correlation of neighbours in the mass matrix
SENSOR_NOISE = np.repeat([2e-5, 5e-3], JOINTS)  # rad, then rad/s
SWING = 0.1  # rad
CYCLE = 1000  # steps of one swing, from rest to rest
TASKS = ("holding", "following")


class TimedArm:
    """Arslo with its limits on, which in turn holds the arm and swings it, for a cycle each."""

    def __init__(self) -> None:
        self._A, self._B, self._push = _arm()
        self._x = np.zeros(len(self._A))
        self._rng = np.random.default_rng(1)
        self._swing = _swing()
        self._cycles = 0
        self.update_seconds: list[float] = []
        options: dict[str, Any] = {
            "period": PERIOD,
            "excitation": 3 * INERTIA,
            "input_limit": 80 * INERTIA,
            "state_limit": np.repeat([0.7, 2.5], JOINTS),
        }
        K0 = -np.hstack((np.diag(40 * INERTIA), np.diag(6 * INERTIA)))
        Q = np.repeat([1e4, 25.0], JOINTS)
        R = 0.01 / INERTIA**2
        self.controller = Arslo(K0, Q, R, executor=self, **options)

    def submit(self, solve: Solve, /) -> "Future[SolveOutcome]":
        """Run an update at once, and note its CPU time."""
        future: Future[SolveOutcome] = Future()
        start = time.process_time()
        try:
            future.set_result(solve())
        except (ArithmeticError, ValueError) as error:
            future.set_exception(error)
        self.update_seconds.append(time.process_time() - start)
        return future

    def advance(self) -> None:
        """Run the next cycle."""
        self._run_cycle(self._answer)

    def timed_cycle(self) -> tuple[str, Array]:
        """Return the next cycle's task, and the median and the mean µs of both laws in it.

        A step with an update in it is left out. The plain law is given its noise ready-made.
        """
        controller = self.controller
        clock = time.perf_counter_ns
        updates = self.update_seconds
        plain = PlainLaw(controller.gain, controller.settings)
        noises = cycle(list(self._rng.standard_normal((CYCLE, JOINTS))))
        spent = []

        def both(x: Array, setpoint: Array | None) -> Array:
            noise = next(noises)
            solved = len(updates)
            before = clock()
            start = clock()
            if setpoint is not None:
                controller.setpoint = setpoint
            u = controller.step(x)
            middle = clock()
            plain.hold(x, noise) if setpoint is None else plain.follow(x, setpoint, noise)
            end = clock()
            if len(updates) == solved:
                spent.append((middle - start, end - middle, start - before))
            return u

        task = self._run_cycle(both)
        nanoseconds = np.array(spent)
        microseconds = (nanoseconds[:, :2] - np.median(nanoseconds[:, 2])) / 1e3  # less the clock
        return task, np.array([np.median(microseconds, axis=0), microseconds.mean(axis=0)])

    def _answer(self, x: Array, setpoint: Array | None) -> Array:
        if setpoint is not None:
            self.controller.setpoint = setpoint
        return self.controller.step(x)

    def _run_cycle(self, law: Callable[[Array, Array | None], Array]) -> str:
        task = TASKS[self._cycles % 2]
        self._cycles = self._cycles + 1
        pushes = self._rng.standard_normal((CYCLE, JOINTS)) @ self._push.T
        errors = self._rng.standard_normal((CYCLE, 2 * JOINTS)) * SENSOR_NOISE
        for push, error, setpoint in zip(pushes, errors, self._swing, strict=True):
            u = law(self._x[: 2 * JOINTS] + error, setpoint if task == "following" else None)
            self._x = self._A.dot(self._x) + self._B.dot(u) + push
        return task


def _arm() -> tuple[Array, Array, Array]:
    """Return A, B and the disturbance's factor, for [angles, rates, hidden motor torques]."""
    joints = np.arange(JOINTS)
    zero = np.zeros((JOINTS, JOINTS))
    one = np.eye(JOINTS)
    mass = COUPLING ** abs(joints - joints[:, None]) * np.sqrt(np.outer(INERTIA, INERTIA))
    mobility = np.linalg.inv(mass)
    flow = np.block(
        [
            [zero, one, zero, zero, zero],
            [zero, -0.5 * one, mobility, zero, mobility * INERTIA],
            [zero, zero, -one / MOTOR_LAG, one / MOTOR_LAG, zero],
            [np.zeros((2 * JOINTS, 5 * JOINTS))],
        ]
    )
    step = scipy.linalg.expm(PERIOD * flow)[: 3 * JOINTS]
    A, B, push = np.hsplit(step, [3 * JOINTS, 4 * JOINTS])
    return A.copy(), B.copy(), push.copy()


def _swing() -> Array:
    """Return a cycle of setpoints, in which joint j goes out and back 1 + j % 3 times."""
    speeds = math.tau / (CYCLE * PERIOD) * (1 + np.arange(JOINTS) % 3)
    turned = np.outer(PERIOD * np.arange(1, CYCLE + 1), speeds)
    return SWING * np.hstack((1 - np.cos(turned), speeds * np.sin(turned)))
