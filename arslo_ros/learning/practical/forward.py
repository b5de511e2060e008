"""The feed-forward of a gain: the command that each feature of the reference needs.

The features are 1, r, Δr and sign Δr, which stand for a load, gravity, inertia and dry friction. No
term is carried beyond the range that the data cover.
"""

from dataclasses import dataclass, replace

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.experience import Experience
from arslo_ros.law.feed_forward import LinearFeedForward
from arslo_ros.law.policy import Integral, Policy
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.history import over_lags, pad_columns, trimmed
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.settings.rules.arm import driven_states

__all__ = ["absolute_feed_forward", "arm_policy", "static_policy", "tracking_policy"]


@dataclass(frozen=True)
class FeedForwardRules:
    """The constants of the feed-forward and of the integral action."""

    holding_cost: float = 1e-3  # of R: enough to keep it from chasing what it cannot reach
    statics: float = 3.0  # deviations of the states seen, as far as a model's statics are believed
    steady_samples: int = 128  # an error is steady after these,
    steady_delays: int = 16  # and after this many of the loop's delays


RULES = FeedForwardRules()


class _Response:
    """How the estimated loop under `K` answers a tone that joins the command; a constant at 0."""

    def __init__(self, design: Design, K: Array, frequency: float = 0.0) -> None:
        n, m = design.model.n, design.model.m
        z = np.exp(1j * frequency) if frequency else 1.0
        self.gap = z * np.eye(len(design.A)) - design.A - design.B @ K
        self.states = np.linalg.solve(self.gap, design.B)
        self.error = self.states[:n]
        self.command = K @ self.states + np.eye(m)
        self._Q = design.Q[:n, :n]
        weighted_error = self.error.conj().T @ self._Q
        weighted_command = self.command.conj().T @ (RULES.holding_cost * design.R)
        curvature = weighted_error @ self.error + weighted_command @ self.command
        scale = np.sqrt(np.outer(curvature.diagonal().real, curvature.diagonal().real))
        inverse = np.linalg.pinv(curvature / scale, 1e-12, hermitian=True) / scale
        self.per_error = inverse @ weighted_error
        self._per_command = inverse @ weighted_command

    def cure(self, error: Array, command: Array) -> Array:
        """Return the tone that best removes `error`."""
        return -self.per_error @ error - self._per_command @ command

    def unreachable(self, motion: Array) -> float:
        """Return the size of the part of a tone that no command can make."""
        rest = motion - self.error @ self.per_error @ motion
        return float(abs(rest.conj() @ self._Q @ rest)) ** 0.5 + 1e-300


def absolute_feed_forward(K: Array, holding: Array, bias: Array) -> LinearFeedForward:
    """Return the term that gives u = K z + bias [1; r] for a z that is measured from zero."""
    on_states, on_commands = over_lags(K, bias.shape[1] - 1)
    lean = bias + np.c_[np.zeros(len(K)), on_states] + on_commands @ holding - holding
    return LinearFeedForward.static(holding, lean)


def static_policy(design: Design, K: Array) -> Policy:
    """Return `K` with the feed-forward that brings the estimate to rest nearest the reference."""
    n = design.model.n
    m = design.model.m
    rest = _Response(design, K)
    drift = np.linalg.solve(rest.gap, design.offset)
    command = np.c_[K @ drift, np.zeros((m, n))]
    bias = rest.cure(np.c_[drift[:n], -np.eye(n)], command)
    delays = np.linalg.eigvals(rest.per_error @ np.linalg.solve(rest.gap, rest.states)[:n])
    steps = max(RULES.steady_samples, RULES.steady_delays * float(np.abs(delays).max()))
    K = trimmed(K, n)
    integral = Integral(rest.error @ rest.per_error, rest.per_error, steps)
    return Policy(K, absolute_feed_forward(K, command + rest.command @ bias, bias), integral)


