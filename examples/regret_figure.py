"""From (A, B) to a figure: the paper's ARSLO⁺ beside an algorithm of your own.

It writes regret.pdf and regret.csv into the working folder.
"""

import numpy as np
from scipy.linalg import solve_discrete_are

from arslo_ros.benchmark.compare import compare


class ExploreThenCommit:
    """Adds noise to K0 for 100 steps, and then keeps the LQR gain of a least-squares fit."""

    def __init__(self, K0, Q, R, seed):
        self.gain, self.Q, self.R = K0, Q, R
        self.rng, self.rows = np.random.default_rng(seed), []

    def step(self, x):
        """Return the command for the state x."""
        if len(self.rows) > 100:
            return self.gain @ x
        u = self.gain @ x + self.rng.standard_normal(len(self.R))
        self.rows.append(np.r_[x, u])
        if len(self.rows) > 100:
            z, n = np.array(self.rows), len(x)
            A, B = np.hsplit(np.linalg.lstsq(z[:-1], z[1:, :n], rcond=None)[0].T, [n])
            P = solve_discrete_are(A, B, self.Q, self.R)
            self.gain = -np.linalg.solve(self.R + B.T @ P @ B, B.T @ P @ A)
        return u


A = [[1.01, 0.1, 0.0], [0.0, 0.9, 0.2], [0.0, 0.0, 0.7]]
B = [[0.0], [0.5], [1.0]]
K0 = [[-0.015, 0.0, 0.0]]  # it stabilises, for u = K x, and is far from optimal
result = compare((A, B), ["arslo_plus", ExploreThenCommit, "k0"], K0=K0, steps=3000, seeds=6)
result.plot("regret.pdf")
for method, curves in result.regret.items():
    print(f"{method}: median regret {np.median(curves[:, -1]):.0f} at step {result.times[-1]}")
