"""A brake comes all at once. Friction has stopped one joint or another before."""

import numpy as np

from arslo_ros.identification.screening.stillness import StillnessWatch

USUAL = np.ones(2)


def verdicts(reviews):
    """Each review names the joints that stand in it, under commands well within `excitation`."""
    rng, watch, found = np.random.default_rng(0), StillnessWatch(np.array([10.0])), []
    for standing in reviews:
        states = 10 * rng.standard_normal((16, 2))
        states[:, standing] = 0.0
        commands, errors = rng.standard_normal((16, 1)), rng.standard_normal((16, 2))
        found.append(watch.is_dead(states, commands, errors, USUAL, known=True))
    return found


def test_a_machine_that_has_always_moved_is_braked_when_it_stands():
    assert verdicts([[], [], [0, 1], [0, 1]]) == [False, False, False, True]


def test_one_whose_joints_have_stuck_by_turns_is_at_rest():
    assert not any(verdicts([[0], [], [1], [], [0, 1], [0, 1], [0, 1]]))


def test_one_earlier_hold_is_no_sign_of_friction():
    assert verdicts([[0], [0], [], [], [0, 1], [0, 1]])[-1]
