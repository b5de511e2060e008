"""Learn an arm's model from a recording, and predict the errors that its law would leave.

The model is the controller's own fit, to all samples at once.

For the prediction, the law's term runs along other samples, and follows their payload as it would
on the arm. What the drives needed beyond it, d, is what feedback would have to bear. The errors are
then those of the model's linear part at the mean pose, under the configured K0:

    (P(s) e^(lead s) + C(s)) e = −d

P gives the setpoint w that a motion needs, and C is K0's part of w. Friction hides d while a joint
stands, so d is interpolated there. Nothing above the filter's 6 Hz is predicted.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.arm.model import Arm, ArmModel, payload_basis
from arslo_ros.law.arm.motion import Motion, lag_of, spacing_of
from arslo_ros.law.arm.term import ArmTerm
from arslo_ros.learning.arm.fit import settled_fit
from arslo_ros.learning.arm.learner import ArmLearner
from arslo_ros.learning.clock import Clock
from arslo_ros.lqr.history import over_lags
from arslo_ros.robot.dynamics import Dynamics
from arslo_ros.settings.model import LearnerSettings

__all__ = ["RecordedPiece", "feedback_of", "model_of", "predicted_errors"]


class RecordedPiece(NamedTuple):
    """An unbroken piece of a recording. Each field has a row a period, and a column a joint."""

    q: Array
    reference: Array
    command: Array


def model_of(arm: Arm, settings: LearnerSettings, pieces: list[RecordedPiece]) -> ArmModel | None:
    """Return the most probable model, unless there is too little unbroken motion."""
    learner = ArmLearner(arm, settings.period, Clock.of(settings), keeps_all=True)
    for piece in pieces:
        for _, seen, is_first in _seen(ArmTerm(arm, settings.period), settings, piece):
            learner.take(seen, is_first)
    found = settled_fit(arm, settings.period, learner.runs) if learner.is_due else None
    return found.model if found else None


def predicted_errors(
    arm: Arm, settings: LearnerSettings, model: ArmModel, piece: RecordedPiece
) -> Array:
    """Return each step's q less its reference, had K0 run with this model; NaN where unknown."""
    period = settings.period
    term = ArmTerm(arm, settings.period)
    term.change_to(model, 0)
    # The command for a motion leaves before the filter has seen that motion.
    age = round((lag_of(period) * period + model.lead) / spacing_of(period))
    loads = deque([term.load], maxlen=age + 1)
    steps = []
    rows = []
    moves = []
    for step, seen, _ in _seen(term, settings, piece):
        steps.append(step - lag_of(period))
        rows.append(term.unexplained(seen, loads[0]))
        moves.append(seen.direction != 0)
        loads.append(term.load)
    if len(steps) < 2:
        return np.full(piece.q.shape, np.nan)
    beyond = np.zeros((len(steps), settings.m))
    for joint, (values, known) in enumerate(zip(np.array(rows).T, np.array(moves).T, strict=True)):
        if known.any():
            beyond[:, joint] = np.interp(steps, np.array(steps)[known], values[known])
    errors = _response(arm, settings, model, piece.q.mean(axis=0), beyond)
    every = np.arange(len(piece.q))
    return np.column_stack([np.interp(every, steps, each, np.nan, np.nan) for each in errors.T])


def feedback_of(arm: Arm, settings: LearnerSettings) -> tuple[Array, Array]:
    """Return K0 as a stiffness and a damping: u = −kp e − kd ė."""
    K = over_lags(np.array(settings.initial_gain), settings.n)[0]
    kp = -K[:, arm.positions]
    return kp, -K[:, arm.velocities] if len(arm.velocities) else 0 * kp


def _seen(
    term: ArmTerm, settings: LearnerSettings, piece: RecordedPiece
) -> Iterator[tuple[int, Motion, bool]]:
    """Show the steps to the term, and yield each step's number that completes a sample."""
    states = np.zeros((len(piece.q), settings.n))
    states[:, term.arm.positions] = piece.q - term.arm.origin
    commands = piece.command - settings.trim
    for step, (state, command) in enumerate(zip(states, commands, strict=True)):
        term.note(state, command, adapts=True)
        if term.seen:
            yield step, *term.seen


def _response(
    arm: Arm, settings: LearnerSettings, model: ArmModel, pose: Array, beyond: Array
) -> Array:
    """Return the errors that feedback leaves of w's lack, `beyond`, frequency by frequency."""
    mirrored = np.vstack((beyond, beyond[::-1]))  # so that it has no jump at its ends
    s = 2j * np.pi * np.fft.rfftfreq(len(mirrored), spacing_of(settings.period))[:, None, None]
    s[0] = 1e-9
    inertia = np.diag(model.own[2])
    if arm.chain:
        parameters = model.moving + payload_basis(arm.chain) @ model.payload
        inertia += model.compliance[:, None] * Dynamics(arm.chain).mass_matrix(pose, parameters)
    base = np.zeros_like(inertia) if arm.interface == "effort" else np.eye(settings.m)
    plant = base + np.diag(np.abs(model.own[1])) * s + inertia * s**2
    kp, kd = feedback_of(arm, settings)
    feedback = kp + kd * s + np.diag(settings.initial_ki or np.zeros(settings.m)) / s
    if arm.interface == "velocity":
        feedback = feedback / s
    loop = plant + feedback * np.exp(-model.lead * s)
    spectrum = np.linalg.pinv(loop) @ np.fft.rfft(mirrored, axis=0)[..., None]
    return -np.fft.irfft(spectrum[..., 0], axis=0)[: len(beyond)]
