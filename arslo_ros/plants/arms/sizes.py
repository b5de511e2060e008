"""How large a URDF's arm is at each joint, from which its drives and its job get their defaults."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.robot.chain import Chain, chain_of
from arslo_ros.robot.description import Joint, Robot
from arslo_ros.robot.mechanics import GRAVITY, Mechanics

__all__ = ["DriveSizes", "sizes_of"]

RATED_PAYLOAD = 0.2  # of the moving mass
RESERVE = 2.5  # a drive's rating, over the effort that holds the stretched arm with that payload
SMALLEST_DRIVE = 0.12  # of the largest of its kind, since a wrist is built for more than its weight


@dataclass(frozen=True, eq=False)
class DriveSizes:
    """Each array has an entry for each joint. An effort is in N·m, or in N for a slide.

    Attributes:
        mass: Of all that moves, in kilograms.
        inertia: The diagonal of the URDF's mass matrix.
        weight: The effort that would hold all links beyond the joint, stretched out level.
        lever: The same for one kilogram at the tool.
        rated: The effort that a drive for this joint would be built for.
    """

    joints: list[Joint]
    chain: Chain
    mass: float
    inertia: Array
    weight: Array
    lever: Array
    rated: Array

    def listed(self, field: str) -> Array:
        """Return what the URDF says of each joint, such as its `effort` or `friction`."""
        return np.array([getattr(joint, field) for joint in self.joints])


def sizes_of(robot: Robot, names: list[str], pose: Array) -> DriveSizes:
    """Measure the arm of these joints, with the inertia that it has at `pose`."""
    chain = chain_of(robot, names)
    joints = [robot.joints[name] for name in names]
    masses = chain.parameters[:, 0]
    moments = np.linalg.norm(chain.parameters[:, 1:4], axis=1)
    levers = np.array([_levers(chain, body) for body in range(len(masses))])
    carried = ~np.isnan(levers)
    turning = np.nansum(masses[:, None] * levers + moments[:, None], axis=0)
    to_tool = np.nan_to_num(levers[chain.tip] + np.linalg.norm(chain.tool))
    shares = np.abs(chain.coupling)
    weight = GRAVITY * np.where(chain.slides, masses @ carried, turning) @ shares
    lever = GRAVITY * np.where(chain.slides, carried[chain.tip], to_tool) @ shares
    rated = RESERVE * (weight + RATED_PAYLOAD * masses.sum() * lever)
    slides = np.array([joint.slides for joint in joints])
    largest = np.array([rated[slides == kind].max() for kind in slides])
    rated = np.maximum(rated, SMALLEST_DRIVE * largest)
    # A URDF's effort limit may be a placeholder, either way.
    rated = np.clip([joint.effort for joint in joints], weight, rated)
    inertia = Mechanics(robot, names).at(pose)[0].diagonal()
    return DriveSizes(joints, chain, float(masses.sum()), inertia, weight, lever, rated)


def _levers(chain: Chain, body: int) -> Array:
    """Return the length of chain from each joint to this body's; NaN if it does not carry it."""
    lengths = np.full(len(chain.parents), np.nan)
    length = 0.0
    while body >= 0:
        lengths[body] = length
        length += float(np.linalg.norm(chain.offsets[body]))
        body = chain.parents[body]
    return lengths
