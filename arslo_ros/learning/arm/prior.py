"""How far an arm may differ from its URDF."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from arslo_ros.arrays import Array
from arslo_ros.law.arm.model import OWN, PAYLOAD, Arm, ArmModel
from arslo_ros.learning.arm.stretches import Stretches
from arslo_ros.robot.chain import Chain

__all__ = ["ArmPrior", "prior_of"]


@dataclass(frozen=True)
class PriorRules:
    """The deviations of the prior."""

    mass: float = 0.2  # of a link's own parameters, and of a typical link's mass besides
    length: float = 0.1  # of the reach: of where a link's or a payload's mass may be
    torque: float = 0.2  # of what an effort drive gives for its command
    felt: float = 0.02  # of the weight, on effort drives, whose owner says if they carry it
    jerk: float = 0.1  # of w, for the term in jerk; each other term of a joint may explain it all
    idle: float = 0.1  # of the joints' mean w, that is expected of one that has needed less


RULES = PriorRules()


@dataclass(frozen=True, eq=False)
class ArmPrior:
    """Of the unknowns x = [links, felt, payload, compliance, own], which are independent.

    Attributes:
        urdf: With `links`, the inertial parameters are urdf + links x[links].
        mean: With the deviations `scale`, of x. `felt` is the weight's share that w must bear.
        start: The x from which a fit sets off.
        payload_spread: The covariance of a payload of which nothing is known.
        size: The RMS of each joint's w beyond its base.
    """

    urdf: Array
    links: Array
    mean: Array
    scale: Array
    start: Array
    payload_spread: Array
    size: Array

    def split(self, x: Array) -> list[Array]:
        """Return the five parts of x."""
        return np.split(x, np.cumsum([self.links.shape[1], 1, PAYLOAD, len(self.size)]))


def prior_of(arm: Arm, data: Stretches, present: ArmModel) -> ArmPrior:
    """The data only size the terms of which the URDF says nothing."""
    n = len(arm.positions)
    chain = arm.chain
    urdf = chain.parameters.ravel() if chain else np.zeros(0)
    links = _link_spread(chain, data) if chain else np.zeros((0, 0))
    payload = _payload_deviations(chain) if chain else np.ones(PAYLOAD)
    size = data.rms(data.needed(0.0))
    size = np.maximum(size, RULES.idle * size.mean()) + 1e-12
    own = size[:, None] / (np.sqrt((data.own**2).mean(axis=(0, 1, 2))) + 1e-12)
    own[:, OWN - 2] *= RULES.jerk
    # Each is a mean and a deviation.
    felt = (float(not arm.is_gravity_compensated), RULES.felt)
    compliance = (np.ones(n), np.full(n, RULES.torque))
    first = np.ones(n)
    if arm.interface != "effort":
        efforts = data.rms((data.moving + data.weight) @ urdf) + data.rms(data.payload @ payload)
        felt = (0.5, 1.0)
        compliance = (np.zeros(n), size / (efforts + 1e-12))
        first = present.compliance
    unchanged = np.zeros(links.shape[1])
    before = present.own.T.ravel()
    return ArmPrior(
        urdf=urdf,
        links=links,
        mean=np.r_[unchanged, felt[0], np.zeros(PAYLOAD), compliance[0], before],
        scale=np.r_[unchanged + 1, felt[1], payload, compliance[1], own.ravel()],
        start=np.r_[unchanged, felt[0], np.zeros(PAYLOAD), first, before],
        payload_spread=np.diag(payload**2),
        size=size,
    )


def _link_spread(chain: Chain, data: Stretches) -> Array:
    """Return S, for which the links' parameters are the URDF's plus S times standard noise."""
    length = RULES.length * chain.reach
    typical = chain.parameters[:, 0].mean()
    any_mass = np.diag(typical * np.r_[1.0, np.full(3, length), np.full(6, length**2)])
    spread = RULES.mass * block_diag(*(np.c_[body, any_mass] for body in chain.parameters))
    # The compliance alone gives the overall scale, or the two would trade it.
    whole = (data.moving + data.weight).reshape(-1, chain.parameters.size)
    along = (whole @ chain.parameters.ravel()) @ whole @ spread
    along /= np.linalg.norm(along) + 1e-300
    return spread - np.outer(spread @ along, along)


def _payload_deviations(chain: Chain) -> Array:
    """A payload of which nothing is known has about a link's mass."""
    return chain.parameters[:, 0].mean() * np.r_[1.0, np.full(3, RULES.length * chain.reach)]
