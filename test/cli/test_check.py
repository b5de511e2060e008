import json
from pathlib import Path

import pytest
from support import urdf

from arslo_ros import Arslo
from arslo_ros.cli.main import main
from arslo_ros.control.monitors import limits
from arslo_ros.learning.arm import activity
from arslo_ros.learning.clock import Clock
from arslo_ros.learning.practical import candidates, evidence
from arslo_ros.settings.files import read_mapping
from arslo_ros.settings.model import Settings
from arslo_ros.settings.review import servo

ARM = Path(__file__).parents[2] / "config" / "arm_effort.yaml"
BOUNDS = {"state_min": [-2, -2, None, None], "state_max": [2, 2.5, None, None]}
UNGUARDED = dict.fromkeys(["safe_holding", "handover", "listener", "enable", *BOUNDS])
SOUND = read_mapping(ARM) | UNGUARDED | BOUNDS | {"safe_command": [2.5, 1]}
POSITION, VELOCITY = (
    dict.fromkeys(SOUND) | read_mapping(ARM.with_name(f"arm_{kind}.yaml"))
    for kind in ("position", "velocity")
)
OVEN = {
    "period": 5.0,
    "state": ["/oven:temperature"],
    "command": ["/heater:data"],
    "initial_gain": [[-3]],
    "state_cost": 1,
    "input_cost": 0.01,
    "setpoint": [80],
    "trim": 50,
    "excitation": 5,
    "input_min": 0,
    "input_max": 100,
    "state_limit": 10,
    "state_min": 0,
    "state_max": 120,
}


@pytest.fixture
def check(tmp_path, capsys):
    def check(status=0, **changes):
        (tmp_path / "robot.yaml").write_text(json.dumps(SOUND | changes))
        assert main(["check", str(tmp_path / "robot.yaml")]) == status
        out, err = capsys.readouterr()
        assert not (out if status else err)
        return out + err

    return check


def test_it_says_what_the_controller_will_do(check):
    text = check(input_rate_limit=[100, None], setpoint=[0.4, -0.8, 0, 0], angles=[1])
    assert "Every 0.02 s (50 Hz)" in text
    assert "held at -0.8, within ±0.6 of that, at least -2 and at most 2.5, wraps at ±π" in text
    assert "data[0]: clipped to ±15, changing by at most 100 a second" in text
    assert "u0 = 3 - 8 (x0 - 0.4) - 1.5 x2" in text
    assert "u1 = 1 - 5 (x1 + 0.8) - 0.6 x3" in text
    assert "safe command [2.5, 1] past a state_limit or a bound" in text
    assert "warning" not in text


def test_it_says_the_range_of_each_command_and_what_is_sent_at_the_end(check):
    ranges = {"input_limit": None, "input_min": [2, 0], "input_max": [9, None], "trim": None}
    text = check(**ranges, safe_command=None, excitation=2)
    assert "data[0]: at least 2 and at most 9" in text and "data[1]: at least 0\n" in text
    assert "safe command [2, 0]" in text and "so it stays at 2 when control ends" in text
    assert "input_max: none for /effort_controller/commands:data[1]" in text
    assert "excitation: over a quarter of the range" in text
    assert "safe_command:" not in check(**ranges, safe_command=[2, 0])


def test_it_says_how_a_gain_is_earned_and_what_a_limit_does(check):
    text = check()
    assert "disk margin of 0.35, or of 0.3" in text and "runs on trial" in text
    assert f"waits for at least {evidence.RULES.wait:g} s" in text
    slow = 2.0 * Clock(Clock(1).scales.longest_period).steps(evidence.RULES.wait)
    assert f"waits for at least {slow:g} s" in check(period=2.0)
    assert (
        f"At {limits.RULES.near:.0%} of a state_limit" in text
        and f"at {limits.RULES.brink:.0%} it falls" in text
    )
    assert (candidates.RULES.margin, candidates.RULES.plain_margin) == (
        0.35,
        0.3,
    )  # settings/ cannot import them
    assert "disk margin of 0.8." in check(stability_margin=0.8)
    text = check(stability_margin=0, state_limit=None)
    assert not any(words in text for words in ("disk margin", "waits for", "of a state_limit"))


