"""One arm at one job. The seed fixes the true masses, the goals and the noise, whatever the law."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from arslo_ros.arrays import Array
from arslo_ros.benchmark.arms.spec import BenchArm, Spec
from arslo_ros.plants.arms.fitting import DRAG, MASS_ERROR
from arslo_ros.plants.arms.job import Job
from arslo_ros.plants.simulation import Simulation
from arslo_ros.robot.path_error import trace_of

__all__ = ["CHATTER", "ArmTestbed", "JobErrors", "Law", "Stopped", "plant_options_of", "trial_of"]

# From the step's number and the measured positions and velocities to the command.
Law = Callable[[int, Array], Array]

LOST = 0.35  # rad or m from the reference, at which a run has broken
CHATTER = 2.0  # % of a motor's limit from step to step, in RMS, above which a run chatters
REST = 0.125  # of the run, before the first move
HEADROOM = 0.8  # of the command's limits, which the job may use
LONGEST_DELAY = 0.25  # seconds that are taken out of the path error, at most
_ROUNDING = 1.001  # on the command's limits
_CHECKED_EVERY = 100  # steps
_OTHER_JOB = 2**62  # added to a seed, which no run's own then equals


class Stopped(Exception):
    """A law raises this when its controller gives up."""


@dataclass(frozen=True)
class JobErrors:
    """Errors of the true joints, in mrad or mm. All are infinite if the run broke.

    Attributes:
        late: The RMS in the last quarter.
        path: The same, with the best constant delay taken out.
        whole: The RMS from the first move on.
        peak: The largest in the whole run.
        chatter: The RMS change of a motor's effort in one step, late, in % of its limit.
        broke: When and how; or empty.
        tool: The RMS at the tool in mm, in the whole run, while the reference moves.
        predicted: The share of today's `tool` that a law from a recording was said to leave.
    """

    late: float = math.inf
    path: float = math.inf
    whole: float = math.inf
    peak: float = math.inf
    chatter: float = math.inf
    broke: str = ""
    tool: float = math.inf
    predicted: float = math.nan


class ArmTestbed:
    """Each run starts the same simulation anew.

    Attributes:
        q: With `v` and `a`, the reference, a row a step. It goes on for a second after the run.
        reference: `q` and `v` side by side, as a state.
        plant: The true arm at its start, which only the expert may ask.
    """

    def __init__(self, arm: BenchArm, urdf: Path, seed: int, seconds: float) -> None:
        self.arm = arm
        self.spec = arm.spec
        self.urdf = urdf
        self.seed = seed
        self.steps = round(seconds / arm.spec.period)
        self._first_move = round(REST * self.steps)
        options = plant_options_of(arm.spec) | {"moving": arm.joints, "move_at": self._first_move}
        self._simulation = Simulation(str(urdf), seed=seed, **options)
        self.plant = self._simulation.arm
        job = self._simulation.job
        assert job is not None
        self._times = np.arange(0, seconds + 1, arm.spec.period)
        self._take_job(job)

    def at_another_job(self) -> "ArmTestbed":
        """Return the same true arm, with other goals."""
        other = copy(self)
        overrides = self._simulation.overrides
        job = Simulation(str(self.urdf), seed=self.seed + _OTHER_JOB, **overrides).job
        assert job is not None
        other._take_job(job)
        return other

    def simulation(self) -> Simulation:
        """Return a new simulation, at its start."""
        simulation = self._simulation.again()
        simulation.motion = simulation.job = self._job
        return simulation

    def run(self, law: Law, *, strict: bool = True) -> JobErrors:
        """Return what came of `law`. If `strict`, a command past the driver's limits breaks it."""
        simulation = self.simulation()
        joints = len(self.spec.home)
        plant = simulation.arm
        poses, efforts, commands = np.zeros((3, self.steps, joints))
        for first in range(0, self.steps, _CHECKED_EVERY):
            block = range(first, min(first + _CHECKED_EVERY, self.steps))
            for step in block:
                poses[step], efforts[step] = plant.state[:joints], plant.efforts
                reading = simulation.measure()
                assert reading is not None  # no message is lost here
                try:
                    commands[step] = command = law(step, reading)
                except Stopped as stop:
                    return self._broken(step, f"the controller stopped: {stop}")
                simulation.advance(command)
            errors = np.abs(poses[block] - self.q[block]).max(axis=1)
            if not errors.max() < LOST:
                return self._broken(
                    first + int(np.argmin(errors < LOST)),
                    "the arm moved too far from its reference",
                )
        return (strict and self._past_a_limit(commands)) or self._measured(poses, efforts)

    def _take_job(self, job: Job) -> None:
        self._job = job
        self.q, self.v, self.a = job.at(self._times)
        self.reference = np.hstack((self.q, self.v))

    def _broken(self, step: int, cause: str) -> JobErrors:
        return JobErrors(broke=f"at {step * self.spec.period:.1f} s, {cause}")

    def _past_a_limit(self, commands: Array) -> JobErrors | None:
        spec = self.spec
        sent = np.vstack((np.tile(spec.home, (3, 1)), commands))
        for order, name in ((2, "acceleration"), (3, "jerk")):
            limit = getattr(spec, f"{name}_limit") or math.inf
            peaks = np.abs(np.diff(sent, order, axis=0)).max(axis=1) / spec.period**order
            if (beyond := np.flatnonzero(peaks > _ROUNDING * limit)).size:
                return self._broken(int(beyond[0]), f"a command exceeded the {name} limit")
        return None

    def _measured(self, poses: Array, efforts: Array) -> JobErrors:
        errors = poses - self.q[: self.steps]
        late = np.arange(3 * self.steps // 4, self.steps)

        def behind(delay: float) -> float:
            return _rms(poses[late] - self._job.at(late * self.spec.period - delay)[0])

        best = minimize_scalar(behind, bounds=(0, LONGEST_DELAY), options={"xatol": 1e-5})
        changes = np.diff(efforts[late], axis=0) / self.spec.effort
        chain, period = self.plant.sizes.chain, self.spec.period
        trace = trace_of(chain, period, period * np.arange(self.steps), poses, self.q[: self.steps])
        return JobErrors(
            tool=trace.error.plain if trace else math.inf,
            late=1e3 * _rms(errors[late]),
            path=1e3 * min(float(best.fun), behind(0.0)),
            whole=1e3 * _rms(errors[self._first_move :]),
            peak=1e3 * float(np.abs(errors).max()),
            chatter=100 * max(map(_rms, changes.T)),
        )


@contextmanager
def trial_of(arm: BenchArm, seed: int, seconds: float) -> Iterator[ArmTestbed]:
    """Yield the trial, while its URDF is a file."""
    with TemporaryDirectory(prefix="arslo_arm_") as folder:
        urdf = Path(folder, f"{arm.name}.urdf")
        urdf.write_text(arm.urdf, encoding="utf-8")
        yield ArmTestbed(arm, urdf, seed, seconds)


def plant_options_of(spec: Spec) -> dict[str, Any]:
    """Return the keys of `Simulation` that give this arm and its job."""
    home = np.array(spec.home)
    still = [0.0] * len(spec.home)
    has_servo = spec.interface != "effort"
    return {
        "interface": spec.interface,
        "period": spec.period,
        "delay": spec.delay,
        "lag": spec.lag,
        "gravity": not spec.gravity_compensated,
        "start": spec.home + still,
        "mass_error": MASS_ERROR,
        "mass_scale": spec.mass_scale,
        "armature": spec.armature,
        "friction": spec.coulomb,
        "viscous_friction": spec.viscous,
        "effort_limit": spec.effort,
        "servo_stiffness": spec.servo_kp if has_servo else None,
        "servo_damping": spec.servo_kd if has_servo else None,
        "disturbance": 0.0,
        "gust": DRAG * np.array(spec.coulomb),
        "encoder": spec.encoder,
        "differenced": spec.velocity_noise is None,
        "sensor_noise": still + [spec.velocity_noise or 0.0] * len(home),
        "move": True,
        "payload": spec.payload,
        "speed": spec.speed,
        "acceleration": spec.acceleration_limit and HEADROOM * spec.acceleration_limit,
        "jerk": spec.jerk_limit and HEADROOM * spec.jerk_limit,
        "job_min": home - spec.reach,
        "job_max": home + spec.reach,
    }


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
