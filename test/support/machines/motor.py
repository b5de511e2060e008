"""A motor with viscous friction, logs of it, and what a gain truly costs on it."""

import numpy as np
import scipy.linalg
from support.recordings import analyze_json, simulate, write_csv

PERIOD = 0.02
INERTIA, VISCOUS = 0.2, 0.4
RATES = np.array([[0, 1, 0], [0, -VISCOUS / INERTIA, 1 / INERTIA], [0, 0, 0]])
A, B = np.hsplit(scipy.linalg.expm(RATES * PERIOD)[:2], [2])
K0 = np.array([[-1.0, -0.2]])
NOISE = np.array([1e-4, 5e-3])
COSTS = ["--state-cost", 1, "--input-cost", 0.1]
COLUMNS = ["--state", "position,velocity", "--input", "torque"]


def noisy_run(steps=1500, seed=0, K=K0, **options):
    return simulate(steps, seed, A=A, B=B, K=K, noise=NOISE, **options)


def driven_by(u, seed=0, K=0 * K0, dry=0.0, push=lambda step: 0.0):
    """The run with `u` added to the command. `dry` friction and a `push` are in its units."""
    u = np.array(u, dtype=float).reshape(-1, 1)
    x = NOISE * np.random.default_rng(seed).standard_normal((len(u) + 1, 2))
    for t in range(len(u)):
        u[t] += K @ x[t]
        x[t + 1] += A @ x[t] + B @ (u[t] - dry * np.sign(x[t, 1]) + push(t))
    return x[:-1], u


def analysed(capsys, folder, x, u, *words, costs=COSTS):
    return analyze_json(capsys, write_csv(folder / "log.csv", x, u), *COLUMNS, *costs, *words)


def true_cost(K, averaged=1):
    """Under u = K [y, u₋₁, y₋₁, ...], where y has the mean of the last `averaged` velocities."""
    K = np.array(K)
    past = K.shape[1] - 2
    size = 2 + (averaged - 1) + past
    eye = np.eye(size)
    seen = np.vstack([eye[0], eye[1 : 1 + averaged].mean(axis=0), eye[size - past :]])
    law = K @ seen
    loop = np.vstack([A @ eye[:2] + B @ law, eye[1:averaged], np.vstack([law, seen])[:past]])
    if np.abs(np.linalg.eigvals(loop)).max() >= 1:
        return np.inf
    weight = eye[:2].T @ eye[:2] + 0.1 * law.T @ law
    return scipy.linalg.solve_discrete_lyapunov(loop.T, weight).diagonal()[:2] @ NOISE**2


def over_optimal(K, averaged=1):
    P = scipy.linalg.solve_discrete_are(A, B, np.eye(2), 0.1)
    return true_cost(K, averaged) / (P.diagonal() @ NOISE**2)


def assert_near_optimal(found, scale=(1, 1)):
    for key in ("gain", "plain_gain"):
        K = np.array(found["recommendation"][key])
        assert over_optimal(K * np.resize([*scale, 1], K.shape[1])) < 1.1, found["warnings"]


def faults_of(found):
    return [repair["fault"] for repair in found["repairs"]]
