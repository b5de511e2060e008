import pytest

from arslo_ros.benchmark.paper import costs
from arslo_ros.benchmark.runs import Run, simulate


@pytest.mark.slow
def test_each_constant_is_moved_against_the_rules_own_run(bench):
    line = "constants --plants scalar --seeds 3 --steps 2000 --variants p_scale=100 unscaled=a"
    summary = bench(line)
    rule, loud, papers = summary["variants"].values()
    assert rule["regret"]["value"] == 1 and rule["left_warmup"] == 3
    assert loud["regret"]["low"] > 10 and loud["peak_state"]["low"] > 1
    assert papers["left_warmup"] == 0 and papers["warmup_steps"] is None
    assert summary["log10_factors"].keys() == costs.FACTORS.keys()
    assert summary["log10_factors"]["ridge"]["high"] < -20
    assert "the rule" in bench(line, table=True)


@pytest.mark.slow
def test_strides_give_the_run_that_single_steps_give():
    run = Run("uav", "arslo_plus", 0, 3000)
    strides, steps = costs.simulate(run), simulate(run)
    assert strides.regret == pytest.approx(steps.regret, rel=0.3)
    assert strides.updates == pytest.approx(steps.updates, abs=3)


def test_a_run_that_diverges_is_counted_and_left_out_of_the_ratios(bench):
    line = "constants --plants scalar --seeds 1 --steps 200 --variants unscaled=p,p_scale=1e20"
    (wild,) = list(bench(line)["variants"].values())[1:]
    assert (wild["diverged"], wild["regret"]) == (1, None)
