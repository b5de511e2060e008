import pytest

from arslo_ros.errors import SettingsError
from arslo_ros.launching.sim_launch import LAUNCH_ARGUMENTS, plan_launch
from arslo_ros.launching.sim_programs import plan_run
from arslo_ros.settings.files import load_settings

DEFAULTS = {name: default for name, (default, _) in LAUNCH_ARGUMENTS.items()}


@pytest.fixture
def config(tmp_path):
    def write(text):
        (tmp_path / "mine.yaml").write_text(text)
        return str(tmp_path / "mine.yaml")

    return write


def test_launch_and_the_command_start_the_same_programs(tmp_path):
    record = str(tmp_path / "bag")
    texts = {"plant": "uav", "rho_bar": "4", "seed": "3", "steps": "50", "record": record}
    launched = plan_launch(DEFAULTS | texts)
    direct = plan_run("uav", rho_bar=4.0, seed=3, steps=50, record=record)
    assert (launched.settings, launched.steps) == (direct.settings, 50)
    assert list(launched.commands(tmp_path)) == ["arslo_controller", "plant_sim", "recorder"]
    written = load_settings(tmp_path / "settings.yaml")
    assert written == direct.settings.model_copy(update={"checkpoint": written.checkpoint})
    assert (written.rho_bar, written.seed) == (4, 3)


def test_a_partial_configuration_lies_between_the_defaults_and_the_flags(config):
    path = config("rho_bar: 1\nexcitation: 0.5\nseed: 9\nperiod: 0.01")
    run = plan_run("cartpole", config=path, rho_bar=3.0, realtime=True)
    assert (run.settings.rho_bar, run.settings.excitation) == (3, [0.5])
    assert run.settings.input_limit == [20]
    assert (run.simulation.seed, run.simulation.plant.period, run.steps) == (9, 0.01, 6000)


def test_the_plant_takes_the_topics_of_a_robots_configuration(config, tmp_path):
    path = config("state: [/bot/joints:x0.position]\ncommand: ['/bot/commands:data[0]']")
    words = plan_run("scalar", config=path).commands(tmp_path)["plant_sim"]
    assert {"/joint_states:=/bot/joints", "/effort_controller/commands:=/bot/commands"} < {*words}


def test_a_plant_with_no_joints_stands_in_for_signals_that_it_cannot_send(config):
    path = config("state: /imu:orientation.yaw\ncommand: /fan:data\nangles: [/imu:orientation.yaw]")
    settings = plan_run("scalar", config=path).settings
    assert settings.state == ["/joint_states:x0.position"] and settings.angles == [0]
    assert settings.command == ["/effort_controller/commands:data[0]"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "state: [/joint_states:j1.position]",
            r"state: does not fit.*/joint_states:cart\.position",
        ),
        ("state: 3", "state: '3' is not a signal"),
        ("command: [/force:data]", "command: does not fit"),
        ("shadow: true", "shadow: nothing would drive"),
        ("rho_barr: 1", "rho_barr: unknown key"),
        ("initial_gain: [1, 2]", "initial_gain: got 2 numbers"),
    ],
)
def test_a_configuration_that_does_not_fit_is_refused_by_name(config, text, message):
    with pytest.raises(SettingsError, match=rf"mine\.yaml: {message}"):
        plan_run("cartpole", config=config(text))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("steps", "many"),
        ("steps", "-1"),
        ("seed", "-1"),
        ("rho_bar", "8"),
        ("record", "."),
        ("report", "a.txt"),
    ],
)
def test_a_bad_launch_argument_is_refused_by_name(name, text):
    with pytest.raises(SettingsError, match=f"{name}: "):
        plan_launch(DEFAULTS | {name: text})
