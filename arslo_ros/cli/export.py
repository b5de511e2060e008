"""`arslo export`: write a configuration's validated law as one file, which runs with no learner."""

import argparse
import os
from pathlib import Path
from typing import Any

from arslo_ros.control.arslo import Arslo
from arslo_ros.control.checkpoints.file import read_checkpoint
from arslo_ros.errors import LawError, SettingsError
from arslo_ros.law.deployed.file import read_law
from arslo_ros.settings.files import load_settings
from arslo_ros.settings.text import printable

__all__ = ["add_arguments", "is_unlearned", "law_beside", "run"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("config", metavar="CONFIG", help="the YAML file of settings")
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="the file to write (default: CONFIG's name, with _law.json)",
    )
    add(
        "--checkpoint",
        metavar="FILE",
        help="the checkpoint to export (default: the configuration's)",
    )
    add("--force", action="store_true", help="replace the file, even if it has a learned law")


def law_beside(config: Path) -> Path:
    """Return the usual file for a configuration's law."""
    return config.with_name(f"{config.stem}_law.json")


def run(arguments: argparse.Namespace) -> int:
    """Write the law, and say what is in it."""
    settings = load_settings(arguments.config)
    output = Path(arguments.output or law_beside(Path(arguments.config))).expanduser()
    source = arguments.checkpoint
    if not source and settings.checkpoint and os.path.lexists(settings.checkpoint):
        source = settings.checkpoint
    controller = Arslo.from_settings(settings)
    if source:
        # A node may have gone over to a period that fits the rate of its states.
        identity = read_checkpoint(source).identity
        if identity.get("configured_period") == settings.period:
            controller = Arslo.from_file(arguments.config, period=identity["period"])
        controller.load(source)
    if os.path.lexists(output) and not (arguments.force or is_unlearned(output)):
        raise SettingsError(
            f"{output} exists already and may have a learned law, so nothing was written. Name "
            "another --output, or add --force to replace it."
        )
    controller.export(output)
    print(printable(_summary(output, read_law(output))))
    return 0


def is_unlearned(path: Path) -> bool:
    """Say whether a file is a law that any export could give again."""
    try:
        learned_on = read_law(path)["learned_on"]
    except LawError:
        return False
    return not (learned_on["has_gain"] or learned_on["has_model"])


def _summary(output: Path, content: dict[str, Any]) -> str:
    learned_on = content["learned_on"]
    joints = f" for {', '.join(content['joints'])}" if content["joints"] else ""
    head = (
        f"Wrote {output}: {content['interface']} commands{joints}, every {content['period']:g} s."
    )
    parts = {
        "a model of the arm": learned_on["has_model"],
        "a learned gain": learned_on["has_gain"],
    }
    if not (learned := " and ".join(name for name, has in parts.items() if has)):
        return f"{head}\nNothing has been learned, so this law is today's controller."
    trial = "" if learned_on["had_trial"] else " It has had no trial on the machine."
    return f"{head}\nIt has {learned}, from {learned_on['steps']} steps.{trial}"
