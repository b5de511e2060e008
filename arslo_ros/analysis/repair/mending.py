"""The order in which a recording is mended."""

from arslo_ros.analysis.repair.look_ahead import remove_look_ahead
from arslo_ros.analysis.repair.outliers import leave_out_outliers
from arslo_ros.analysis.repair.timing import shift_late_commands
from arslo_ros.recordings.samples import Samples

__all__ = ["mend"]


def mend(samples: Samples, names: list[str], *, timing_is_known: bool) -> Samples:
    """Return as many samples, with each repair noted. `names` are the states', then the inputs'.

    Outliers go first, as one of them spoils any regression.
    """
    samples = remove_look_ahead(leave_out_outliers(samples, names), names)
    return samples if timing_is_known else shift_late_commands(samples, names)
