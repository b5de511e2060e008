"""A simulation whose processes `sim.launch.py` starts, beside one that watches them.

At the last step, or after Ctrl-C, it prints the summary and the paths of the law and the report.
The report needs a bag, which without `record` is a temporary one: for a run of hours, give
report:=none, which also writes no law.
"""

import json
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from arslo_ros.errors import SettingsError
from arslo_ros.launching.outputs import checked_output, unused_name
from arslo_ros.launching.sim_programs import SimRun, plan_run
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.model import Settings

__all__ = ["LAUNCH_ARGUMENTS", "WATCHER", "launch_commands", "plan_launch", "read_plan"]

WATCHER = "arslo_sim"
# Each with its default and its meaning.
LAUNCH_ARGUMENTS = {
    "plant": ("cartpole", "A shipped plant, or an MJCF, URDF, SDF or plant file."),
    "config": ("", "Controller settings, on top of the plant's defaults."),
    "rho_bar": ("", "ρ̄, in [0, 8), in place of the configuration's."),
    "seed": ("", "Seed of the disturbances and of the controller's noise."),
    "steps": ("", "0 runs until Ctrl-C. By default the plant's, or a minute of real time."),
    "realtime": (
        "false",
        ("true runs the plant in real time; false makes it wait for each command."),
    ),
    "record": ("", "A new folder for a bag of the run."),
    "move": ("", "true follows a moving reference; false holds the setpoint."),
    "job": ("", "A CSV file or a bag with an arm's trajectories, in place of random moves."),
    "report": ("", "The HTML file to write, or none. By default a new arslo_sim*.html here."),
}


def plan_launch(arguments: Mapping[str, str]) -> SimRun:
    """Do what `plan_run` does, for the texts of `LAUNCH_ARGUMENTS`."""

    def read(name: str, kind: type) -> Any:
        try:
            return (
                TypeAdapter(kind).validate_python(arguments[name]) if arguments.get(name) else None
            )
        except ValidationError:
            meaning = LAUNCH_ARGUMENTS[name][1]
            raise SettingsError(f"{name}: cannot be {arguments[name]!r}. {meaning}") from None

    report = _report(arguments.get("report", ""))
    run = plan_run(
        arguments["plant"],
        config=arguments["config"] or None,
        rho_bar=read("rho_bar", float),
        seed=read("seed", int),
        steps=read("steps", int),
        realtime=bool(read("realtime", bool)),
        record=arguments["record"],
        move=read("move", bool),
        job=arguments.get("job") or None,
    )
    return replace(run, report=report, law=report and unused_name(".json").absolute())


def launch_commands(arguments: Mapping[str, str], folder: Path) -> dict[str, list[str]]:
    """Write the run's files into `folder`, and return each program's command line."""
    run = plan_launch(arguments)
    commands = run.commands(folder, trace=str(folder / "trace"), watched=True)
    plan = {
        "programs": list(commands),
        "plant": run.simulation.name,
        "overrides": run.simulation.overrides | {"seed": run.simulation.seed},
        "settings": run.settings.model_dump(exclude_none=True),
        "steps": run.steps,
        "realtime": run.realtime,
        "paths": [path and str(path) for path in (run.record, run.report, run.law)],
    }
    (folder / "plan.json").write_text(json.dumps(plan), encoding="utf-8")
    return commands | {WATCHER: [sys.executable, "-m", "arslo_ros.cli.sim.watcher", str(folder)]}


def read_plan(folder: Path) -> tuple[SimRun, list[str]]:
    """Return the run that `launch_commands` wrote, and the names of its programs."""
    plan = json.loads((folder / "plan.json").read_text(encoding="utf-8"))
    simulation = Simulation(plan["plant"], **plan["overrides"])
    record, report, law = (path and Path(path) for path in plan["paths"])
    settings = Settings.parse(plan["settings"])
    run = SimRun(simulation, settings, plan["steps"], plan["realtime"], record, report, law=law)
    return run, plan["programs"]


def _report(text: str) -> Path | None:
    if text.lower() in ("none", "false"):
        return None
    return checked_output("report", text, (".html", ".htm")) if text else unused_name(".html")
