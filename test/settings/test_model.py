import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from arslo_ros import SettingsError
from arslo_ros.settings.model import LearnerSettings, Settings

JOINT = {
    "period": 0.02,
    "state": ["/joint_states:a.position", "/joint_states:a.velocity"],
    "command": ["/effort/commands:data[0]"],
    "state_cost": [10, 1],
    "input_cost": 0.1,
}
GAIN = {"initial_gain": [[-2, -1]]}
THEORY = {"tuning": "theory", "noise_std": 1, "theta_bound": 2}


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


def test_the_tighter_bound_holds_and_unstated_commands_are_the_nearest_to_zero():
    settings = LearnerSettings.parse(
        {"initial_gain": np.zeros((4, 1)), "state_cost": 1, "input_cost": 1}
        | {"input_limit": [5, None, 2, None], "input_max": [9, -1, 1, None]}
        | {"input_min": [1, -np.inf, -3, None]}
    )
    low, high = settings.command_range()
    assert low.tolist() == [1, -np.inf, -2, -np.inf]
    assert high.tolist() == [5, -1, 1, np.inf]
    assert settings.trim == settings.safe_command == [1, -1, 0, 0]
    assert LearnerSettings.parse(settings.model_dump()) == settings


@pytest.mark.parametrize("cost", [[1, 0], np.outer([0.1, 0.7], [0.1, 0.7])])
def test_states_may_be_free_of_cost(cost):
    settings = Settings.parse(JOINT | GAIN | {"state_cost": cost})
    assert np.linalg.matrix_rank(settings.state_cost) == 1


def test_a_flat_gain_with_history_takes_its_size_from_the_signals():
    settings = Settings.parse(JOINT | {"initial_gain": [1, 2, 3, 4, 5], "state_cost": 1})
    assert (settings.n, settings.initial_gain) == (2, [[1, 2, 3, 4, 5]])
    assert Settings.parse(settings.model_dump()) == settings


@pytest.mark.parametrize(
    ("sized", "n"),
    [
        ({}, 14),
        ({"state_cost": np.eye(14).ravel()}, 14),
        ({"state_cost": np.eye(2)}, 2),
        ({"state_cost": [1, 0, 0, 1]}, 4),
        ({"state_cost": [1, 0, 0, 1], "setpoint": [0, 0]}, 2),
        ({"state_limit": [1, None]}, 2),
    ],
)
def test_the_library_tells_history_columns_by_the_size_of_other_settings(sized, n):
    given = {"initial_gain": np.ones((1, 14)), "state_cost": 1, "input_cost": 1}
    settings = LearnerSettings.parse(given | sized)
    assert settings.n == len(settings.setpoint) == n
    assert LearnerSettings.parse(settings.model_dump()) == settings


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
        ({"state_cost": [1, -1e-20]}, "state_cost: must be positive semidefinite"),
        ({"state_cost": [[1, 2], [2, 1]]}, "state_cost: must be positive semidefinite"),
        ({"state_cost": 0}, "state_cost: every weight is 0"),
        (THEORY | {"state_cost": [1, 0]}, "state_cost: .*definite.*theory tuning"),
        ({"input_cost": 0}, "input_cost: must be positive definite"),
        ({"initial_gain": [1, 2, 3, 4]}, "initial_gain: .*1 × 2.*3 more columns"),
        ({"initial_gain": [1] * 65}, "initial_gain: .*21 steps back"),
        (THEORY | {"initial_gain": [1] * 5}, "initial_gain: .*theory tuning has no history"),
        ({"initial_gain": [1] * 8, "history": 1}, "history: 1 is shorter .* at least 2"),
        ({"input_min": 1, "input_max": 1}, "input_min: input 0 has no range"),
        ({"input_min": 3, "input_limit": 2}, r"input_min: .*no range.*\(input_limit\)"),
        ({"input_min": np.inf}, "input_min: .*finite"),
        ({"input_max": [1, 2]}, "input_max: got 2 numbers"),
        ({"input_min": 1, "safe_command": 0}, "safe_command: 0 lies outside input_min, 1"),
        ({"input_max": 1, "input_limit": 5, "trim": 2}, "trim: 2 lies outside input_max, 1"),
        ({"stability_margin": 2}, "stability_margin: .*less than 2"),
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
