"""The HTML report of a simulation, which is `arslo analyze`'s of its recording."""

import argparse
import io
from contextlib import redirect_stdout
from pathlib import Path

from arslo_ros.cli.analyze import command as analyze
from arslo_ros.errors import ArsloError

__all__ = ["write_report"]


def write_report(bag: Path, report: Path) -> str:
    """Return a line that says where the report is, or why there is none."""
    parser = argparse.ArgumentParser()
    analyze.add_arguments(parser)
    try:
        with redirect_stdout(io.StringIO()):
            analyze.run(parser.parse_args([str(bag), f"--report={report}", "--force"]))
    except ArsloError as error:
        return f"No report: {error}"
    return f"Report: {report.absolute()}"
