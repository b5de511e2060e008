"""`arslo bench rules` and `arslo bench rates`."""

import json
from pathlib import Path

import pytest

import arslo_ros
from arslo_ros.benchmark.machines.rules import SWITCHES, changes_of, constants, replaced
from arslo_ros.cli.main import main
from arslo_ros.control import guide

ROOT = Path(arslo_ros.__file__).parent


def test_each_module_of_the_controller_lists_its_constants(capsys):
    assert main(["bench", "rules", "--list", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)
    sources = [
        path
        for package in ("law", "control", "learning", "identification", "settings/rules")
        for path in (ROOT / package).rglob("*.py")
        if "RULES = " in path.read_text("utf-8")
    ]
    assert len({name.partition(".")[0] for name in listed}) == len(sources)
    assert {name for switch in SWITCHES.values() for name in switch} <= listed.keys()


def test_a_constant_is_replaced_for_one_run_only():
    before = constants()
    with pytest.raises(ZeroDivisionError), replaced(changes_of("guide.crossing=7,outlier")):
        assert (guide.RULES.crossing, constants()["outlier.budget"]) == (7, 0)
        raise ZeroDivisionError
    assert constants() == before


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("outliers", "did you mean outlier?"),
        ("guide.crossing", "give guide.crossing=NUMBER"),
        ("guide.crossing=nan", "a finite number"),
    ],
)
def test_a_mistake_is_named_before_any_run(rule, message, tmp_path, capsys):
    assert main(["bench", "rules", "--off", rule, f"--out={tmp_path}"]) != 0
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_only_a_rule_that_acts_changes_a_run(bench):
    line = "rules --machines heaters --variations 1 --mishap-runs 0 --off slow_noise decimation"
    changed = {row["off"]: row["changed"] for row in bench(line)["rules"]}
    assert changed == {"none": 0, "slow_noise": 1, "decimation": 0}
    assert "1 runs with one rule off" in bench(line, table=True)


@pytest.mark.slow
def test_a_joint_is_run_at_each_rate_that_its_k0_allows(bench):
    pytest.importorskip("mujoco", reason="needs the mujoco extra")
    line = "rates --machines joint --rates 5 50 --seeds 1"
    slow, fast = bench(line)["runs"]
    assert slow["late"] is None and fast["broke"] is None
    assert 0 < fast["swing"] < 0.6 and fast["warmup_seconds"] > 0
    assert "K0 does not stabilise it" in bench(line, table=True)
