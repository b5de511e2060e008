"""`arslo analyze`: what a bag or a CSV file says about the plant and its controller.

With an arm's configuration, a recording of today's controller gives a law. --after compares two.

A bag of this controller carries its configuration, so any option but --json, --time and --time-unit
starts an analysis. Another recording with no signals named is only listed, with a warning that
names the options that were not used.

If a run of this controller ended in a stop, the verdict begins with it, and what follows is left
out of the fit and the plots. A stop that a reset undid, or one in shadow mode, cuts nothing.
"""

import argparse
import json
import math
import re
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from arslo_ros.analysis.analyze import Findings, analyze
from arslo_ros.analysis.controller.log import ControllerLog, read_log
from arslo_ros.analysis.inventory import list_bag, list_csv
from arslo_ros.analysis.report.run.assessment import assess
from arslo_ros.analysis.request import AnalysisRequest
from arslo_ros.analysis.warm_start import learn_from
from arslo_ros.analysis.wording import json_values
from arslo_ros.cli.analyze import arm
from arslo_ros.cli.analyze.outputs import check_outputs, write_page
from arslo_ros.cli.analyze.own_run import Simulated, controller_of, offer
from arslo_ros.cli.analyze.text import show_findings, show_inventory, show_outcome
from arslo_ros.errors import ArsloError, RecordingError, SettingsError
from arslo_ros.recordings import tables
from arslo_ros.recordings.bag import Bag, is_bag
from arslo_ros.recordings.reading import read_samples
from arslo_ros.recordings.tables.layout import TIME_UNITS
from arslo_ros.settings.files import read_mapping
from arslo_ros.settings.text import printable