def test_it_tells_of_the_settings_for_people_and_drives_that_are_set(check):
    phrases = {
        "With safe_holding, that is the learned command": {"safe_holding": True},
        "waits for `arslo ctl resume`": {"auto_resume": False},
        "waits for `arslo ctl approve`": {"approve_gains": True},
        "With screening off": {"screening": False},
        "While enable, /drives:data, is off": {"enable": "/drives:data"},
        "takes the joints from holder": {"handover": "holder"},
        "Its listener is torques, under": {"listener": "torques"},
        "Its listener is effort_controller, under /left/cm": {"controller_manager": "/left/cm"},
    }
    plain = check()
    for phrase, changes in phrases.items():
        assert phrase in check(**changes) and phrase not in plain


def test_a_zero_safe_command_under_a_trim_is_warned_of_until_it_has_a_cure(check):
    text = check(safe_command=[0, 1])
    assert "warning  safe_command: 0 for /effort_controller/commands:data[0] (trim 3), so" in text
    assert "safe_holding" in text and "handover" in text
    for cure in ({"safe_holding": True}, {"handover": "holder"}, {"trim": 0}):
        assert "warning" not in check(safe_command=None, **cure)


def test_an_oven_is_not_advised_to_leave_its_heater_on(check):
    oven = dict.fromkeys(SOUND) | OVEN
    text = check(**oven)
    assert "safe_holding" not in text and "falls" not in text.replace("falls back", "")
    assert "/heater:data goes from its trim of 50 to 0 when control ends" in text
    assert "warning" not in check(**oven | {"safe_command": 0})
    text = check(**oven | {"safe_holding": True})
    assert "warning  safe_holding: it leaves /heater:data (trim 50) on, with no feedback" in text


def test_a_joint_beside_a_heater_is_not_advised_to_hold_both(check):
    text = check(
        state=["/joint_states:lid.position", "/joint_states:lid.velocity", "/oven:a", "/oven:b"],
        command=["/lid:data", "/heater:data"],
        initial_gain=[[-8, -1, 0, 0], [0, 0, -3, 0]],
        initial_kp=None,
        initial_kd=None,
        safe_command=0,
    )
    assert "safe_command: 0 for /lid:data (trim 3), so a load" in text
    assert "safe_holding" not in text


def test_bounds_that_leave_the_state_limit_its_room_get_no_warning(check):
    assert "warning" not in check(state_min=[-0.2, 0.2, -4, -4], state_max=[1.0, 1.4, 4, 4])
    assert "warning" not in check(state_min=[-2, None, None, None], angles=[1])


def test_shadow_mode_promises_no_command(check):
    text = check(shadow=True, input_limit=None)
    assert "publishes no command" in text
    assert "warning" not in text


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"input_limit": [15, None]}, "input_limit: none for /effort_controller/commands:data[1]"),
        ({"excitation": [0, 0.2]}, "excitation: 0 for"),
        ({"state_min": None, "state_max": None}, "state_min, state_max: none for /joint_states:sh"),
        ({"state_max": [2, None, 9, 9]}, "state_max: none for /joint_states:elbow.position, so"),
        (
            {"state_max": [0.5, 2, None, None]},
            "state_max: the bound of /joint_states:shoulder.position is only 0.1 from",
        ),
        (
            {"state_min": [-2, 0.8, None, None]},
            "state_min: the bound of /joint_states:elbow.position is at its setpoint",
        ),
        (
            {"state_limit": [0.6, None, 4, 4]},
            "state_max: the bound of /joint_states:elbow.position has no state_limit",
        ),
        (
            {"initial_kp": None, "initial_kd": None, "initial_gain": [8, 0, 1.5, 0, 0, -5, 0, -1]},
            "initial_gain: the sign is likely wrong",
        ),
        ({"excitation": 7}, "excitation: over half"),
        ({"initial_kp": 0, "initial_kd": 0}, "initial_gain: all zero"),
        ({"command": ["/c:data[0]", "/c:data[2]"]}, "command: /c:data[1] is not listed"),
        (
            {
                "state": ["a.position", "b.position", "a.velocity", "b.velocity"],
                "command": ["u", "v"],
            },
            "the signals are column names",
        ),
    ],
)
def test_likely_slips_are_warned_of(check, changes, warning):
    assert f"warning  {warning}" in check(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"input_limt": 1}, "robot.yaml: input_limt: unknown key"),
        ({"command": ["/c/data", "/d:data"]}, "robot.yaml: command: '/c/data' is not a signal"),
        ({"enable": "/drives"}, "robot.yaml: enable: '/drives' is not a signal"),
        ({"initial_kp": [-8, 5]}, "initial_kp: must not be negative"),
        ({"checkpoint": "robot.yaml"}, "not an arslo_ros checkpoint"),
    ],
)
def test_bad_input_gets_one_line(check, changes, message):
    text = check(status=2, **changes)
    assert message in text
    assert text.count("\n") == 1