def arm_policy(design: Design, K: Array, present: Policy, settings: LearnerSettings) -> Policy:
    """Return `K` with integral action on each joint, and with the arm's model that is in use.

    The statics of a model of motion are poor, so the integral goes by those of the interface.
    """
    n = design.model.n
    m = design.model.m
    integral = static_policy(design, K).integral
    assert integral
    joints = np.eye(n)[driven_states(vars(settings), n, m)]
    stiffness = -over_lags(K, n)[0] @ joints.T
    if settings.interface == "position":  # the drive follows what the feedback leaves
        stiffness += np.eye(m) - over_lags(K, n)[1]
    integral = Integral(joints.T @ joints, stiffness @ joints, integral.steps)
    return Policy(trimmed(K, n), present.feed_forward, integral, present.arm)


def tracking_policy(design: Design, K: Array, experience: Experience) -> Policy:
    """Return `K` with the feed-forward that the machine has been seen to need.

    The commands and errors that went with each feature are a motion that the machine can make,
    whatever the model says. The model is asked only how to take the error out of that motion,
    tone by tone. To a model with past states friction looks like a spring, so its statics are
    not used at all.
    """
    n = design.model.n
    m = design.model.m
    tracking = experience.tracking
    policy = static_policy(design, K)
    prior = _within_data(policy.feed_forward, experience)
    integral = policy.integral
    has_memory = design.model.structure.past_states
    has_moved = len(tracking.basis) > 1
    if not tracking.weight or not (has_memory or has_moved):
        return replace(policy, feed_forward=prior)
    if has_memory:
        assert integral
        reachable = integral.curable
        integral = Integral(reachable, -over_lags(K, n)[0] @ reachable, integral.steps)
        prior = replace(prior, bias=0 * prior.bias, holding=0 * prior.holding)
    frequencies, U = tracking.tones()
    seen = np.c_[np.vstack((-prior.holding, np.zeros((n, len(prior.low))))), np.eye(m + n)]
    commands, errors = np.vsplit(tracking.project(seen) @ U, [m])
    lean = tracking.project(pad_columns(prior.bias, len(tracking.gram))) @ U
    asked = tracking.project(np.eye(n, len(tracking.gram), 1)) @ U
    for k, frequency in enumerate(frequencies):
        response = _Response(design, K, frequency)
        cure = response.cure(errors[:, k], commands[:, k])
        if not has_memory:
            commands[:, k] += response.command @ cure
        left = errors[:, k] + response.error @ cure
        if (
            k and has_memory and n <= 2 * m
        ):  # with an input for each joint, any path can be followed
            left *= 0.0
        elif k:  # an error that the reference does not force would sustain itself, and grow
            left *= min(response.unreachable(asked[:, k]) / response.unreachable(left), 1.0)
        lean[:, k] = -over_lags(K, n, np.exp(-1j * frequency))[0] @ left - lean[:, k]
    bias, holding = ((G @ U.conj().T).real @ tracking.basis for G in (lean, commands))
    term = replace(prior, bias=prior.bias + bias, holding=prior.holding + holding)
    return Policy(policy.K, term, integral)


def _within_data(term: LinearFeedForward, experience: Experience) -> LinearFeedForward:
    """Return `term` with its features clipped to where the machine or its reference has been.

    A spring that was fitted over a hair's breadth is mostly noise, and would throw an arm on its
    first long move.
    """
    tracking = experience.tracking
    statistics = experience.statistics
    n = term.n
    states, ones = statistics.plain[:, :n], statistics.plain[:, n + statistics.m]
    mean = ones @ states / statistics.count
    spread = np.linalg.norm(states - np.outer(ones, mean), axis=0) / np.sqrt(statistics.count)
    low, high = (
        np.r_[1.0, mean + side * RULES.statics * spread, np.zeros(3 * n)] for side in (-1, 1)
    )
    return replace(term, low=np.minimum(low, tracking.low), high=np.maximum(high, tracking.high))
