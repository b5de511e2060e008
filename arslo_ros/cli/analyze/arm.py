"""`arslo analyze` with an arm's configuration: a law from a recording, or two side by side."""

import argparse
import json
import math
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from arslo_ros.analysis.arms import ArmFindings, compare_tracks, law_from
from arslo_ros.analysis.controller.log import ControllerLog, read_log
from arslo_ros.analysis.outcome import Headline
from arslo_ros.analysis.request import AnalysisRequest
from arslo_ros.cli.analyze.outputs import command_with, with_law, write_page
from arslo_ros.cli.analyze.own_run import track_of
from arslo_ros.cli.analyze.text import show_outcome
from arslo_ros.cli.export import law_beside
from arslo_ros.errors import RecordingError, SettingsError
from arslo_ros.recordings.arms.lerobot import is_data_set
from arslo_ros.recordings.arms.track import Hints, Track, find_source, read_track
from arslo_ros.recordings.bag import Bag, is_bag
from arslo_ros.recordings.tables.layout import TIME_UNITS
from arslo_ros.settings.files import load_settings, read_mapping
from arslo_ros.settings.model import Settings
from arslo_ros.settings.rules.arm import is_arm
from arslo_ros.settings.text import printable

__all__ = ["is_for_an_arm", "opened", "run"]

_ONLY_ARMS = ("after", "reference", "topic", "degrees", "input_scale")
_ONLY_LINEAR = ("state_cost", "input_cost", "period", "history", "stability_margin")


def opened(path: Path) -> Bag | nullcontext[Path]:
    """Return the recording for a `with` block: a bag, or else its path."""
    return Bag(path) if is_bag(path) and not is_data_set(path) else nullcontext(path)


def is_for_an_arm(
    arguments: argparse.Namespace, recording: Bag | Path, log: ControllerLog | None
) -> bool:
    """Say whether to read the recording as an arm's track. Raises SettingsError."""
    asked = [key for key in _ONLY_ARMS if getattr(arguments, key)]
    if arguments.law and not log:
        asked.append("law")
    if isinstance(recording, Path) and recording.is_dir():
        asked.append("config")
    if not (arguments.config and is_arm(read_mapping(arguments.config))):
        if asked:
            what = (
                "a LeRobot data set" if asked == ["config"] else f"--{asked[0]}".replace("_", "-")
            )
            raise SettingsError(
                f"{what} needs an arm's configuration, with urdf or interface: draft one with "
                "`arslo init`, and give it with --config."
            )
        return False
    if log and not log.settings.watched:
        return bool(asked)
    if asked or arguments.checkpoint or arguments.law:
        return True
    if arguments.state or arguments.inputs or any(getattr(arguments, k) for k in _ONLY_LINEAR):
        return False
    settings = AnalysisRequest.parse(read_mapping(arguments.config), str(arguments.config)).settings
    found = find_source(recording, settings, Hints())
    return bool(found.references or (found.files and found.commands != settings.command))


def run(arguments: argparse.Namespace, recording: Bag | Path) -> int:
    """Learn or compare, write what was asked for, and say it."""
    settings = load_settings(arguments.config)
    for key in _ONLY_LINEAR + (("law", "checkpoint") if arguments.after else ()):
        if getattr(arguments, key):
            cure = "leave --after out" if key not in _ONLY_LINEAR else "the configuration decides"
            raise SettingsError(f"--{key.replace('_', '-')} does not apply here: {cure}.")
    findings = _findings(arguments, recording, settings)
    findings = replace(findings, outcome=_with_next_step(findings.outcome, arguments))
    outcome, written = findings.outcome, []
    if arguments.report:
        from arslo_ros.analysis.report.page import render_arm_report  # it loads matplotlib

        names = (path.resolve().name for path in (arguments.recording, arguments.after) if path)
        written.append(
            write_page(arguments.report, render_arm_report(findings, " and ".join(names)))
        )
    if (arguments.law or arguments.checkpoint) and not outcome.is_worth_keeping:
        raise RecordingError(f"no law is written. {outcome.headline}")
    if arguments.law and findings.controller:
        findings.controller.export(arguments.law)
    if arguments.checkpoint and findings.controller:
        findings.controller.save(arguments.checkpoint)
        start = f"With `checkpoint: {arguments.checkpoint.resolve()}`"
        written.append(f"{start} the node begins with this law, and goes on to learn its feedback.")
    warnings = [text for track in findings.tracks for text in track.source.warnings]
    if arguments.json:
        print(json.dumps(_to_json(findings, warnings, arguments), allow_nan=False))
    else:
        show_outcome(replace(outcome, remarks=outcome.remarks + warnings))
    for line in written:
        print(printable(line), file=sys.stderr if arguments.json else sys.stdout)
    return 0


