"""The manual is true to the code: its examples run, its commands parse, and its names exist."""

import argparse
import ast
import pkgutil
import re
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import yaml
from support import urdf
from support.manual import MANUAL, ROOT, regenerated

from arslo_ros.analysis.replay.rerun import Difference
from arslo_ros.cli.main import main
from arslo_ros.launching.gazebo_programs import GAZEBO_ARGUMENTS
from arslo_ros.launching.sim_launch import LAUNCH_ARGUMENTS
from arslo_ros.launching.sim_programs import plan_run
from arslo_ros.plants.options import PLANTS
from arslo_ros.plants.simulation import Simulation
from arslo_ros.robot.reading import parse_robot
from arslo_ros.settings.files import load_settings

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
SOURCES = sorted((ROOT / "arslo_ros").rglob("*.py"))
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks_of(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.S | re.M)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def commands_of(page):
    """Each line of a shell block, and each command in the text that has a flag or an argument."""
    lines = "".join(blocks_of(page, "bash")).replace("\\\n", " ").splitlines()
    lines += re.findall(
        r"`((?:arslo|scripts/demo|ros2) [^`]*(?:--|:=)[^`]* [^`]*)`", prose_of(page)
    )
    lines += re.findall(r"`(arslo ctl [a-z_]+|ros2 launch [^`]*)`", prose_of(page))
    spelt_out = {"scripts/arslo": ["arslo"], "scripts/demo": ["arslo", "sim"]}
    commands = filter(None, (shlex.split(line, comments=True) for line in lines))
    return [spelt_out.get(first, [first]) + rest for first, *rest in commands]


def commands_with(*first):
    found = {tuple(words) for page in PAGES for words in commands_of(page)}
    return sorted(words[len(first) :] for words in found if words[: len(first)] == first)


def test_the_generated_parts_are_current():
    texts = {page.name: page.read_text("utf-8") for page in MANUAL}
    assert any("<!-- generated:" in text for text in texts.values())
    stale = [name for name, text in texts.items() if regenerated(text) != text]
    assert not stale, "run: python test/support/manual.py"


@each_page
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def test_the_readme_lists_each_page_and_each_picture_is_shown():
    readme, everything = PAGES[0].read_text("utf-8"), "".join(map(prose_of, PAGES))
    assert [page.name for page in MANUAL if f"(docs/{page.name})" not in readme] == []
    assert [p.name for p in (DOCS / "images").iterdir() if f"/{p.name})" not in everything] == []


def test_the_source_points_at_pages_that_exist():
    files = [*SOURCES, ROOT / "package.xml", *(ROOT / "config").glob("*.yaml")]
    named = {name for f in files for name in re.findall(r"docs/\w+\.md", f.read_text("utf-8"))}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


@each_page
def test_the_files_that_it_names_exist(page):
    for path in re.findall(r"`((?:\w+/)+(?:\w+\.py)?|config/\w+\.yaml)`", prose_of(page)):
        assert (ROOT / path).exists() or any((ROOT / "arslo_ros").rglob(path.rstrip("/"))), path


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks_of(page, "python")], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
    script = tmp_path / "example.py"
    script.write_text("\n".join(blocks_of(page, "python")), "utf-8")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


class ParsedError(Exception):
    """Ends a command once its arguments are read."""


@pytest.mark.parametrize("words", commands_with("arslo"), ids=" ".join)
def test_the_commands_parse(words, monkeypatch):
    parse = argparse.ArgumentParser.parse_args

    def parse_and_end(parser, arguments):
        parse(parser, arguments)
        raise ParsedError

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_and_end)
    with pytest.raises(ParsedError):
        main(words)


@pytest.mark.parametrize("words", commands_with("ros2", "launch", "arslo_ros"), ids=" ".join)
def test_the_launch_files_have_those_arguments(words):
    source = (ROOT / "launch" / words[0]).read_text("utf-8")
    known = {"sim.launch.py": LAUNCH_ARGUMENTS, "gazebo.launch.py": GAZEBO_ARGUMENTS}.get(words[0])
    for name, _ in (word.split(":=") for word in words[1:]):
        assert name in (known or re.findall(r'^    "(\w+)": \(', source, re.M))


def test_a_urdf_is_drafted_checked_and_ready_to_rehearse_as_shown(tmp_path, monkeypatch):
    pytest.importorskip("mujoco")
    monkeypatch.chdir(tmp_path)
    urdf.saved(tmp_path, urdf.ARM)
    draft, check = commands_of(DOCS / "configuration.md")[:2]
    assert draft in commands_of(ROOT / "README.md")
    assert (main(draft[1:]), main(check[1:])) == (0, 0)
    assert plan_run("robot.urdf", config="robot.yaml").settings.m == 2


def test_the_configuration_and_the_plant_file_load(tmp_path):
    for name in ("configuration", "simulation"):
        (tmp_path / f"{name}.yaml").write_text(blocks_of(DOCS / f"{name}.md", "yaml")[0], "utf-8")
    assert load_settings(tmp_path / "configuration.yaml").n == 4
    assert Simulation(str(tmp_path / "simulation.yaml")).options.delay == 1


def test_the_guides_ros2_control_is_what_a_draft_expects(tmp_path):
    (interfaces,) = blocks_of(DOCS / "hardware.md", "xml")
    assert len(ElementTree.fromstring(interfaces).findall("joint")) == 2
    robot = urdf.robot(*urdf.ARM_PARTS, interfaces)
    assert "effort" in parse_robot(robot).joints["elbow"].commands
    output = str(tmp_path / "robot.yaml")
    assert main(["init", "--urdf", urdf.saved(tmp_path, robot), "--output", output]) == 0
    drafted = yaml.safe_load((tmp_path / "robot_controllers.yaml").read_text("utf-8"))
    assert yaml.safe_load(blocks_of(DOCS / "hardware.md", "yaml")[0]) == drafted


def test_the_plants_that_it_names_are_shipped():
    text = prose_of(DOCS / "simulation.md").split("## Plants")[1].split("##")[0]
    named = set(re.findall(r"`([a-z]\w+)`", text))
    assert named and named <= set(PLANTS)


def test_each_equation_has_its_function():
    table = prose_of(DOCS / "algorithm.md").split("## From equation to function")[1].split("##")[0]
    names = re.findall(r"`([\w.]+)`", table[table.index("|") :])
    assert names
    for name in names:  # one with no module is in the last that was named
        if whole := re.fullmatch(r"([a-z_.]+?)\.([A-Z][\w.]*|\w+)", name):
            module, name = whole.groups()
        assert pkgutil.resolve_name(f"arslo_ros.{module}:{name}")


@pytest.fixture(scope="module")
def source_texts():
    """Every string in the source, and the name of each keyword argument."""
    trees = (ast.parse(path.read_text("utf-8")) for path in SOURCES)
    return {
        node.arg or "" if isinstance(node, ast.keyword) else str(node.value)
        for tree in trees
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant | ast.keyword)
    }


@pytest.mark.slow
def test_each_warning_is_one_that_the_code_can_give(source_texts):
    heads = re.findall(r"^- (`.*?`): ", prose_of(DOCS / "warnings.md"), re.M)
    quoted = [phrase for head in heads for phrase in re.findall("`(.*?)`", head)]
    assert quoted
    assert [phrase for phrase in quoted if not any(phrase in text for text in source_texts)] == []


@pytest.mark.slow
def test_each_key_of_the_output_is_one_that_the_code_spells(source_texts):
    keys = set(re.findall(r"`([a-z_]+)`", prose_of(DOCS / "outputs.md")))
    assert keys and keys - source_texts - {"null", *Difference._fields} == set()
