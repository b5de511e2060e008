"""Builds a recorded controller with the URDF that it had, which its "start" event holds.

The file itself may be on another computer, or have changed since.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from arslo_ros.analysis.replay.recorded_runs import RecordedRun
from arslo_ros.errors import RecordingError, SettingsError
from arslo_ros.robot.reading import parse_robot
from arslo_ros.settings.model import Settings

__all__ = ["with_recorded_urdf"]


@contextmanager
def with_recorded_urdf(settings: Settings, run: RecordedRun) -> Iterator[Settings]:
    """Yield the settings with a copy of the run's URDF, unless they name another."""
    if run.urdf is None or settings.urdf != run.settings.urdf:
        yield settings
        return
    try:
        parse_robot(run.urdf)  # it refuses xacro, which a bag must not make us run
    except SettingsError as error:
        raise RecordingError(f"the recorded URDF cannot be used: {error}") from None
    with TemporaryDirectory() as folder:
        path = Path(folder, "recorded.urdf")
        path.write_text(run.urdf, encoding="utf-8")
        yield settings.model_copy(update={"urdf": str(path)})
