"""A law from a recording, as an owner would get it.

Today's controller runs the same true arm at another job of the same length, into a CSV file. The
law that `arslo analyze` makes of that is exported, and then runs the trial's job with no learner.
If it gives none, today's controller stays. A law from shadow mode is learned during that other job.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from arslo_ros import Arslo, load_law
from arslo_ros.analysis.arms import law_from
from arslo_ros.arrays import Array
from arslo_ros.benchmark.arms.product import drafted
from arslo_ros.benchmark.arms.rivals import todays_law
from arslo_ros.benchmark.arms.trial import ArmTestbed, JobErrors, Law, Stopped
from arslo_ros.errors import RecordingError
from arslo_ros.recordings.arms.track import Hints, read_track
from arslo_ros.settings.files import load_settings

__all__ = [
    "FROM_RECORDING",
    "FROM_SHADOW",
    "exported_law",
    "recorded",
    "run_from_recording",
    "run_from_shadow",
]

FROM_RECORDING = "arslo_recording"
FROM_SHADOW = "arslo_shadow"


def recorded(trial: ArmTestbed, law: Law, path: Path) -> Path:
    """Write what a logger would see of `law`: each joint's position, reference and command."""
    joints = trial.arm.joints
    rows = []

    def logged(step: int, state: Array) -> Array:
        command = law(step, state)
        rows.append(np.r_[step * trial.spec.period, state[: len(joints)], trial.q[step], command])
        return command

    trial.run(logged)
    names = [f"{joint}.{kind}" for kind in ("position", "reference", "command") for joint in joints]
    np.savetxt(path, rows, "%.10g", ",", header=",".join(["time", *names]), comments="")
    return path


def exported_law(trial: ArmTestbed, path: Path) -> Law:
    """Return the law in a file. It is told only each step's setpoint."""
    exported = load_law(path)

    def law(step: int, state: Array) -> Array:
        exported.setpoint = trial.reference[step]
        command = exported.step(state)
        if exported.phase == "stopped":
            raise Stopped("the exported law fell back or stopped at a limit")
        return command

    return law


def run_from_recording(trial: ArmTestbed) -> JobErrors:
    """Return what came of the law, with the share of today's error that it was said to leave."""
    settings = load_settings(drafted(trial))
    earlier = trial.at_another_job()
    log = recorded(earlier, todays_law(earlier), trial.urdf.with_suffix(".csv"))
    try:
        found = law_from(read_track(log, settings, Hints()), settings)
    except RecordingError:
        found = None
    if not (found and found.controller and found.outcome.errors and found.outcome.is_worth_keeping):
        return trial.run(todays_law(trial))
    found.controller.export(path := trial.urdf.with_suffix(".json"))
    before, after = found.outcome.errors.found[:2]
    return replace(trial.run(exported_law(trial, path)), predicted=after.plain / before.plain)


def run_from_shadow(trial: ArmTestbed) -> JobErrors:
    """Return what came of the law that the library learned by watching today's controller."""
    controller = Arslo.from_file(drafted(trial))
    earlier = trial.at_another_job()
    today = todays_law(earlier)

    def watched(step: int, state: Array) -> Array:
        command = today(step, state)
        controller.setpoint = earlier.reference[step]
        controller.observe(state, command)
        return command

    earlier.run(watched)
    controller.export(path := trial.urdf.with_suffix(".json"))
    return trial.run(exported_law(trial, path))
