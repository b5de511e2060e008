"""How far an arm may differ from its URDF."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from arslo_ros.arrays import Array
from arslo_ros.robot.chain import Chain

__all__ = ["link_spread", "payload_spread"]


@dataclass(frozen=True)
class Rules:
    """The deviations of the prior."""

    mass: float = 0.2  # of a link's own parameters, and of a typical link's mass besides
    length: float = 0.1  # of the reach: of where a link's or a payload's mass may be


RULES = Rules()


def link_spread(chain: Chain) -> Array:
    """Return S, for which the links' parameters are the URDF's plus S times standard noise."""
    length, typical = RULES.length * chain.reach, chain.parameters[:, 0].mean()
    any_mass = np.diag(typical * np.r_[1.0, np.full(3, length), np.full(6, length**2)])
    return RULES.mass * block_diag(*(np.c_[body, any_mass] for body in chain.parameters))


def payload_spread(chain: Chain) -> Array:
    """Return the covariance of a payload of which nothing is known: about a link's mass."""
    return (
        np.diag(chain.parameters[:, 0].mean() * np.r_[1.0, np.full(3, RULES.length * chain.reach)])
        ** 2
    )
