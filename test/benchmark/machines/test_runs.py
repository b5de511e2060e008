"""`arslo bench machines`. Nothing here depends on how well the learner does."""

import itertools
import json
import math
import shlex

import numpy as np
import pytest

from arslo_ros.benchmark.machines.expert import EXPERTS, expert_costs, search_knobs, tuned_costs
from arslo_ros.benchmark.machines.ratios import row_of, summary_of
from arslo_ros.benchmark.machines.runs import MachineCase, MachineOutcome, make_trial, varied_trial
from arslo_ros.benchmark.machines.trial import Costs
from arslo_ros.benchmark.machines.variations import variations
from arslo_ros.cli.main import main
from arslo_ros.plants.judge import run_under_initial_gain
from arslo_ros.plants.options import MACHINES
from arslo_ros.plants.score import Score

pytest.importorskip("mujoco", reason="needs the mujoco extra")


@pytest.fixture
def bench(tmp_path, capsys):
    def run(words, out="out"):
        where = ["--jobs", "1", "--out", str(tmp_path / out)]
        assert main(["bench", "machines", *shlex.split(words), *where]) == 0
        output = capsys.readouterr().out
        return json.loads(output) if "--json" in words else output

    return run


@pytest.mark.slow
@pytest.mark.parametrize("machine", MACHINES)
def test_the_expert_beats_the_initial_gain_on_a_moving_reference(machine):
    trial = make_trial(MachineCase(machine, "move", 0, 1500))
    assert expert_costs(trial).late < trial.initial_costs().late / 3


@pytest.mark.slow
def test_a_search_finds_knobs_as_good_as_the_shipped_ones():
    trial = make_trial(MachineCase("heaters", "hold", 0, 300))
    shipped = tuned_costs(trial, EXPERTS["heaters"].hold).late
    assert tuned_costs(trial, search_knobs(trial)).late <= shipped


def test_its_costs_are_those_of_arslo_sim():
    trial = make_trial(MachineCase("servo", "move", 4, 420))
    score = Score(trial.simulation, trial.settings)
    score.add(np.hstack(run_under_initial_gain(trial.simulation, trial.settings, 420)))
    costs = trial.initial_costs()
    assert [costs.late, costs.whole] == pytest.approx([score.mean_costs(n)[1] for n in (105, 420)])


def test_a_run_breaks_at_a_limit_or_at_a_stop():
    trial = make_trial(MachineCase("heaters", "hold", 0, 400))
    boiled = trial.costs(lambda _: lambda _: np.array([100.0, 0.0]))
    assert (boiled.late, boiled.whole) == (math.inf, math.inf)
    assert boiled.broke.endswith("x0.position exceeded its limit")
    assert trial.costs(lambda machine: lambda _: machine.command, lambda: "stop").broke == "stop"


@pytest.mark.slow
def test_variations_cover_their_ranges_and_reach_the_machine():
    drawn = list(itertools.islice(variations("servo", 1), 60))
    assert drawn[0] == next(variations("servo", 1)) != next(variations("servo", 2))
    assert {each.plant["delay"] for each in drawn} == {0, 1, 2, 3}
    frictions = [each.plant["friction_scale"] for each in drawn]
    excitations = [each.controller["excitation"][0] for each in drawn]
    assert 0 <= min(frictions) < 0.3 and 2.7 < max(frictions) <= 3
    assert 0.33 <= min(excitations) < 0.4 and 2.5 < max(excitations) <= 3
    trial, found = varied_trial(MachineCase("servo", "hold", 1, 100, varied=True))
    chosen = drawn[found["draw"]].plant
    holding = chosen["mass_scale"][1] * 9.81 * 0.15 * math.sin(0.3) / 0.73909
    assert trial.simulation.command == pytest.approx([holding])
    assert (trial.settings.period, found["initial"].broke) == (chosen["period"], None)


def test_the_summary_takes_the_median_of_each_machine_and_task():
    def row(machine, late, whole=0.5):
        own = MachineOutcome(late, whole, "fell" if late == math.inf else None)
        return row_of(MachineCase(machine, "hold", 0, 9), own, Costs(10, 1), Costs(2, 1))

    rows = [row("a", 1), row("a", 8, whole=3), row("a", math.inf, math.inf), row("b", 0.5)]
    assert summary_of(rows) == {
        "steps": 36,
        "left_out": 0,
        "false_stops": 0,
        "runs": 4,
        "broke": 1,
        "worse_than_k0": 1,
        "within_twice_expert": 2,
        "geometric_mean": pytest.approx(1.0),
        "worst": 4.0,
    }


@pytest.mark.slow
def test_the_command_saves_its_runs_and_prints_the_same_from_them(bench, tmp_path):
    words = "--machines heaters belt --seeds 1 --first-seed 7 --steps 60"
    result = bench(f"{words} --json")
    assert [(run["machine"], run["task"], run["seed"]) for run in result["runs"]] == [
        (machine, task, 7) for machine in ("heaters", "belt") for task in ("hold", "move")
    ]
    saved = (tmp_path / "out" / "machines.jsonl").read_text()
    assert "late/expert" in bench(words)
    assert (tmp_path / "out" / "machines.jsonl").read_text() == saved


@pytest.mark.slow
def test_a_variation_is_the_same_when_it_is_rerun_alone(bench):
    last = bench("--variations 4 --first-seed 3 --steps 60 --json")["runs"][-1]
    words = last["rerun"].removeprefix("arslo bench machines ")
    (alone,) = bench(f"{words} --json", out="other")["runs"]
    assert alone | {"seconds": 0} == last | {"seconds": 0}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--method ce", "--method:"),
        ("--method arslo:rho=1", "rho_bar"),
        ("--first-seed -1", "0 to"),
    ],
)
def test_bad_input_gets_one_line(capsys, tmp_path, words, message):
    assert main(["bench", "machines", *words.split(), "--out", str(tmp_path)]) == 2
    errors = capsys.readouterr().err
    assert message in errors and errors.count("\n") == 1
