"""What a bag of this controller gives beyond its report: its law, and an arm's track."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.controller.log import ControllerLog
from arslo_ros.analysis.outcome import Headline
from arslo_ros.analysis.replay.rerun import reproduce
from arslo_ros.analysis.report.run.improvement import Twin
from arslo_ros.cli.analyze.outputs import command_with, with_law
from arslo_ros.cli.invocation import program
from arslo_ros.control.arslo import Arslo
from arslo_ros.errors import RecordingError
from arslo_ros.learning.arm.recorded import RecordedPiece
from arslo_ros.recordings.arms.sources import Source
from arslo_ros.recordings.arms.track import Track
from arslo_ros.recordings.samples import Selection
from arslo_ros.settings.model import Settings
from arslo_ros.settings.rules.arm import driven_states

__all__ = ["Simulated", "controller_of", "offer", "track_of"]

_LONGEST = 60_000  # steps of a track
_KEEP = "Keep today's controller, as this run shows no law that is better."


class Simulated(NamedTuple):
    """What a simulation knows beyond its bag: K0 on the same disturbances, and its law's file."""

    twin: Twin | None
    law: Path | None

    def offer(self, outcome: Headline) -> Headline:
        """Point at that file."""
        if not outcome.is_worth_keeping:
            return replace(outcome, next_step=_KEEP)
        if self.law is None:
            return replace(outcome, next_step="For the law, run the simulation with --law FILE.")
        step = with_law(outcome, self.law, "").next_step
        return replace(outcome, next_step=f"{step} It was learned on the simulated plant alone.")


def controller_of(log: ControllerLog) -> Arslo:
    """Repeat the run, and return the controller as it ended. Raises RecordingError."""
    replay = reproduce(log.recorded) if _is_repeatable(log) else None
    if not replay or replay.difference:
        raise RecordingError(
            "no law is written, as the run cannot be repeated from this bag: `arslo replay` says "
            "why. `arslo export` takes the law from the run's checkpoint."
        )
    return replay.controller


def offer(outcome: Headline, log: ControllerLog, arguments: argparse.Namespace) -> Headline:
    """Say how to get the run's law, if that is worth having and can be had."""
    if not outcome.is_worth_keeping:
        return replace(outcome, next_step=_KEEP)
    if arguments.law or (_is_repeatable(log) and not log.settings.checkpoint):
        return with_law(outcome, arguments.law, command_with(arguments, "--law", "law.json"))
    if log.settings.checkpoint:
        return with_law(outcome, None, f"{program()} export {arguments.config or 'CONFIG'}")
    step = "This bag cannot give the run's law. Give the next run a checkpoint, and export that."
    return replace(outcome, is_worth_keeping=False, next_step=step)


def track_of(log: ControllerLog, settings: Settings) -> Track:
    """Return the last quarter of the run, when it has learned the most. Raises RecordingError."""
    own, path = log.settings, Path(log.recorded.bag.path)
    samples = log.read_samples(Selection(own.state, own.command, own.period))
    if own.joints != settings.joints or samples is None or log.setpoints is None:
        raise RecordingError(
            f"{path}: it is no single run in which {', '.join(settings.joints)} move."
        )
    span = len(samples) - min(len(samples) // 4 + 1, _LONGEST), len(samples)
    time, linked, x, u = samples.block(*span)
    wanted = (log.references or log.setpoints).block(*span).x
    joints = driven_states(vars(own), own.n, own.m)
    cuts = 1 + np.flatnonzero(~linked[1:])
    parts = (np.split(each, cuts) for each in (x[:, joints], wanted[:, joints], u))
    pieces = [RecordedPiece(*each) for each in zip(*parts, strict=True)]
    note = f"Of {path.name}, a run of this controller, only the end is used: from {time[0]:.0f} s."
    source = Source([own.state[i] for i in joints], ["the controller's own"], warnings=[note])
    return Track(time[np.r_[0, cuts]].tolist(), pieces, own.period, source)


def _is_repeatable(log: ControllerLog) -> bool:
    runs = log.recorded.runs
    return log.first_step == runs[0].first_step and all(run.is_repeatable for run in runs)
