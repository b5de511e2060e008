"""LeRobot's episodes: a data set's folder, or one table of it.

`observation.state` has the positions, and `action` those that were asked for. The data set's
meta/info.json names their elements. Without it they are taken in the configuration's order.
"""

import json
from pathlib import Path
from typing import Any

from arslo_ros.errors import RecordingError
from arslo_ros.recordings.arms.sources import Source
from arslo_ros.settings.model import Settings
from arslo_ros.signals.paths import near

__all__ = ["in_episodes", "is_data_set", "is_episode"]

_FEATURES = ("observation.state", "action")
_INFO = Path("meta", "info.json")
_MOST_BYTES = 2**22
_DEPTH = 3  # a table is in data/chunk-N/


def is_data_set(path: Path) -> bool:
    """Whether this is the folder of a LeRobot data set."""
    return (path / _INFO).is_file()


def is_episode(columns: list[str]) -> bool:
    """Whether a table with these columns is LeRobot's."""
    return all(f"{feature}[0]" in columns for feature in _FEATURES)


def in_episodes(path: Path, settings: Settings) -> Source:
    """Return the elements of the arm's joints. Raises RecordingError."""
    if settings.interface != "position":
        raise RecordingError(
            f"{path}: LeRobot's actions are positions, and the configuration's interface is "
            f"{settings.interface}. Draft one with --interface position."
        )
    files = sorted(path.glob("data/**/*.parquet")) if path.is_dir() else [path]
    if not files:
        raise RecordingError(f"{path}: this data set has no Parquet file under data/.")
    folders = [path, *path.absolute().parents][: _DEPTH + 1]
    info = next((folder / _INFO for folder in folders if is_data_set(folder)), None)
    columns, warnings = [], []
    for feature in _FEATURES:
        names = _names(info, feature) if info else []
        places = [_place(info, feature, names, joint) for joint in settings.joints if names]
        columns.append([f"{feature}[{index}]" for index in places or range(settings.m)])
        if not names:
            warnings.append(f"Nothing names the elements of {feature}, so they are taken in order.")
    return Source(columns[0], columns[1], columns[1], files, True, warnings)


def _names(info: Path, feature: str) -> list[str]:
    """They are a list, a list in a list, or a list under a key such as "motors"."""
    try:
        if info.stat().st_size > _MOST_BYTES:
            raise ValueError(f"it is over {_MOST_BYTES >> 20} MiB")
        names: Any = json.loads(info.read_bytes())["features"][feature].get("names") or []
        groups = names.values() if isinstance(names, dict) else names
        return [str(n) for each in groups for n in (each if isinstance(each, list) else [each])]
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise RecordingError(f"{info}: the names of {feature} cannot be read ({error}).") from None


def _place(info: Path | None, feature: str, names: list[str], joint: str) -> int:
    plain = [name.removesuffix(".pos").removeprefix("main_") for name in names]
    for spelling in (joint, joint.removesuffix("_joint")):
        if spelling in plain:
            return plain.index(spelling)
    raise RecordingError(
        f"{info}: {feature} has no joint {joint!r}{near(joint, plain)}. Or name its elements in "
        "the configuration's order, with --state and --input."
    )
