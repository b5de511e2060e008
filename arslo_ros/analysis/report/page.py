"""Puts the run and the plant on one page."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.report.course import survey
from arslo_ros.analysis.report.drawing import COLOURS, MOST_STRIPS
from arslo_ros.analysis.report.plant import describe_plant
from arslo_ros.analysis.report.run.part import describe_run

__all__ = ["render_report"]


def render_report(findings: Findings, name: str) -> str:
    """Return the page for the recording called `name`. All text in it is escaped."""
    course = survey(findings)
    run, timeline = describe_run(findings, course)
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    return environment.get_template("page.html.j2").render(
        name=name,
        findings=findings,
        duration=course.time[-1] - course.time[0],
        colours=COLOURS,
        most_strips=MOST_STRIPS,
        run=run,
        plant=describe_plant(findings, timeline, second=bool(run["log"] and run["log"]["paste"])),
    )
