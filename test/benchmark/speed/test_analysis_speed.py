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
