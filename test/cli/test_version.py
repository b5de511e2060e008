import re

import pytest
import yaml
from support.manual import ROOT

import arslo_ros
from arslo_ros.cli.main import main


def test_the_program_the_package_and_the_citation_give_one_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    versions = {
        capsys.readouterr().out.split()[1],
        re.search(r'version="(.*)"', (ROOT / "setup.py").read_text("utf-8"))[1],
        re.search("<version>(.*)</version>", (ROOT / "package.xml").read_text("utf-8"))[1],
        yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"],
    }
    assert versions == {arslo_ros.__version__}
