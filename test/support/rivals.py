"""Drives a rival on the `uav` plant, and gives SciPy's answer to compare with."""

import numpy as np
from scipy.linalg import solve_discrete_are

from arslo_ros.benchmark.problems import named_problem

UAV = named_problem("uav")


def drive(learner, steps, **options):
    """Return the controller, states, commands, and each new gain by its step."""
    states, commands, gains = [np.zeros(4)], [], {}
    controller = learner(
        UAV.K0, UAV.Q, UAV.R, on_gain=lambda K: gains.update({len(commands): K}), **options
    )
    for w in np.random.default_rng(5).standard_normal((steps, 4)):
        commands.append(controller.step(states[-1]))
        states.append(UAV.A @ states[-1] + UAV.B @ commands[-1] + w)
    return controller, np.array(states), np.array(commands), gains


def least_squares_gain(z, next_states):
    A, B = np.hsplit(np.linalg.lstsq(z, next_states, rcond=None)[0].T, [4])
    P = solve_discrete_are(A, B, UAV.Q, UAV.R)
    return -np.linalg.solve(UAV.R + B.T @ P @ B, B.T @ P @ A)
