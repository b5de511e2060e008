import pytest

pytest.importorskip("pinocchio")
pytest.importorskip("mujoco")

from arslo_ros.benchmark.arms.catalog import own_arm
from arslo_ros.benchmark.arms.recorded import run_from_shadow
from arslo_ros.benchmark.arms.rivals import todays_law
from arslo_ros.benchmark.arms.trial import trial_of


@pytest.mark.slow
def test_a_law_that_was_learned_by_watching_halves_the_error_on_another_job():
    with trial_of(own_arm("desk4_position"), 5, 60) as trial:
        assert run_from_shadow(trial).path < trial.run(todays_law(trial)).path / 2
