"""`arslo sim`: the controller and a simulated plant, as two processes over DDS."""

import argparse
import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from arslo_ros.cli.sim.report import write_results
from arslo_ros.cli.sim.text import live_progress, summary_lines
from arslo_ros.errors import SettingsError
from arslo_ros.launching.outcome import SimOutcome
from arslo_ros.launching.outputs import checked_output, unused_name
from arslo_ros.launching.sim_programs import REALTIME_SECONDS, SimRun, plan_run, plant_for
from arslo_ros.nodes.programs import require_ros
from arslo_ros.plants.options import ARM_FLAGS, IMPERFECTIONS, PLANTS, WORLDS, PlantOptions
from arslo_ros.settings.text import printable

__all__ = ["add_arguments", "run"]

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_SINGLE_NUMBERS: dict[str, Any] = {"mass_error": (float, "SHARE"), "payload": (float, "KG")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's flags."""
    parser.epilog = (
        "Exit status: 0; 1 if the controller stopped, the plant diverged or a node failed; 2 for "
        "bad input; 130 after Ctrl-C, which still gives the summary so far. After a stop, a "
        "recording may have a few more steps than the summary. A recording in real time ends with "
        "a fallback for a stale state, because the plant has ended."
    )
    add = parser.add_argument
    add(
        "--plant",
        metavar="NAME",
        help=f"one of {', '.join(PLANTS + WORLDS)}; or an MJCF, URDF, SDF or plant file "
        "(default: the rough_a and rough_b of a robot's --config, or else cartpole)",
    )
    add("--config", metavar="FILE", help="controller settings, on top of the plant's defaults")
    add(
        "--steps",
        type=int,
        metavar="N",
        help="how many steps to run; 0 runs until Ctrl-C (default: the plant's; "
        f"{REALTIME_SECONDS} s in real time)",
    )
    add(
        "--seed",
        type=int,
        metavar="S",
        help="the seed of the disturbances and of the controller's noise",
    )
    add("--rho-bar", type=float, metavar="R", help="the parameter ρ̄ of ARSLO⁺, in [0, 8)")
    add(
        "--realtime",
        action="store_true",
        help="run the plant in real time, without waiting for each command",
    )
    add(
        "--move",
        action=argparse.BooleanOptionalAction,
        help="follow a moving reference, or hold the setpoint (default: the plant's choice)",
    )
    add("--record", metavar="DIR", help="write a bag into this new folder")
    add(
        "--plot",
        metavar="FILE",
        help="the plot to write, as PNG, SVG or PDF (default: a new arslo_sim*.png)",
    )
    add("--report", metavar="FILE", help="write the HTML report of `arslo analyze` too")
    add(
        "--law",
        metavar="FILE",
        help="the file for the exported law (default: a new arslo_sim*.json)",
    )
    add(
        "--json",
        action="store_true",
        help="print one JSON object, and write only the files that you name",
    )
    group = parser.add_argument_group("imperfections of the plant")
    for name, kind, metavar in zip(
        IMPERFECTIONS,
        (int, numbers, float, int, float, float, numbers, numbers, numbers, numbers),
        ("N", "A,B,…", "SHARE", "STEP", "FACTOR", "KG", "A,B,…", "A,B,…", "SECONDS", "A,B,…"),
        strict=True,
    ):
        meaning = PlantOptions.model_fields[name].description
        group.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=meaning)
    add = parser.add_argument_group(
        "an arm and its job",
        "For a URDF whose configuration has urdf or interface. What is not given here or above is "
        "assumed from the arm's size.",
    ).add_argument
    add("--job", metavar="FILE", help="a CSV file or bag of trajectories (default: random moves)")
    add("--job-topic", metavar="TOPIC", help="the bag's JointTrajectory or JointState topic")
    for name in ARM_FLAGS:
        kind, metavar = _SINGLE_NUMBERS.get(name, (numbers, "A,B,…"))
        meaning = str(PlantOptions.model_fields[name].description).removeprefix("Arm: ")
        add(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=meaning)


def numbers(text: str) -> float | list[float]:
    """Read one number, or several with commas between them."""
    values = [float(item) for item in text.strip("[]() ").split(",")]
    return values if len(values) > 1 else values[0]


def run(arguments: argparse.Namespace) -> int:
    """Return 0; or 1 if the controller stopped or a program failed; or 130 after Ctrl-C."""
    planned = plan_run(
        arguments.plant or plant_for(arguments.config),
        config=arguments.config,
        rho_bar=arguments.rho_bar,
        seed=arguments.seed,
        steps=arguments.steps,
        realtime=arguments.realtime,
        record=arguments.record,
        move=arguments.move,
        imperfections={name: getattr(arguments, name) for name in (*IMPERFECTIONS, *ARM_FLAGS)},
        job=arguments.job,
        job_topic=arguments.job_topic,
    )
    plot = checked_output("--plot", arguments.plot, _PLOT_SUFFIXES) if arguments.plot else None
    if arguments.report:
        report = checked_output("--report", arguments.report, (".html", ".htm"))
        planned = replace(planned, report=report)
    if arguments.law or not arguments.json:
        planned = replace(planned, law=_law_file(arguments.law))
    _warn_of_a_late_change(planned)
    for warning in planned.warnings:
        print(printable(f"arslo sim: warning: {warning}"), file=sys.stderr)
    require_ros()
    from arslo_ros.launching.supervision import simulate

    with tempfile.TemporaryDirectory(prefix="arslo_sim_") as folder:
        with live_progress(planned) as show:
            outcome = simulate(planned, Path(folder), show)
        if outcome.failure:
            print(printable(f"arslo sim: {outcome.failure}"), file=sys.stderr)
        if arguments.json:
            print(json.dumps(outcome.summary(), allow_nan=False), flush=True)
        elif outcome.score.steps:
            print(printable("\n".join(summary_lines(outcome))), flush=True)
        notes = sys.stderr if arguments.json else sys.stdout
        if outcome.score.steps and (plot or not arguments.json):
            print(_plot(outcome, plot or unused_name(".png")), file=notes)
        for line in write_results(outcome, Path(folder)) if outcome.score.steps else ():
            print(printable(line), file=notes)
    return 130 if outcome.interrupted else int(outcome.failure is not None)


def _law_file(name: str | None) -> Path:
    """A law of a simulated plant must never replace that of a robot."""
    path = checked_output("--law", name, (".json",)) if name else unused_name(".json")
    if path.exists():
        raise SettingsError(f"--law: {name} exists already; name a new file")
    return path


def _warn_of_a_late_change(planned: SimRun) -> None:
    change_at = planned.simulation.options.change_at
    if change_at is not None and 0 < planned.steps <= change_at:
        print(
            f"arslo sim: warning: the change at step {change_at} never happens, as the run has "
            f"{planned.steps} steps. Raise --steps or lower --change-at.",
            file=sys.stderr,
        )


def _plot(outcome: SimOutcome, path: Path) -> str:
    from arslo_ros.cli.sim.arm_plot import draw_arm
    from arslo_ros.cli.sim.plot import draw

    try:
        (draw_arm if outcome.run.simulation.job else draw)(outcome).savefig(path, dpi=110)
    except OSError as error:
        return f"No plot: {path} cannot be written ({error.strerror}). Name another with --plot."
    return f"Plot: {path}"
