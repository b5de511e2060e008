"""Writes the files of `arslo init`: all or none, and over no file unless the user says so."""

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from arslo_ros.errors import SettingsError
from arslo_ros.settings.text import printable

__all__ = ["refuse_to_overwrite", "write_files"]


def refuse_to_overwrite(files: list[tuple[Path, str]], urdf: str | None, *, force: bool) -> None:
    """Raise SettingsError if a file would be lost. In a terminal, ask first."""
    taken = {os.path.realpath(os.path.expanduser(urdf)): "the URDF that is read"} if urdf else {}
    for path, _ in files:
        if use := taken.get(os.path.realpath(path)):
            raise SettingsError(f"{path} is {use}. Give --output or --controllers another name.")
        taken[os.path.realpath(path)] = "needed for two files"
        if path.exists() and not path.is_file():
            raise SettingsError(f"{path} is not a plain file. Name another.")
        if not path.parent.is_dir():
            raise SettingsError(f"{path}: there is no folder {path.parent}. Make it first.")
    existing = [str(path) for path, _ in files if os.path.lexists(path)]
    if not existing or force:
        return
    names = " and ".join(existing)
    if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty():
        print(printable(f"Replace {names}? [y/N] "), end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() in ("y", "yes"):
            return
    verb = "exists" if len(existing) == 1 else "exist"
    raise SettingsError(
        f"{names} {verb} already, so nothing was written. Name another "
        "--output, or add --force to replace."
    )


def write_files(files: list[tuple[Path, str]]) -> None:
    """Write each beside its place, and move them in once all are whole. Raises SettingsError."""
    moves: list[tuple[Path, Path]] = []
    try:
        for path, text in files:
            target = Path(os.path.realpath(path))
            spare = target.with_name(f".arslo_{os.getpid()}_{len(moves)}")
            with open(spare, "x", encoding="utf-8", errors="replace") as file:
                moves.append((spare, target))
                file.write(text)
            with suppress(FileNotFoundError):
                shutil.copymode(target, spare)
        for spare, path in moves:
            os.replace(spare, path)
    except OSError as error:
        raise SettingsError(f"{path} cannot be written: {error.strerror}.") from None
    finally:
        for spare, _ in moves:
            spare.unlink(missing_ok=True)
