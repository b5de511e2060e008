import json

import pytest

from arslo_ros.cli.main import main


@pytest.fixture
def bench(tmp_path, capsys):
    """Run a benchmark in this process. Return its JSON object, or with `table` its text."""

    def call(line, *, out=tmp_path, table=False):
        name, *words = line.split()
        assert (
            main(["bench", name, "--workers=1", f"--out={out}", *words, *["--json"][table:]]) == 0
        )
        text = capsys.readouterr().out
        return text if table else json.loads(text, parse_constant=pytest.fail)

    return call
