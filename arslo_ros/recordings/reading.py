"""The door from a bag or a CSV file to its samples."""

from pathlib import Path

from arslo_ros.errors import RecordingError
from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.bag_signals import read_bag_series
from arslo_ros.recordings.csv_signals import read_csv_series
from arslo_ros.recordings.resampling import resample
from arslo_ros.recordings.samples import Samples, Selection
from arslo_ros.recordings.series import Series, Unwrapper

__all__ = ["read_samples"]


def read_samples(source: Bag | Path, selection: Selection) -> Samples:
    """Read the selected signals of an open bag or of a CSV file, one sample a period.

    Raises:
        RecordingError: A signal is not there, or the file cannot be read as asked.
    """
    states = [
        Series(name, Unwrapper(selection.angles.get(index)))
        for index, name in enumerate(selection.state)
    ]
    commands = [Series(name) for name in selection.command]
    if isinstance(source, Bag):
        read_bag_series(source, states + commands, selection.until)
        path, warnings = source.path, source.warnings
    else:
        path, warnings = source, read_csv_series(source, states + commands, selection)
    try:
        samples = resample(states, commands, selection)
    except RecordingError as error:
        raise RecordingError(f"{path}: {error}") from None
    for series in states + commands:
        if series.not_finite:
            warnings.append(f"{series.not_finite} values of {series.name} are not finite: skipped.")
        if series.unwrap and series.unwrap.guessed:
            warnings.append(f"{series.name} jumps by full turns, so it is unwrapped as an angle.")
    samples.warnings[:0] = warnings
    return samples
