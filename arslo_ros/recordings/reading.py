"""The door from a bag or a CSV file to its samples."""

from pathlib import Path

from arslo_ros.errors import RecordingError
from arslo_ros.recordings.arrivals import mend_arrivals
from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.bags.signals import read_bag_series
from arslo_ros.recordings.resampling import resample
from arslo_ros.recordings.samples import Samples, Selection
from arslo_ros.recordings.series import Flaw, Series, Unwrapper
from arslo_ros.recordings.tables.signals import read_csv_series
from arslo_ros.recordings.wraps import unwrap_counter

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
        flaws = read_bag_series(source, states + commands, selection.until)
        path = source.path
        warnings = source.warnings
        lines = None
    else:
        path = source
        warnings, flaws, lines = read_csv_series(source, states + commands, selection)
    try:
        flaws += [flaw for series in states if (flaw := unwrap_counter(series))]
        if not any(flaw.fault == "coarse_clock" for flaw in flaws):
            flaws += mend_arrivals(states, commands)
        samples = resample(states, commands, selection)
    except RecordingError as error:
        raise RecordingError(f"{path}: {error}") from None
    for series in states + commands:
        if series.not_finite:
            warnings.append(f"{series.not_finite} values of {series.name} are not finite: skipped.")
        if series.unwrap and series.unwrap.guessed:
            text = f"{series.name} jumps by full turns, so it is unwrapped as an angle."
            flaws.append(Flaw("wrap", series.name, text, [(time, time) for time in series.turns]))
    samples.warnings[:0], samples.lines = warnings, lines
    for flaw in flaws:
        samples.note(*flaw)
    return samples
