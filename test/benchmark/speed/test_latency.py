import json

import pytest

from arslo_ros.cli.main import main

pytest.importorskip("rclpy")


@pytest.mark.slow
def test_a_short_run_measures_every_figure(capfd):
    words = ["bench", "latency", "--samples", "150", "--seconds", "1", "--steps", "500", "--json"]
    assert main(words) == 0
    summary = json.loads(capfd.readouterr().out)
    latency = summary["latency"]
    assert latency["echo"]["samples"] == 150
    assert 0 < latency["echo"]["median_ms"] <= latency["echo"]["p99_ms"]
    assert summary["missed"]["periods"] == 1000 > summary["missed"]["echo"]
    assert summary["memory"]["early_mb"] > 10
    assert latency.keys() >= {"median_ratio", "p99_ratio"}
