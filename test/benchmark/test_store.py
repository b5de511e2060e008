import json
import math
from dataclasses import dataclass

import pytest

from arslo_ros.benchmark.store import Run, Store
from arslo_ros.errors import SettingsError


@dataclass
class Result:
    regret: float


SAVED = {Run("uav", "ce", 0, 50): Result(math.inf), Run("uav", "arslo", 0, 50): Result(0.1)}


@pytest.fixture
def path(tmp_path):
    store = Store(tmp_path / "new" / "results.jsonl", 50, Result)
    for run, outcome in SAVED.items():
        store.add(run, outcome)
    return store.path


def test_outcomes_come_back_from_strict_json(path):
    assert Store(path, 50, Result).outcomes == SAVED
    for line in path.read_text().splitlines():
        json.loads(line, parse_constant=pytest.fail)


@pytest.mark.slow
def test_a_file_cut_off_anywhere_keeps_its_whole_lines_and_takes_more(path):
    whole = path.read_bytes()
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        store = Store(path, 50, Result)
        assert len(store.outcomes) == max(whole[: length + 1].count(b"\n") - 1, 0)
        for run in SAVED.keys() - store.outcomes.keys():
            store.add(run, SAVED[run])
        assert Store(path, 50, Result).outcomes == SAVED


def test_runs_of_another_version_of_the_learner_are_left_out(path):
    *kept, last = path.read_text().splitlines()
    path.write_text("\n".join([*kept, json.dumps(json.loads(last) | {"code": "older"})]))
    store = Store(path, 50, Result)
    assert [run.method for run in store.outcomes] == ["ce"]
    assert store.ignored == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"arslo_results": 1, "steps": 60}\n', "runs of 60 steps, not 50"),
        (b'{"arslo_results": 2, "steps": 50}\n', "format 2"),
        (b"my notes", "not a file of results"),
        (b"\xff\x00\xfe", "not a file of results"),
    ],
)
def test_any_other_file_is_refused_and_left_untouched(path, content, message):
    path.write_bytes(content)
    with pytest.raises(SettingsError, match=message):
        Store(path, 50, Result)
    assert path.read_bytes() == content


def test_a_folder_that_is_a_file_is_refused(path):
    with pytest.raises(SettingsError, match="--out"):
        Store(path / "results.jsonl", 50, Result)
