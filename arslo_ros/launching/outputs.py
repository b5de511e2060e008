"""Where a simulation's plot and report go."""

from collections.abc import Sequence
from pathlib import Path

from arslo_ros.errors import SettingsError

__all__ = ["checked_output", "unused_name"]


def checked_output(option: str, name: str, suffixes: Sequence[str]) -> Path:
    """Return the path that the user gave for `option`. Raises SettingsError, before the run."""
    path = Path(name).expanduser()
    if path.suffix.lower() not in suffixes:
        raise SettingsError(f"{option}: {name} must end in one of {', '.join(suffixes)}")
    if not path.parent.is_dir():
        raise SettingsError(f"{option}: there is no folder {path.parent}")
    return path


def unused_name(suffix: str) -> Path:
    """Return `arslo_sim` with this suffix, or with the first number that is free."""
    path = Path(f"arslo_sim{suffix}")
    number = 1
    while path.exists():
        number += 1
        path = Path(f"arslo_sim_{number}{suffix}")
    return path
