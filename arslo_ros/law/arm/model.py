"""What is known of an arm before learning, and the model of it that is learned.

A motion (q, v, a, j) needs the drive's setpoint

    w = base + compliance · τ + own · [1, v, a, j, sign v]
    τ = (Y(q, v, a) − Y(q, 0, 0)) moving + Y(q, 0, 0) weight + Y_tip(q, v, a) payload

`lead` seconds before it is due. Y is the rigid-body regressor. On an effort interface w is the
command, and the base is 0. On a position interface w is the command, and the base is q. On a
velocity interface w is the integral of the command, and the base is q.
"""

from dataclasses import astuple, dataclass, fields
from typing import Literal

import numpy as np
from typing_extensions import Self

from arslo_ros.arrays import Array
from arslo_ros.robot.chain import PARAMETERS, Chain

__all__ = ["OWN", "PAYLOAD", "Arm", "ArmModel", "Interface", "payload_basis"]

Interface = Literal["effort", "velocity", "position"]
OWN = 5  # terms of each joint's own: a constant, velocity, acceleration, jerk and dry friction
PAYLOAD = 4  # its mass, and its first moments about the tool


@dataclass(frozen=True, eq=False)
class ArmModel:
    """The learned numbers, for n joints and b bodies.

    Attributes:
        lead: Seconds from a command to its effect.
        compliance: The change of w for a unit of effort, for each joint (n).
        moving: The inertial parameters that motion meets (10 b).
        weight: Those whose weight the drives do not carry (10 b).
        own: Each joint's own terms (5 × n). They stand for rotors, friction and lag.
        payload: The mean payload (4).
        payload_spread: Its covariance (4 × 4). With none, the payload is not followed.
        noise: The deviation of w that comes and goes quickly (n).
        drag: The deviation of w that lasts for a while (n).
        most: The largest |v|, |a| and |j| that the own terms are believed for (3 × n).
    """

    lead: float
    compliance: Array
    moving: Array
    weight: Array
    own: Array
    payload: Array
    payload_spread: Array
    noise: Array
    drag: Array
    most: Array

    def toward(self, other: Self, share: float) -> Self:
        """Return the model that is this `share` of the way to the `other`."""
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return type(self)(*(own + share * (theirs - own) for own, theirs in pairs))


@dataclass(frozen=True, eq=False)
class Arm:
    """An arm as its owner describes it.

    Attributes:
        chain: Its bodies, or None with no URDF.
        positions: The states that are the joints' positions, in the order of the commands.
        velocities: Those that are their velocities, if any are.
        origin: The positions from which the states are measured.
    """

    interface: Interface
    chain: Chain | None
    positions: Array
    velocities: Array
    origin: Array
    is_gravity_compensated: bool

    def fits(self, model: ArmModel) -> bool:
        """Say whether a model has the sizes of this arm's."""
        pairs = zip(astuple(model), astuple(self.today), strict=True)
        return all(np.shape(given) == np.shape(own) for given, own in pairs)

    @property
    def today(self) -> ArmModel:
        """The model that gives the owner's feed-forward: q, v, or the URDF's gravity."""
        n = len(self.positions)
        is_effort = self.interface == "effort"
        parameters = self.chain.parameters.ravel() if self.chain else np.zeros(0)
        carries = is_effort and not self.is_gravity_compensated
        return ArmModel(
            lead=0.0,
            compliance=np.full(n, 1.0 if is_effort else 0.0),
            moving=np.zeros_like(parameters),
            weight=parameters if carries else np.zeros_like(parameters),
            own=np.zeros((OWN, n)),
            payload=np.zeros(PAYLOAD),
            payload_spread=np.zeros((PAYLOAD, PAYLOAD)),
            noise=np.zeros(n),
            drag=np.zeros(n),
            most=np.zeros((3, n)),
        )


def payload_basis(chain: Chain) -> Array:
    """Return the parameters of all bodies (10 b × 4) that a payload near the tool adds."""
    tool = chain.tool
    lower = np.tril_indices(3)
    tip = np.zeros((PARAMETERS, PAYLOAD))
    tip[:, 0] = np.r_[1.0, tool, (tool @ tool * np.eye(3) - np.outer(tool, tool))[lower]]
    for index, axis in enumerate(np.eye(3), 1):
        inertia = 2 * tool @ axis * np.eye(3) - np.outer(tool, axis) - np.outer(axis, tool)
        tip[:, index] = np.r_[0.0, axis, inertia[lower]]
    basis = np.zeros((len(chain.parents), PARAMETERS, PAYLOAD))
    basis[chain.tip] = tip
    return basis.reshape(-1, PAYLOAD)
