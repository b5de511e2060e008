"""The theory and scaled tunings in the real node, with their solves in the worker process."""
# ruff: noqa: F811

import numpy as np
from support.random_lqr import scipy_lqr
from support.robot import A, B, Robot, ros  # noqa: F401

KNOWN = {"tuning": "theory", "noise_std": 0.1, "theta_bound": 1.5}


def test_from_an_exact_estimate_it_plays_the_optimal_gain(ros):
    robot = Robot(ros, **KNOWN, initial_estimate=np.c_[A, B].tolist())
    robot.start()
    robot.learn()
    best, _ = scipy_lqr(A, B[:, None], np.eye(2), np.eye(1))
    assert np.allclose(robot.events("accepted")[0]["details"]["gain"], best, atol=1e-5)
    x = robot.x
    assert np.allclose(robot.ask(robot.state()), best @ x, atol=1e-3)
    assert "initial_estimate is within" in robot.status()[1]["guarantee"]


def test_without_one_it_warns_how_long_warm_up_would_take(ros):
    robot = Robot(ros, **KNOWN)
    robot.start()
    robot.wait_for_warning("warm-up cannot end")
    robot.step_until(lambda: robot.events("refused"), "the stopping rule")
    details = robot.events("refused")[0]["details"]
    assert details["epsilon"] < 1e-9 < details["ball_radius"]


def test_the_scaled_tuning_needs_no_bound_and_leaves_warm_up(ros):
    robot = Robot(ros, tuning="scaled")
    robot.start()
    robot.learn()
    details = robot.events("accepted")[0]["details"]
    assert np.abs(np.linalg.eigvals(A + B[:, None] @ details["gain"])).max() < 1
    assert details["log10_factors"]["ridge"] < -10