_OTHER_SIGNALS = "The recorded controller ran on other signals, or at another period."
_ANALYSIS_OPTIONS = (
    *("state_cost", "input_cost", "period", "history", "stability_margin"),
    *("start", "end", "force"),
)
_TIME_UNITS = ("s", "ms", "us", "ns", "min", "h")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options. Those named after a setting override the configuration."""
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "\n".join(filter(None, (tables.__doc__, json_values.__doc__)))
    add = parser.add_argument
    add("recording", type=Path, help="a bag (its folder, or one file), a table or a data set")
    add("--config", type=Path, metavar="FILE", help="a node's YAML; only the signals are required")
    names: dict[str, Any] = {"type": _split, "action": "extend"}
    add("--state", **names, metavar="A,B", help="states: topic:field paths, or a CSV's columns")
    add("--input", **names, metavar="U", dest="inputs", help="commands, named in the same way")
    add("--state-cost", type=_split, metavar="Q", help="Q: one number, or its diagonal; 0 is fine")
    add("--input-cost", type=_split, metavar="R", help="R: one number, or its diagonal")
    add("--period", metavar="SECONDS", help="unless given, that of the slowest state")
    add("--history", metavar="N", help="past steps in the model; unless given, the data choose")
    add("--time", "--time-column", metavar="NAME", help='a CSV column: NAME, "NAME (ms)", SEC,NSEC')
    add("--time-unit", choices=_TIME_UNITS, help="that column's unit, if its name gives none")
    add("--stability-margin", metavar="DISK", help="the disk margin to aim for (default 0.5)")
    add("--start", type=float, metavar="SECONDS", help="leave out what is earlier")
    add("--end", type=float, metavar="SECONDS", help="leave out what is later")
    add(
        "--report",
        type=Path,
        metavar="FILE",
        help="write an HTML report, or replace an earlier one",
    )
    add("--checkpoint", type=Path, metavar="FILE", help="write a warm start for the node")
    add("--law", type=Path, metavar="FILE", help="write the exported law of an arm, or of a run")
    add(
        "--force",
        action="store_true",
        default=None,
        help="replace other files, but never the input",
    )
    add("--json", action="store_true", help="print one JSON object")
    add = parser.add_argument_group(
        "an arm", "For a configuration with urdf or interface. Signals are found by joint name."
    ).add_argument
    add("--after", type=Path, metavar="RECORDING", help="compare this later one with the first")
    add("--topic", help="the controller_state to read, if the bag has several")
    add("--reference", **names, metavar="A,B", help="the positions that were asked for")
    add("--degrees", action="store_true", help="the recording's angles are in degrees")
    add(
        "--input-scale",
        type=_scales,
        metavar="A,B",
        help="factors on the inputs, such as each joint's effort for one ampere",
    )


def run(arguments: argparse.Namespace, simulated: Simulated | None = None) -> int:
    """List or analyse the recording. Data that cannot tell are a result, not an error."""
    try:
        check_outputs(arguments)
        # BLAS threads stall each other on a busy core.
        with arm.opened(arguments.recording) as source, threadpool_limits(1):
            bag = source if isinstance(source, Bag) else None
            for option in ("--time", "--time-unit"):
                if bag and getattr(arguments, option[2:].replace("-", "_")):
                    print(f"Not used: {option}, which is for CSV files.", file=sys.stderr)
            log = read_log(bag) if bag else None
            if arm.is_for_an_arm(arguments, source, log):
                return arm.run(arguments, source)
            request = _request(arguments, log)
            if request is None:
                return _list(bag, arguments)
            _tell(_analyze_until_stop(source, request, log), arguments, simulated)
    except ArsloError as error:
        raise type(error)(printable(str(error))) from None
    return 0


def _tell(findings: Findings, arguments: argparse.Namespace, simulated: Simulated | None) -> None:
    """Write the files that were asked for, and print the result."""
    log = findings.log
    outcome = None
    written = []
    if log or arguments.report:
        assessment = assess(findings, simulated.twin if simulated else None)
        outcome = assessment.outcome
    if log and outcome:
        outcome = simulated.offer(outcome) if simulated else offer(outcome, log, arguments)
    has_law, is_arm = bool(outcome and outcome.is_worth_keeping), log and log.settings.is_arm
    if arguments.report:
        from arslo_ros.analysis.report.page import render_report  # it loads matplotlib

        name, assessment = arguments.recording.resolve().name, assessment._replace(outcome=outcome)
        page = render_report(findings, assessment, name, has_law=has_law)
        written.append(write_page(arguments.report, page))
    if arguments.law or (is_arm and arguments.checkpoint):
        if not (log and outcome and has_law):
            reason = f"{outcome.headline} {outcome.next_step}" if outcome else _OTHER_SIGNALS
            raise RecordingError(f"no law is written. {reason}".rstrip())
        controller = controller_of(log)
        if arguments.law:
            controller.export(arguments.law)
        if is_arm and arguments.checkpoint:
            controller.save(arguments.checkpoint)
            written.append(f"The run's checkpoint is in {arguments.checkpoint}.")
    if arguments.checkpoint and not is_arm:
        written += _write_warm_start(findings, arguments)
    if arguments.json:
        result = json_values.to_json(findings) | {"outcome": outcome and outcome.to_json()}
        print(json.dumps(result, allow_nan=False))
    elif outcome and is_arm:
        show_outcome(outcome)
    else:
        if outcome:
            show_outcome(outcome)
            print("\nWhat the recording says of the plant")
        show_findings(findings, has_law=has_law)
    for line in written:
        print(printable(line), file=sys.stderr if arguments.json else sys.stdout)


def _scales(text: str) -> list[float]:
    scales = [float(part) for part in _split(text)]
    if not all(math.isfinite(scale) and scale for scale in scales):
        raise ValueError(text)
    return scales


def _split(text: str) -> list[str]:
    """Split at commas, except those inside brackets."""
    return [part.strip() for part in re.split(r",(?![^(\[]*[)\]])", text.strip()) if part.strip()]


def _request(arguments: argparse.Namespace, log: ControllerLog | None) -> AnalysisRequest | None:
    """Join the flags with the configuration, or else with the one that the bag recorded."""
    flags: dict[str, Any] = {"state": arguments.state, "command": arguments.inputs}
    flags |= {"period": arguments.period, "history": arguments.history}
    flags["stability_margin"] = arguments.stability_margin
    for key in ("state_cost", "input_cost"):
        numbers = getattr(arguments, key)
        flags[key] = numbers[0] if numbers and len(numbers) == 1 else numbers
    flags = {key: value for key, value in flags.items() if value is not None}
    signals = [key for key in ("state", "command") if key in flags]
    outputs = arguments.report or arguments.checkpoint or arguments.law
    wanted = signals or outputs or _analysis_options(arguments)
    if arguments.config:
        given, source = read_mapping(arguments.config), str(arguments.config)
    elif log and wanted and all(flags[k] == getattr(log.settings, k) for k in signals):
        given, source = log.settings.model_dump(), f"the settings recorded in {arguments.recording}"
    elif len(signals) == 2:
        given, source = {}, "the options"
    elif signals or outputs:
        raise SettingsError(
            "name the signals with both --state and --input, or with --config. With no options, "
            "the recording's signals are listed."
        )
    else:
        return None
    window = (arguments.start or 0.0, math.inf if arguments.end is None else arguments.end)
    if not window[0] < window[1]:
        raise SettingsError("--start must be before --end.")
    if arguments.config and flags:
        source += ", with the options"
    # A warm start is bound to the node's signals, so a CSV's columns only stand for them.
    stand_in = arguments.checkpoint and arguments.config and not is_bag(arguments.recording)
    if stand_in:
        flags = {key: value for key, value in flags.items() if key not in signals}
    if "state_cost" in flags and not arguments.checkpoint:
        flags["tuning"] = "practical"  # the theory tuning's ban on zero weights binds no analysis
    request = AnalysisRequest.parse(
        given | flags,
        source,
        time_column=arguments.time,
        time_unit=TIME_UNITS.get(arguments.time_unit),
        window=window,
    )
    if arguments.checkpoint:
        _check_warm_start(request, given, source)
    return request.from_columns(arguments.state, arguments.inputs) if stand_in else request


def _analysis_options(arguments: argparse.Namespace) -> list[str]:
    """Name the options given that mean nothing to a listing."""
    given = (key for key in _ANALYSIS_OPTIONS if getattr(arguments, key) is not None)
    return [f"--{key.replace('_', '-')}" for key in given]


def _check_warm_start(request: AnalysisRequest, given: dict[str, Any], source: str) -> None:
    if not (request.has_gain and request.has_costs and request.selection.period):
        raise SettingsError(
            "--checkpoint needs the node's whole configuration, with period, initial_gain and "
            "costs: give it with --config."
        )
    if AnalysisRequest.parse(given, source).settings != request.settings:
        raise SettingsError(
            "--checkpoint: the options change the configuration, so the node would refuse the "
            "file. Make the change in the configuration."
        )


def _list(bag: Bag | None, arguments: argparse.Namespace) -> int:
    inventory = list_bag(bag) if bag else list_csv(arguments.recording, arguments.time)
    if unused := _analysis_options(arguments):
        inventory.warnings.insert(
            0, f"Not used: {', '.join(unused)}. An analysis needs --state and --input, or --config."
        )
    if arguments.json:
        print(json.dumps(asdict(inventory)))
    else:
        show_inventory(inventory, is_bag=bag is not None)
    return 0


def _analyze_until_stop(
    source: Bag | Path, request: AnalysisRequest, log: ControllerLog | None
) -> Findings:
    if not (log and log.stop):
        return _analyze(source, request, log)
    selection = replace(request.selection, until=log.stop.time)
    try:
        return _analyze(source, replace(request, selection=selection), log)
    except RecordingError as error:
        raise RecordingError(f"{log.stop} What follows is left out. {error}") from None


def _analyze(source: Bag | Path, request: AnalysisRequest, log: ControllerLog | None) -> Findings:
    stop = log.stop if log else None
    log = log if log and log.describes(request.selection) else None
    samples = log.read_samples(request.selection) if log else None
    if samples is None:
        samples = read_samples(source, request.selection)
    try:
        return analyze(samples, request, log, stop)
    except RecordingError as error:
        path = source.path if isinstance(source, Bag) else source
        raise RecordingError(f"{path}: {error}") from None


def _write_warm_start(findings: Findings, arguments: argparse.Namespace) -> list[str]:
    if findings.doubts:
        reason = f"{findings.stop or ''} {findings.doubts[0]}".lstrip()
        raise RecordingError(f"no checkpoint is written. {reason}")
    controller = learn_from(findings.samples, findings.request.settings)
    controller.save(arguments.checkpoint)
    selection, own = findings.request.selection, findings.request.settings
    pairs = zip(selection.state + selection.command, own.state + own.command, strict=True)
    written = [f"Column {name} stands for {signal}." for name, signal in pairs if name != signal]
    start = "skips warm-up"
    if controller.phase != "learning":
        start = "goes on with warm-up: these data do not yet certify the model's optimal gain"
    written.append(f"With `checkpoint: {arguments.checkpoint.resolve()}` the node {start}.")
    return written
