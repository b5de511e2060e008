"""A joint that follows a smooth path under its own fast servo, as a slower logger sees it.

Each seed draws the joint, its drive, the logger and the path. The log's command is the measured
current at the instant of each row, in units of torque. A gain is judged in the servo's place, at
the logger's rate, on the joint without its dry friction, which would only hide an oscillation.
"""

import math

import numpy as np
from scipy.linalg import expm
from scipy.signal import lfilter

from arslo_ros.arrays import Array
from arslo_ros.benchmark.logs.verdict import LinearTruth, Verdict

__all__ = ["ServoedJoint"]

TICK = 0.001  # seconds: the servo's period
PATHS = ("sine", "harmonics", "moves", "trapezoids")
_STREAM = 0x736572766F


class ServoedJoint:
    """inertia · v̇ = torque − viscous · v − dry · sign v − weight · sin q + a slow load."""

    joints = 1
    is_stable = False
    follows_a_path = True

    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng([seed, _STREAM])

        def between(low: float, high: float) -> float:
            return low * (high / low) ** rng.random()

        self.inertia = inertia = between(0.02, 5)
        self.viscous = inertia / between(0.1, 3)
        self.dry = inertia * between(0.2, 6)
        self._weight = inertia * between(1, 10) * (rng.random() < 0.5)
        self._load = self.dry * between(0.01, 0.3)
        self._current_noise = self.dry * between(0.02, 0.5) * (rng.random() < 0.85)
        self._count = math.tau / 2 ** int(rng.integers(16, 23))  # of the encoder
        self._lag, self._filter = between(0.0003, 0.0015), between(0.0005, 0.003)  # seconds
        self._bandwidth = math.tau * between(3, 18)  # of the servo
        self._has_integral = rng.random() < 0.5
        self._path = str(rng.choice(PATHS))
        self._ticks = int(rng.choice([4, 8, 10, 20]))
        self.period = self._ticks * TICK
        # The costs ask for a loop of 0.05 to 0.5 radians a period.
        stiffness = inertia * (between(0.05, 0.5) / self.period) ** 2
        self.Q, self.R = np.diag([1e4, between(1, 25)]), np.array([[1e4 / stiffness**2]])
        soft = 0.05 / self.period
        self.K0 = -inertia * np.array([[soft**2, 1.4 * soft]])
        self.excitation = np.array([2 * self.dry + 3 * self._current_noise])
        self.k0_bears_delay = self.judge(self.K0).bears_delay

    def record(self, K: Array, added: Array, seed: int) -> tuple[Array, Array]:
        """Return the log. The servo closes the loop, whatever `K` is, and adds `added`."""
        rng = np.random.default_rng(seed)
        time = TICK * np.arange(len(added) * self._ticks)
        path = _path(self._path, time, rng)
        pole = math.exp(-TICK / 0.3)
        gusts = lfilter([math.sqrt(1 - pole**2)], [1, -pole], rng.standard_normal(len(time)))
        extra = np.repeat(added[:, 0], self._ticks)
        drive = np.column_stack([path, np.gradient(path, TICK), extra, self._load * gusts])
        rows = np.array(self._run(drive.tolist()))[:: self._ticks]
        return rows[:, :2], rows[:, 2:] + self._current_noise * rng.standard_normal(added.shape)

    def judge(self, K: Array) -> Verdict:
        """Close the loop with `K` on the position and the filtered velocity."""
        rates = np.zeros((6, 6))  # q, filtered v, v, torque; then the command and the load
        rates[0, 2] = 1
        rates[1, [1, 2]] = np.array([-1, 1]) / self._filter
        rates[2, [2, 3, 5]] = np.array([-self.viscous, 1, 1]) / self.inertia
        rates[3, [3, 4]] = np.array([-1, 1]) / self._lag
        A, B, load = np.hsplit(expm(rates * self.period)[:4], [4, 5])
        return LinearTruth(A, B, load @ load.T, self.Q, self.R, 0).verdict(K, self.K0)

    def _run(self, drive: list[list[float]]) -> list[tuple[float, float, float]]:
        """Return the encoder, the drive's velocity and the torque at each tick."""
        inertia = self.inertia
        dry = self.dry
        count = self._count
        kp, kd = inertia * self._bandwidth**2, 1.4 * inertia * self._bandwidth
        ki = kp * self._bandwidth / 10 * self._has_integral
        follows, filters = (1 - math.exp(-TICK / each) for each in (self._lag, self._filter))
        q, v = drive[0][:2]
        last = q - TICK * v
        speed = v
        torque = 0.0
        integral = 0.0
        rows = []
        for target, pace, extra, load in drive:
            reading = count * round(q / count)
            speed += filters * ((reading - last) / TICK - speed)
            last = reading
            integral += TICK * ki * (target - reading)
            command = kp * (target - reading) + kd * (pace - speed) + integral + extra
            torque += follows * (command - torque)
            rows.append((reading, speed, torque))
            force = torque + load - self.viscous * v - self._weight * math.sin(q)
            friction = min(max(force + inertia * v / TICK, -dry), dry)  # it can stop the joint
            change = TICK * (force - friction) / inertia
            q += TICK * (v + change / 2)
            v += change
        return rows


def _path(kind: str, time: Array, rng: np.random.Generator) -> Array:
    """Return positions within about a radian of zero."""
    size, seconds = rng.uniform(0.3, 1.1), rng.uniform(1, 4)  # of a move
    if kind == "sine":
        return -size * np.cos(math.pi * time / seconds)
    if kind == "harmonics":
        orders = np.arange(1, 9)
        phases = np.outer(time, orders) * math.pi / (3 * seconds) + rng.uniform(0, math.tau, 8)
        return size / 2 * np.sin(phases) @ (1 / orders)
    move, share = np.divmod(time / seconds, 1)
    share = np.minimum(1.2 * share, 1)  # a rest follows each move
    if kind == "moves":
        done = share**3 * (10 - 15 * share + 6 * share**2)
    else:
        ramps = np.maximum(share[:, None] - [0, 0.25, 0.75], 0) ** 2
        done = ramps @ [1, -1, -1] / 0.375
    goals = rng.uniform(-size, size, int(move[-1]) + 2)
    return goals[move.astype(int)] + done * np.diff(goals)[move.astype(int)]
