"""`arslo check`: validate a configuration, and say what the controller will do with it."""

import argparse
import math
import os
import sys
from collections.abc import Iterator

from arslo_ros.control.arslo import Arslo
from arslo_ros.errors import SettingsError
from arslo_ros.nodes.programs import require_ros
from arslo_ros.robot.doubts import listed, mass_doubts
from arslo_ros.robot.drivers import driver_of
from arslo_ros.robot.reading import read_robot
from arslo_ros.settings.files import load_settings, read_mapping
from arslo_ros.settings.listener import name_mismatch
from arslo_ros.settings.model import Settings
from arslo_ros.settings.review.behaviour import summarise
from arslo_ros.settings.review.cautions import cautions
from arslo_ros.settings.text import printable
from arslo_ros.signals.paths import SignalPath

__all__ = ["add_arguments", "run"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("config", metavar="CONFIG", help="the YAML file of settings")
    parser.add_argument(
        "--live",
        action="store_true",
        help="also check the running robot, sending no commands; exit with 1 on a problem",
    )
    parser.add_argument(
        "--wait",
        type=float,
        default=6.0,
        metavar="SECONDS",
        help="how long --live listens at most (default: %(default)g)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Print the description, then the findings of --live. Return 1 if they hold a problem."""
    if not 0 < arguments.wait < math.inf:
        raise SettingsError(f"--wait: got {arguments.wait:g}; give a number of seconds above 0")
    settings = load_settings(arguments.config)
    # With --live the listener itself is asked, and its word counts for more than its name.
    if not arguments.live and (fault := name_mismatch(settings)):
        raise SettingsError(
            f"{arguments.config}: {fault}. If it takes another interface than its name says, "
            "check it with --live."
        )
    notes = _signal_notes(settings, arguments.config) + _start_notes(settings)
    notes += [f"warning  {text}" for text in _urdf_cautions(settings)]
    _show(f"{arguments.config} is valid.", "", *summarise(settings))
    given = read_mapping(arguments.config)
    if notes := [f"warning  {text}" for text in cautions(settings, given)] + notes:
        _show("", *notes)
    return _check_live(settings, arguments.wait) if arguments.live else 0


def _signal_notes(settings: Settings, source: str) -> list[str]:
    """Raise SettingsError for a signal that is not topic:field, unless all are CSV columns."""
    if not any(":" in name or name.startswith("/") for name in settings.state + settings.command):
        return [
            (
                "warning  the signals are column names: `arslo analyze` can use this file, but the "
                "node cannot."
            )
        ]
    for key in ("state", "command"):
        for name in getattr(settings, key):
            try:
                SignalPath.parse(name)
            except SettingsError as error:
                raise SettingsError(f"{source}: {key}: {error}") from None
    return []


def _start_notes(settings: Settings) -> list[str]:
    """Start a controller as the node would, so that a bad checkpoint is refused here first."""
    controller = Arslo.from_settings(settings)
    notes = []
    if settings.checkpoint and os.path.lexists(settings.checkpoint):
        controller.load(settings.checkpoint)
        frozen = ", paused until resume" if controller.status()["frozen"] else ""
        notes.append(
            f"ok       the checkpoint resumes at step {controller.steps}, in {controller.phase}"
            + frozen
        )
    return notes + [f"warning  {text}" for text in controller.status()["warnings"]]


def _urdf_cautions(settings: Settings) -> Iterator[str]:
    if not settings.urdf:
        return
    robot = read_robot(settings.urdf)
    yield from mass_doubts(robot, settings.joints)
    offers = [robot.joints[name] for name in settings.joints if robot.joints[name].interfaces]
    if lacking := [joint.name for joint in offers if settings.interface not in joint.interfaces]:
        yield f"interface: the URDF offers no {settings.interface} for {listed(lacking)}."
    driver = driver_of(robot)
    adds_gravity = settings.interface == "effort" and not settings.gravity_compensated
    if driver.carries_weight and adds_gravity:
        yield (
            f"gravity_compensated: false, though the drives of {driver.maker} carry the robot's "
            "weight. With the URDF's gravity on top of theirs, the arm rises."
        )


def _check_live(settings: Settings, seconds: float) -> int:
    require_ros()
    from arslo_ros.nodes.preflight.survey import survey

    print(f"Listening for up to {seconds:g} s ...", file=sys.stderr)
    findings = survey(settings, seconds)
    problems = sum(finding.level == "problem" for finding in findings)
    verdict = f"Not ready: {problems} to fix." if problems else "The topics are ready."
    _show("", *(f"{level:8} {text}" for level, text in findings), "", verdict)
    return 1 if problems else 0


def _show(*lines: str) -> None:
    print(printable("\n".join(lines)), flush=True)
