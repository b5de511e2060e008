from support.rivals import drive

from arslo_ros.benchmark.baselines import Nominal


def test_nominal_epochs_grow_by_ten_steps():
    assert list(drive(Nominal, 210, seed=0)[3]) == [100, 110, 130, 160, 200]