def test_a_checkpoint_is_tried_and_left_alone(check, tmp_path):
    Arslo.from_settings(Settings.parse(SOUND)).save(tmp_path / "saved.json")
    saved = (tmp_path / "saved.json").read_bytes()
    assert "the checkpoint resumes at step 0" in check(checkpoint="saved.json")
    assert "its input_cost is" in check(status=2, checkpoint="saved.json", input_cost=2)
    assert (tmp_path / "saved.json").read_bytes() == saved


def test_names_cannot_drive_the_terminal(check):
    text = check(command=["/c:[red]\x1b[2J", "/d:data"])
    assert "[red]" in text
    assert "\x1b" not in text


def test_it_gives_todays_law_and_the_safe_command_of_each_interface(check, tmp_path):
    text = check(**POSITION)
    assert "u1 = r1\n" in text and "3 a second, 10 a second²" in text
    assert "the position at which the arm comes to rest" in text and "warning" not in text
    text = check(**VELOCITY | {"initial_ki": 2})
    assert "u0 = r2 - 4 (x0 - r0) - 2 ∫(x0 - r0) dt" in text
    assert "a velocity of 0" in text and "warning" not in text
    text = check(urdf=urdf.saved(tmp_path, urdf.ARM), trim=None, safe_holding=True)
    assert "u0 = gravity0(r) - 8 (x0 - r0) - 1.5 (x2 - r2)" in text
    assert "the URDF's gravity until" in text and "warning" not in text


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        (POSITION | {"excitation": 0.01}, "could move a resting joint by over 2 mrad"),
        (POSITION | {"input_rate_limit": None}, "nothing limits that joint's speed"),
        (POSITION | {"safe_holding": True}, "it does nothing on a position interface"),
        (VELOCITY | {"excitation": 0.2}, "could move a resting joint by over 2 mrad"),
        (VELOCITY | {"initial_kp": 0}, "so that joint drifts"),
    ],
)
def test_a_slip_on_a_position_or_velocity_arm_gets_its_one_warning(check, changes, warning):
    text = check(**changes)
    assert warning in text and text.count("warning") == 1


def test_the_warning_knows_how_much_noise_a_resting_joint_gets():
    assert servo.RULES.idle == activity.RULES.idle  # settings/ cannot import it


def test_an_arms_urdf_is_judged_too(check, tmp_path):
    drives = urdf.control("franka_hardware/Arm", shoulder="position", elbow="position")
    text = urdf.robot(*urdf.ARM_PARTS, drives).replace('="0.03"', '="30000"')
    said = check(urdf=urdf.saved(tmp_path, text), safe_command=0)
    for warning in (
        "so the arm falls when control ends",
        "trim: not 0, though the command has the gravity",
        "upper is that of a body wider",
        "the URDF offers no effort for shoulder, elbow",
        "the drives of Franka carry",
    ):
        assert warning in said


@pytest.mark.parametrize(
    ("text", "cause"),
    [(None, "cannot be read"), ("<robot", "not valid XML"), (urdf.CARTPOLE, "no joint shoulder")],
    ids=range(3),
)
def test_a_urdf_that_cannot_be_used_gets_one_line(check, tmp_path, text, cause):
    if text:
        urdf.saved(tmp_path, text)
    said = check(status=2, urdf="robot.urdf")
    assert "robot.urdf" in said and cause in said and said.count("\n") == 1


def test_a_listener_that_is_named_for_another_interface_is_refused(check):
    positions = [f"/forward_position_controller/commands:data[{i}]" for i in range(2)]
    assert "would take them for position" in check(status=2, command=positions)
    assert "for effort" in check(status=2, **POSITION | {"listener": "torques"})
    assert "for position" in check(status=2, **VELOCITY | {"command": positions})
    # A machine that is no arm says nothing of its commands.
    check(**dict.fromkeys(SOUND) | OVEN | {"command": ["/valve_position/command:data"]})