def _findings(
    arguments: argparse.Namespace, recording: Bag | Path, settings: Settings
) -> ArmFindings:
    window = (arguments.start or 0.0, math.inf if arguments.end is None else arguments.end)
    if not window[0] < window[1]:
        raise SettingsError("--start must be before --end.")
    hints = Hints(
        positions=arguments.state,
        references=arguments.reference,
        commands=arguments.inputs,
        topic=arguments.topic,
        in_degrees=bool(arguments.degrees),
        input_scale=arguments.input_scale,
        window=window,
        time_column=arguments.time,
        time_unit=TIME_UNITS.get(arguments.time_unit),
    )
    if arguments.after:
        tracks = [_measured(recording, settings, hints)]
        with opened(arguments.after) as later:
            tracks.append(
                _measured(later, settings, replace(hints, topic=None, window=Hints.window))
            )
    else:
        tracks = [read_track(recording, settings, hints)]
    try:
        return (
            compare_tracks(tracks, settings) if arguments.after else law_from(tracks[0], settings)
        )
    except RecordingError as error:
        names = " and ".join(str(path) for path in (arguments.recording, arguments.after) if path)
        raise RecordingError(f"{names}: {error}") from None


def _measured(recording: Bag | Path, settings: Settings, hints: Hints) -> Track:
    """Return the track of any controller. Ours has its reference on a topic of its own."""
    log = read_log(recording) if isinstance(recording, Bag) else None
    if log and not log.settings.shadow:
        return track_of(log, settings)
    return read_track(recording, settings, replace(hints, with_commands=False))


def _with_next_step(outcome: Headline, arguments: argparse.Namespace) -> Headline:
    if arguments.after:
        choice = (
            "Keep the controller of the second"
            if outcome.is_worth_keeping
            else "Go back to that of the first"
        )
        return replace(outcome, next_step=f"{choice} recording.")
    if not outcome.is_worth_keeping:
        step = "Keep today's controller. Check the URDF and the gains, or record more varied moves."
        return replace(outcome, next_step=step)
    if not arguments.law:
        return with_law(
            outcome, None, command_with(arguments, "--law", law_beside(arguments.config))
        )
    step = with_law(outcome, arguments.law, "").next_step
    step += " Record the same job under it, and compare the two:"
    return replace(
        outcome, next_step=step, command=command_with(arguments, "--after", "NEW_RECORDING")
    )


def _to_json(
    findings: ArmFindings, warnings: list[str], arguments: argparse.Namespace
) -> dict[str, Any]:
    outcome, source = findings.outcome, findings.tracks[0].source
    return {
        "verdict": outcome.headline,
        "conclusive": outcome.is_worth_keeping,
        "warnings": warnings,
        "outcome": outcome.to_json(),
        "state": source.positions,
        "reference": source.references,
        "command": [] if arguments.after else source.commands,
        "samples": len(findings.tracks[0]),
        "period": findings.tracks[0].period,
        "law": arguments.law and str(arguments.law),
        "checkpoint": arguments.checkpoint and str(arguments.checkpoint),
    }
