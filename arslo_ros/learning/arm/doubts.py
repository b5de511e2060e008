"""Check that a recording's commands are those of the configured controller.

A law from a recording keeps the configured feedback, which is known to be safe only if it is the
one that ran. Commands that are not its own may be measured efforts, or currents.
"""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import RecordingError
from arslo_ros.law.arm.model import Arm
from arslo_ros.law.arm.motion import spacing_of
from arslo_ros.learning.arm.recorded import RecordedPiece, feedback_of
from arslo_ros.robot.dynamics import Dynamics
from arslo_ros.settings.model import LearnerSettings

__all__ = ["doubts_of"]


@dataclass(frozen=True)
class RecordingCheckRules:
    """The constants of the check. Each factor holds either way."""

    same_gain: float = 1.4  # within which a stiffness counts as the configured one
    same_unit: float = 2.0  # within which the efforts must be those of the URDF's masses
    poses: int = 1000  # at which those are compared


RULES = RecordingCheckRules()
_WEIGHTLESS = 1e-3  # N·m or N


def doubts_of(
    arm: Arm, settings: LearnerSettings, pieces: list[RecordedPiece], *, is_output: bool
) -> list[str]:
    """Return cautions. Raises RecordingError if measured commands are in other units.

    A command `is_output` if it is known to be a controller's own.
    """
    if arm.interface == "position":
        return []
    given = feedback_of(arm, settings)[0].diagonal()
    ran = _stiffness(arm, settings.period, pieces)
    misses = np.abs(np.log(np.maximum(ran, 1e-9) / np.maximum(given, 1e-9)))
    if misses[joint := int(misses.argmax())] <= np.log(RULES.same_gain):
        return []
    name = settings.joints[joint] if settings.joints else f"joint {joint}"
    doubts = [
        f"The commands are not those of the configured gains: on {name}, kp is {given[joint]:.3g} "
        f"in the configuration and about {ran[joint]:.3g} in the recording. The law has the "
        "configured gains, which this recording has not tested. Configure the gains that the robot "
        "runs."
    ]
    if is_output or arm.interface != "effort":
        return doubts
    if arm.is_gravity_compensated:
        raise RecordingError(
            f"the inputs are not the commands of the configured gains, as on {name}. Measured "
            "efforts will not do here, since they include the weight that the drives carry."
        )
    scale = _over_gravity(arm, pieces)
    if not 1 / RULES.same_unit < scale < RULES.same_unit:
        raise RecordingError(
            f"the inputs are {scale:.2g} times the efforts that the URDF's weight needs. If they "
            "are currents, give each joint's effort for one ampere, with --input-scale."
        )
    return [*doubts, "If the inputs are measured efforts, the law lacks the drives' delay."]


def _over_gravity(arm: Arm, pieces: list[RecordedPiece]) -> float:
    """Return the factor on the URDF's gravity that the commands have; 1 if no joint bears any."""
    if not arm.chain:
        return 1.0
    q, _, commands = (np.vstack(each) for each in zip(*pieces, strict=True))
    stride = len(q) // RULES.poses + 1
    weights = np.array([*map(Dynamics(arm.chain).weight_regressor, q[::stride])])
    gravity = weights @ arm.chain.parameters.ravel()
    if np.abs(gravity).max() < _WEIGHTLESS:
        return 1.0
    return float(np.vdot(gravity, commands[::stride]) / np.vdot(gravity, gravity))


def _stiffness(arm: Arm, period: float, pieces: list[RecordedPiece]) -> Array:
    """Regress each command on what a PID with a feed-forward makes it of, and return each kp."""
    stride = round(spacing_of(period) / period)
    tables = []
    dynamics = Dynamics(arm.chain) if arm.chain else None
    for q, reference, command in (piece for piece in pieces if len(piece.q) > 2):
        errors = reference - q
        rates = [np.gradient(each, axis=0) for each in (errors, reference)]
        columns = [each[::stride] for each in (command, errors, errors.cumsum(axis=0), *rates)]
        if dynamics and arm.chain:
            weights = np.array([*map(dynamics.weight_regressor, reference[::stride])])
            columns.append(weights @ arm.chain.parameters.ravel())
        table = np.array(columns)
        tables.append(table - table.mean(axis=1, keepdims=True))
    by_joint = np.concatenate(tables, axis=1).T
    return np.array(
        [np.linalg.lstsq(each[:, 1:], each[:, 0], rcond=1e-9)[0][0] for each in by_joint]
    )
