import json
import math

import pytest

from arslo_ros.cli.main import main
from arslo_ros.plants.catalog import LINEAR_PLANTS

SCALAR = {
    "period": 0.02,
    "state": ["/state:data[0]"],
    "command": ["/command:data[0]"],
    "initial_gain": [[0.0]],
    "state_cost": 1,
    "input_cost": 1,
    "noise_std": 1,
    "theta_bound": math.sqrt(1.25),
    "b_bound": 1,
}


@pytest.fixture
def config(tmp_path):
    def write(**changes):
        path = tmp_path / "robot.yaml"
        path.write_text(json.dumps(SCALAR | changes))
        return str(path)

    return write


@pytest.fixture
def plan(capsys):
    def run(*words):
        assert main(["plan", *words, "--json"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return run


def test_the_table_is_printed_for_the_scalar_plant(capsys):
    assert main(["plan", "--plant", "scalar"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "κ₁ = 1.50518" in text
    assert "ARSLO 1.577 1.611e9 2.322e22 2.902e20 1.174e-10" in text
    assert "ARSLO⁺(2) 4.775 1.698e14 5.716e32 4.281e31 3.057e-16" in text


def test_rho_bar_picks_the_row(plan):
    answer = plan("--plant", "scalar", "--rho-bar", "4")
    assert [row["rho_bar"] for row in answer["rows"]] == [None, 4]
    assert answer["lambda"] == pytest.approx(1.223e29, rel=1e-3)
    assert answer["warmup_steps"] > answer["epsilon"] ** -2


@pytest.mark.parametrize("plant", LINEAR_PLANTS)
def test_no_shipped_plant_can_finish_warm_up(plan, plant):
    assert all(row["log10"]["warmup_steps"] > 19 for row in plan("--plant", plant)["rows"])


def test_a_configuration_gives_a_lower_bound_until_it_has_an_estimate(plan, config):
    true, least = plan("--plant", "scalar"), plan(config())
    assert least["kappa"] == pytest.approx(math.sqrt(2))
    assert 1e19 < least["warmup_steps"] < true["warmup_steps"]
    estimated = plan(config(initial_estimate=[[0.5, 1.0]]))
    assert estimated["warmup_steps"] == pytest.approx(true["warmup_steps"])


def test_numbers_past_a_float_keep_their_logarithm(plan, config, capsys):
    path = config(state_cost=1e12, rho_bar=0)
    answer = plan(path)
    assert answer["lambda"] is None
    assert main(["plan", path]) == 0
    assert f"e{int(answer['log10']['lambda'])}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"noise_std": None}, "noise_std (σ"),
        ({"theta_bound": None}, "theta_bound (ϑ"),
        ({"delta": 0.4}, "delta"),
        ({"initial_estimate": [[2.0, 0.0]]}, "initial_estimate"),
    ],
)
def test_a_bad_configuration_names_the_file_and_the_quantity(config, capsys, changes, named):
    assert main(["plan", config(**changes)]) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert "robot.yaml" in printed.err
    assert named in printed.err


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["--plant", "scalar", "--rho-bar", "8"], "[0, 8)"),
        (["--plant", "scalar", "--rho-bar", "nan"], "[0, 8)"),
        (["--plant", "cartpole_mujoco"], "no linear plant"),
    ],
)
def test_bad_options_are_named(capsys, words, named):
    assert main(["plan", *words]) == 2
    assert named in capsys.readouterr().err


def test_a_plant_file_gives_the_plan_of_its_matrices(plan, tmp_path):
    (path := tmp_path / "plant.yaml").write_text("A: 0.5\nB: 1")
    assert plan("--plant", str(path)) == plan(str(path)) == plan("--plant", "scalar")
    path.write_text("A: 0.5\nB: 1\ndelay: 1")
    assert "without its delay" in plan(str(path))["kappa_source"]
