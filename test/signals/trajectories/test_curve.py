import numpy as np
import pytest
from scipy.interpolate import BPoly

from arslo_ros.signals.trajectories.curve import Curve


def random_curve(seed):
    random = np.random.default_rng(seed)
    knots = np.cumsum(random.uniform(0.1, 1, 6)), random.normal(size=(6, 3, 2))
    return *knots, random.integers(0, 3, 6)


@pytest.mark.parametrize("seed", range(5))
def test_each_piece_uses_what_both_its_ends_give(seed):
    times, motions, orders = random_curve(seed)
    curve = Curve.through(times, motions, orders)
    for i in range(5):
        ends = motions[i : i + 2, : min(orders[i : i + 2]) + 1, 1]
        piece = BPoly.from_derivatives(times[i : i + 2], ends)
        inside = np.linspace(*times[i : i + 2], 7)[1:-1]
        for order in range(3):
            ours = curve.at(inside - times[0], order)[:, 1]
            assert ours == pytest.approx(piece(inside, order), abs=1e-9)
    assert curve.at(1e6).tolist() == motions[-1, 0].tolist() and not curve.at(1e6, 1).any()


@pytest.mark.parametrize("seed", range(5))
def test_sums_cuts_sequels_and_extremes_agree_with_samples(seed):
    one, other = (Curve.through(*random_curve(seed + offset)) for offset in (0, 100))
    t = np.linspace(0, 6, 60001) + 1e-7
    for order in range(3):
        values = one.at(t, order)
        assert np.allclose(one.plus(other).at(t, order), values + other.at(t, order))
        assert np.allclose(one.after(0.7).at(t, order), one.at(t + 0.7, order))
        assert np.allclose(one.then(other).at(t + one.duration, order), other.at(t, order))
        sampled = np.array([values.min(axis=0), values.max(axis=0)])
        assert np.allclose(one.extremes(order), sampled, atol=5e-3 * np.abs(sampled).max())
