import numpy as np

from arslo_ros.analysis.models.history import lags_to_carry
from arslo_ros.recordings.samples import Samples, Selection


def lags_with(left_out):
    samples, steps = Samples(Selection(["q", "v"], ["u"]), 1.0), np.arange(1500)
    samples.append(1.0 * steps, np.zeros((1500, 3)), ~np.isin(steps, left_out))
    return lags_to_carry(samples, "auto")


def test_one_long_gap_leaves_the_history_whole_and_many_short_ones_do_not():
    assert lags_with(range(300, 400)) == lags_with([]) > lags_with(range(0, 1500, 15))
