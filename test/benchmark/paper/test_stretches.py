"""Strides against the controller itself, and their two shortcuts against the plain way."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import dlsim

from arslo_ros.benchmark.paper.cases import theory_cases
from arslo_ros.benchmark.paper.course import settings_of
from arslo_ros.benchmark.paper.scaling import problem_of
from arslo_ros.benchmark.paper.stretches import STRIDE, StridedRun, _folded, _respond
from arslo_ros.benchmark.runs import Run
from arslo_ros.identification.statistics import Statistics


def strides(plant, method, steps, single_steps, stride=STRIDE):
    strided = StridedRun(problem_of(plant), settings_of(Run(plant, method, 3, steps)), stride)
    stretches = list(strided.strides(steps, single_steps))
    states = np.hstack([stretch.states[:, :-1] for stretch in stretches])
    return states, np.hstack([stretch.inputs for stretch in stretches]), stretches, strided


@pytest.mark.slow
def test_the_theory_tuning_in_strides_makes_the_controllers_run():
    case = theory_cases([])["growth"][1]
    _, inputs, real, _ = strides(case.plant, case.method, 400, 400)
    _, same, short, _ = strides(case.plant, case.method, 400, 0, stride=0)
    _, near, long, _ = strides(case.plant, case.method, 400, 0)
    assert len(long) < len(short) / 2
    assert real[-1].updates == short[-1].updates > 2
    assert_allclose(same, inputs, atol=1e-8)
    assert np.linalg.norm(near - inputs) < 0.1 * np.linalg.norm(inputs)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["arslo", "arslo:history=1"])
def test_the_default_tuning_goes_on_learning_from_the_true_transitions(method):
    states, inputs, stretches, strided = strides("scalar", method, 2500, 1)
    first = next(s for s in stretches if not s.warming)
    assert stretches[-1].updates > first.updates + 1
    z = np.vstack((states, inputs))
    assert_allclose(strided._loop.learner.statistics.gram(), z @ z.T, rtol=0.01)
    # One period of delay, or the order of the past, would show here.
    late = stretches[-1]
    past = np.vstack((states[:, -50:], inputs[:, -51:-1], states[:, -51:-1]))[: late.K.shape[1]]
    assert np.std(inputs[:, -50:] - late.K @ past) < 0.1
    assert np.std(states[:, 1:] - 0.5 * states[:, :-1] - inputs[:, :-1]) == pytest.approx(1, 0.05)


def test_the_response_is_scipys():
    rng = np.random.default_rng(0)
    L, first, pushes = (
        np.array([[0.99, 1], [0, -0.9]]),
        rng.normal(size=2),
        rng.normal(size=(2, 300)),
    )
    theirs = dlsim((L, np.eye(2), np.eye(2), np.zeros((2, 2)), 1), pushes.T, x0=first)[2]
    assert_allclose(_respond(L, first, pushes)[:, :-1], theirs.T, atol=1e-9)


@pytest.mark.parametrize("count", [2, 100])
def test_folding_by_the_gram_matrix_is_adding(count):
    rows, empty = np.random.default_rng(0).normal(size=(count, 11)), Statistics.empty(2, 1, 2)
    ours, theirs = _folded(_folded(empty, rows), rows), empty.add(rows, count).add(rows, count)
    assert (ours.count, ours.lagged_count) == (theirs.count, theirs.lagged_count)
    for one, other in ((ours.plain, theirs.plain), (ours.lagged, theirs.lagged)):
        assert_allclose(one.T @ one, other.T @ other, atol=1e-9)
