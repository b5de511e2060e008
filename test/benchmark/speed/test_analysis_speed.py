import json

import pytest

from arslo_ros.cli.main import main


@pytest.mark.slow
def test_the_ratios_come_from_the_measured_runs(capsys):
    assert main(["bench", "analyze", "--messages", "1000", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    reading, short, long = summary["runs"].values()
    assert [run["messages"] for run in (reading, short, long)] == [1000, 1000, 10_000]
    assert summary["against_rosbags"] == pytest.approx(short["seconds"] / reading["seconds"])
    assert summary["growth"] == pytest.approx(long["seconds"] / short["seconds"])
    assert long["peak_mb"] > 10


@pytest.mark.slow
def test_an_arms_bag_of_several_jobs_gives_a_law(tmp_path, capsys):
    pytest.importorskip("pinocchio")
    pytest.importorskip("mujoco")
    from arslo_ros.benchmark.speed.arm_bag import arm_bags

    with arm_bags() as bags:
        bags.write(tmp_path / "arm.mcap", 20_000)
        assert (
            main(["analyze", str(tmp_path / "arm.mcap"), "--config", str(bags.config), "--json"])
            == 0
        )
    errors = json.loads(capsys.readouterr().out)["outcome"]["errors"]
    assert errors["after"]["path"] < errors["before"]["path"] / 2
