import pytest

from arslo_ros.signals.overlap import Overlap


def heard(*messages):
    """Each message is its signals and its number. They come 10 ms apart."""
    overlap = Overlap(3)
    for count, (signals, number) in enumerate(messages):
        overlap.note(signals, number, 0.01 * count)
    return overlap


@pytest.mark.parametrize("numbers", [[900, 1, 901, 2], [1, 1, 2, 2], [1, 900, 2, 901, 3]])
def test_two_publishers_of_a_signal_show_until_one_has_ended(numbers):
    overlap = heard(*[([0, 2], number) for number in numbers])
    assert overlap.shared(1.0) == [0, 2]
    assert overlap.shared(6.0) == []


def test_publishers_of_different_signals_do_not_overlap():
    overlap = heard(([0, 1], 900), ([2], 1), ([0, 1], 901), ([2], 2), ([0, 1], 905), ([2], 3))
    assert overlap.shared(1.0) == [] and not overlap.is_suspected(1.0)


def test_a_publisher_that_restarts_is_only_suspected():
    overlap = heard(*[([0], number) for number in (900, 901, 1, 2, 3)])
    assert overlap.shared(1.0) == [] and overlap.is_suspected(1.0)
