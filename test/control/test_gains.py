import numpy as np
import pytest

from arslo_ros.control.gains import Gain, History
from arslo_ros.law.feed_forward import LinearFeedForward
from arslo_ros.law.policy import Policy, feedback_only
from arslo_ros.law.reference import at_rest


@pytest.mark.parametrize(("n", "kept"), [(2, 3.0), (4, 0.0)])
def test_in_a_fallback_a_joint_keeps_its_learned_load_and_a_machine_that_leans_does_not(n, kept):
    K0, load = -np.ones((1, n)), 3.0 * np.eye(1, 1 + n)
    learned = Policy(5 * K0, LinearFeedForward.static(load, load))
    fallback = History((Gain(feedback_only(K0, n)), Gain(learned))).fallback.policy
    assert fallback.K.tolist() == K0.tolist()
    assert fallback.feed_forward.commands(at_rest(np.zeros(n)), 0.01)[0] == [kept]
