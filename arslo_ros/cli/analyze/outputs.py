"""The files that `arslo analyze` writes, and what it says to do next."""

import argparse
import os
import shlex
from dataclasses import replace
from pathlib import Path

from arslo_ros.analysis.outcome import Headline
from arslo_ros.cli.export import is_unlearned
from arslo_ros.cli.invocation import program
from arslo_ros.errors import SettingsError

__all__ = ["check_outputs", "command_with", "with_law", "write_page"]

_REPORT_MARK = b'<meta name="generator" content="arslo analyze">'
_OUTPUTS = ("report", "checkpoint", "law")
_REPEATED = ("config", "topic", "time", "time_unit", "start", "end", "state", "reference")


def check_outputs(arguments: argparse.Namespace) -> None:
    """Refuse, before the work, a file that cannot be written or that would lose something."""
    recordings = filter(None, (arguments.recording, arguments.after))
    folders = [path.parent if path.name == "metadata.yaml" else path for path in recordings]
    kept = [path.resolve() for path in (*folders, arguments.config) if path]
    taken: dict[Path, str] = {}
    for key in _OUTPUTS:
        if not (path := getattr(arguments, key)):
            continue
        if (other := taken.setdefault(path.resolve(), key)) != key:
            raise SettingsError(f"--{other} and --{key} name the same file.")
        if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            raise SettingsError(f"{path}: name a file in a folder that exists and can be written.")
        if not path.is_file() or not path.stat().st_size:
            continue
        if (key == "report" and _is_report(path)) or (key == "law" and is_unlearned(path)):
            continue
        if any(path.resolve().is_relative_to(each) for each in kept):
            raise SettingsError(f"{path} belongs to the input, which is never changed.")
        if not arguments.force:
            raise SettingsError(f"{path} exists. Name another file, or give --force to replace it.")


def write_page(path: Path, page: str) -> str:
    """Write the report, and return a line that says so."""
    try:
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise SettingsError(f"{path}: {error.strerror}.") from None
    return f"The report is in {path}."


def command_with(arguments: argparse.Namespace, *more: object) -> str:
    """Return the command that reads the recording in the same way, with `more` options."""
    given = {key: getattr(arguments, key) for key in _REPEATED}
    given |= {"input": arguments.inputs, "input_scale": arguments.input_scale}
    words = ["analyze", arguments.recording, *(["--degrees"] if arguments.degrees else [])]
    for key, value in given.items():
        if value is not None:
            text = ",".join(map(str, value)) if isinstance(value, list) else value
            words += [f"--{key.replace('_', '-')}", text]
    return f"{program()} {shlex.join(map(str, [*words, *more]))}"


def with_law(outcome: Headline, law: Path | None, command: str) -> Headline:
    """Point at the one result: the file `law`, or else the `command` that writes it."""
    if law is None:
        step = "Export the law. It is one file, with all of its feedback and feed-forward."
        return replace(outcome, next_step=step, command=command)
    step = f"The law is in {law}. Run it in the ros2_control plugin, or with load_law in Python."
    return replace(outcome, next_step=step)


def _is_report(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _REPORT_MARK in file.read(1000)
    except OSError:
        return False
