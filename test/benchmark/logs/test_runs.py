import json
import math

import numpy as np
import pytest

from arslo_ros.benchmark.logs.command import summary_of
from arslo_ros.benchmark.logs.subjects import subject_of
from arslo_ros.cli.main import main


@pytest.mark.slow
def test_each_log_is_analysed_and_its_gain_tried(capsys, tmp_path):
    words = ["--plants", "linear", "heaters", "--seeds", "3", "--workers", "1", "--json"]
    assert main(["bench", "logs", *words, "--out", str(tmp_path)]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [row["plant"] for row in result["logs"]] == ["linear", "linear", "heaters"]
    summary = result["summary"]
    assert summary["tolerant_with_gain"] == summary["tolerant"] > 0
    assert summary["unstable"] == summary["unstable_if_late"] == 0
    assert 0.5 < summary["median"] < 2


@pytest.mark.slow
def test_the_true_plant_condemns_a_gain_that_diverges_or_only_saturates():
    for name, factor in (("linear", -1e3), ("heaters", -10), ("heaters", 1e4)):
        subject = subject_of(name, 1, varied=False)
        assert subject.judge(subject.K0).over_k0 == 1
        assert subject.judge(factor * np.array(subject.K0)).over_expert == math.inf


def test_a_servoed_joint_tells_a_gain_that_is_unstable_from_one_that_is_only_so_when_late():
    joint = subject_of("servoed", 3, varied=False)
    deadbeat = -joint.inertia / joint.period * np.array([[0.2 / joint.period, 1.0]])
    near, soft = joint.judge(deadbeat), joint.judge(joint.K0)
    assert near.over_expert < math.inf and not near.bears_delay
    assert soft.over_k0 == 1 and soft.bears_delay
    assert joint.judge(10 * deadbeat).over_expert == math.inf


def test_the_summary_counts_what_it_says():
    good = {"signal": "steps", "refusal": None, "over_expert": 1.0, "over_k0": 0.5}
    good |= {"plain_over_expert": 3.0, "plain_is_safe": True}
    good |= {"bears_delay": True, "k0_bears_delay": True}
    bad = good | dict.fromkeys(("over_expert", "over_k0", "plain_over_expert"), math.inf)
    rows = [
        good,
        good | {"bears_delay": False, "k0_bears_delay": False},
        bad,
        good | {"refusal": "no"},
        bad | {"signal": "none", "plain_is_safe": False},
    ]
    assert list(summary_of(rows).values()) == [5, 4, 3, 1, 2, 2, 1.0, 1, 1, 3.0, 1, 3, 2]
