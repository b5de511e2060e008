import pytest
from support.gazebo import CONFIG

from arslo_ros.errors import ArsloError
from arslo_ros.launching.gazebo_programs import plan_gazebo


@pytest.fixture(autouse=True)
def gz_on_the_path(tmp_path, monkeypatch):
    (tmp_path / "gz").touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))


def test_only_the_arm_gets_laps_and_only_a_display_a_window(monkeypatch):
    monkeypatch.setenv("DISPLAY", ":1")
    arm = plan_gazebo(CONFIG, world="gazebo_arm")
    monkeypatch.delenv("DISPLAY")
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    cart = plan_gazebo(CONFIG)
    assert set(arm.nodes) - set(cart.nodes) == {"laps"}
    assert set(arm.gazebo) - set(cart.gazebo) == {"gazebo_window"}
    assert arm.variables["GZ_PARTITION"] != cart.variables["GZ_PARTITION"]
    assert cart.gazebo_variables["GZ_IP"] == "127.0.0.1"


def test_the_start_waits_for_no_command_from_a_shadow(tmp_path):
    config = tmp_path / "shadow.yaml"
    config.write_text((CONFIG / "gazebo_cartpole.yaml").read_text() + "shadow: true\n")
    *start, topic = plan_gazebo(CONFIG).gazebo["gazebo_start"]
    assert topic == "/model/cartpole/joint/cart/cmd_force"
    assert plan_gazebo(CONFIG, config=str(config)).gazebo["gazebo_start"] == start


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"world": "moon"}, "world: got 'moon'; give cartpole or arm"),
        ({"gui": "maybe"}, "gui: got 'maybe'"),
        ({"record": "."}, "exists already"),
        ({"config": str(CONFIG / "gazebo_arm.yaml")}, "has no joint waist"),
    ],
)
def test_a_bad_argument_is_refused_before_anything_starts(arguments, message):
    with pytest.raises(ArsloError, match=message):
        plan_gazebo(CONFIG, **arguments)
