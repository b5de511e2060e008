import textwrap

import pytest

from arslo_ros.errors import SettingsError
from arslo_ros.settings.files import MAX_CHARACTERS, load_settings

CLEAN = """\
period: 0.02
state:
  - /joint_states:Cart.position
  - /joint_states:Cart.velocity
command:
  - /effort_controller/commands:data[0]
initial_gain: [[-2.0, -1.0]]
state_cost: [1, 1.1]
input_cost: 1
delta: 1e-2
algorithm: arslo
"""


def wrapped(*levels):
    text = CLEAN + "use_sim_time: true\n"
    for level in reversed(levels):
        text = f"{level}:\n" + textwrap.indent(text, "  ")
    return text


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **overrides):
        (tmp_path / "robot.yaml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "robot.yaml", overrides)

    return load


def test_mixed_lists_scalars_exponents_and_nested_lists_are_accepted(load):
    settings = load(CLEAN)
    assert settings.state_cost == [[1.0, 0.0], [0.0, 1.1]]
    assert (settings.input_cost, settings.delta) == ([[1.0]], 0.01)
    assert settings.initial_gain == [[-2.0, -1.0]]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("  ", "\t").replace(": ", ":\t"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace("-2.0", "−2.0").replace("arslo", "“arslo”"),
        CLEAN.replace("period", "Period").replace("input_cost", "INPUT-COST"),
        CLEAN.replace("arslo", "ＡＲＳＬＯ").replace("0.02", "０.０２"),
        CLEAN.replace("0.02", '"0.02"').replace("1.1", "'1.1'"),
        "---\n" + CLEAN + "---\n",
        f"```yaml\n{CLEAN}```\n",
        textwrap.indent(CLEAN, "    "),
        wrapped("/**", "ros__parameters"),
        wrapped("my_controller", "ros__parameters"),
        wrapped("robot", "arslo_controller", "ros__parameters"),
        wrapped("/arslo_controller", "ros__parameters") + "other:\n  ros__parameters:\n    a: 1\n",
    ],
    ids=range(13),
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_as_people_save_it_reads_like_the_clean_one(load, text, encoding):
    assert load(text.replace("\n", "\r\n"), encoding) == load(CLEAN)


def test_a_named_node_wins_over_the_wildcard(load):
    wildcard = "/**:\n  ros__parameters:\n    seed: 7\n    period: 9.0\n"
    settings = load(wrapped("arslo_controller", "ros__parameters") + wildcard)
    assert (settings.seed, settings.period) == (7, 0.02)


def test_overrides_replace_the_files_values(load):
    assert load(CLEAN, period=0.5).period == 0.5


def test_a_fault_is_laid_on_the_parameter_or_the_file_that_has_it(load):
    with pytest.raises(SettingsError, match=r"^parameter rho_bra: unknown key; did you mean"):
        load(CLEAN, rho_bra=4)
    with pytest.raises(SettingsError, match=r"^parameter rho_bar: must be less than 8"):
        load(CLEAN + "rho_bar: 2", rho_bar=9)
    with pytest.raises(SettingsError, match=r"robot\.yaml: rho_bra: unknown key"):
        load(CLEAN + "rho_bra: 2", rho_bar=4)


def test_a_relative_checkpoint_lies_beside_the_file(load, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/home/ada")
    assert load(CLEAN + "checkpoint: runs/a.npz").checkpoint == str(tmp_path / "runs/a.npz")
    assert load(CLEAN + "checkpoint: ~/a.npz").checkpoint == "/home/ada/a.npz"
    assert load(CLEAN + "checkpoint: /data/a.npz").checkpoint == "/data/a.npz"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing yet\n", "the file is empty"),
        ("period = 0.02\n", "has no keys"),
        ("#" * (MAX_CHARACTERS + 1), "too long for a configuration"),
        (CLEAN + "input_limt: 2", "input_limt: unknown key; did you mean input_limit"),
        (CLEAN + "K0: 2", "K0: unknown key; did you mean initial_gain"),
        (CLEAN + "state_timeout: 0.01", "state_timeout: .* more than period"),
        (CLEAN + "input_limit: 1 2", r"input_limit: .*like \[1, 2.5\].* got '1 2'"),
        (CLEAN + "period: 0.01", "line 12: period: duplicate key, also on line 1"),
        (CLEAN.replace("0.02", "1:30"), "period: .*'1:30'"),
        (CLEAN.replace("[[-2.0, -1.0]]", "[[-2], [-1]]"), "initial_gain: .*1 × 2.*transposed"),
        (CLEAN.replace("1, 1.1", "1, -1"), "state_cost: must be positive semidefinite"),
        (CLEAN + "rho_bar: 8", r"rho_bar: .*\[0, 8\)"),
        (CLEAN + "solver: ecos", "solver: ECOS has no semidefinite cone"),
        (CLEAN + "setpoint: [.nan, 0]", "setpoint: every number must be finite"),
        (wrapped("/**", "ros__parameters") + "seed: 1", "seed is outside ros__parameters"),
        (wrapped("a", "ros__parameters") + wrapped("b", "ros__parameters"), "for /a, /b"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_refusal_names_the_file_and_the_key(load, text, message):
    with pytest.raises(SettingsError, match=rf"robot\.yaml.*{message}"):
        load(text)
