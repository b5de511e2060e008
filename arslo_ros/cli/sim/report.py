"""The files of a simulation: its exported law, and `arslo analyze`'s report of its recording."""

import argparse
import io
import math
from contextlib import redirect_stdout
from pathlib import Path

from arslo_ros.control.arslo import Arslo
from arslo_ros.errors import ArsloError
from arslo_ros.launching.outcome import SimOutcome
from arslo_ros.robot.path_error import LikeMotion, PathError

__all__ = ["write_results"]


def write_results(outcome: SimOutcome, folder: Path) -> list[str]:
    """Write the law and the report that the run was to give. Return a line on each."""
    run = outcome.run
    lines = []
    law = None
    if run.law and outcome.phase != "stopped" and not outcome.why_nothing_was_learned():
        try:
            controller = Arslo.from_settings(run.settings)
            controller.load(run.checkpoint(folder))
            controller.export(law := run.law)
            lines.append(f"Law: {law}")
        except ArsloError as error:
            law = None
            lines.append(f"No law: {error}")
    return [*lines, _report(outcome, run.bag(folder), run.report, law)] if run.report else lines


def _report(outcome: SimOutcome, bag: Path, report: Path, law: Path | None) -> str:
    """The report takes its comparison with K0 from the score, as the summary does."""
    from arslo_ros.analysis.report.run.improvement import Twin  # these are slow to import
    from arslo_ros.cli.analyze import command as analyze
    from arslo_ros.cli.analyze.own_run import Simulated

    score = outcome.score
    twin = None
    if math.isfinite(score.final_cost_over_initial()):
        twin = Twin(*score.final_costs()[:2].tolist())
        if outcome.run.simulation.job:
            own, today = (PathError(*errors.figures[:3]) for errors in score.tool_errors())
            twin = twin._replace(errors=LikeMotion(today, own))
    parser = argparse.ArgumentParser()
    analyze.add_arguments(parser)
    arguments = parser.parse_args([str(bag), f"--report={report}", "--force"])
    try:
        with redirect_stdout(io.StringIO()):
            analyze.run(arguments, Simulated(twin, law))
    except ArsloError as error:
        return f"No report: {error}"
    return f"Report: {report.absolute()}"
