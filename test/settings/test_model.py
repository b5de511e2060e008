import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from arslo_ros import SettingsError
from arslo_ros.settings.model import Settings

JOINT = {
    "period": 0.02,
    "state": ["/joint_states:a.position", "/joint_states:a.velocity"],
    "command": ["/effort/commands:data[0]"],
    "state_cost": [10, 1],
    "input_cost": 0.1,
}
GAIN = {"initial_gain": [[-2, -1]]}


def test_short_forms_are_filled_and_parse_again():
    settings = Settings.parse(JOINT | {"initial_gain": [-2, -1], "state_limit": [1, np.inf]})
    assert settings.initial_gain == [[-2, -1]]
    assert settings.state_cost == [[10, 0], [0, 1]]
    assert settings.state_limit == [1, None]
    assert Settings.parse(settings.model_dump()) == settings


def test_pd_gains_become_k0():
    assert Settings.parse(JOINT | {"initial_kp": 5, "initial_kd": 2}).initial_gain == [[-5, -2]]


def test_a_rough_model_becomes_its_lqr_gain():
    A, B = np.array([[1, 0.02], [0, 1]]), np.array([[0], [0.02]])
    P = solve_discrete_are(A, B, np.diag([10, 1]), 0.1)
    settings = Settings.parse(JOINT | {"rough_a": A, "rough_b": B})
    assert settings.initial_gain == pytest.approx(-B.T @ P @ A / (0.1 + B.T @ P @ B))


def test_euler_angles_wrap_unasked():
    state = ["/imu:orientation.yaw", "/joint_states:a.position"]
    assert Settings.parse(JOINT | GAIN | {"state": state}).angles == [0]
    assert Settings.parse(JOINT | GAIN | {"state": state, "angles": state[1]}).angles == [0, 1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"initial_gain": [[1], [2]]}, "initial_gain: .*transposed"),
        ({"initial_gain": [[1, np.nan]]}, "initial_gain: .*finite"),
        ({"initial_gain": None}, "initial_gain: K0 is missing"),
        ({"initial_kp": 1, "initial_kd": 1}, "more than one way"),
        ({"state_cost": [1, 0]}, "state_cost: must be positive definite"),
        ({"state_cost": [[1, 0.5], [0, 1]]}, "state_cost: .*symmetric"),
        ({"rho_bar": 8}, "rho_bar: .*8"),
        ({"delta": 0.5}, "delta: "),
        ({"solver": "ecos"}, "no semidefinite cone"),
        ({"tuning": "theory", "noise_std": 1}, "theta_bound: missing"),
        ({"history": -1}, "history: "),
        ({"input_limit": 1, "safe_command": 2}, "safe_command: .*input_limit"),
        ({"state_limit": [1, -1]}, "state_limit: .*magnitude"),
        ({"exitation": 1}, "did you mean excitation"),
    ],
)
def test_a_fault_names_the_file_and_the_key(change, message):
    with pytest.raises(SettingsError, match=f"robot.yaml: .*{message}"):
        Settings.parse(JOINT | GAIN | change, "robot.yaml")
