"""The machine that a draft is for, and the numbers of the controller that is drafted for it."""

from dataclasses import dataclass, field

from arslo_ros.arrays import Array
from arslo_ros.drafting.figures import Figure
from arslo_ros.drafting.joints import Roles
from arslo_ros.drafting.learning import Sizes
from arslo_ros.drafting.workspace import Travel
from arslo_ros.robot.description import Joint, Robot

__all__ = ["Control", "Machine"]


@dataclass(frozen=True)
class Machine:
    """Attributes:
    has_rigid_body: Whether the law gets the URDF.
    has_velocities: Whether they are measured, and so in the state.
    present: The measured positions, if the robot runs.
    spacing: Seconds between its joint states, or 0.
    """

    robot: Robot
    roles: Roles
    interface: str
    gravity_compensated: bool
    has_rigid_body: bool
    has_velocities: bool
    present: dict[str, float]
    spacing: float

    @property
    def joints(self) -> list[Joint]:
        """Those of the state, with the driven ones first."""
        return [self.robot.joints[name] for name in self.roles.driven + self.roles.passive]

    @property
    def driven(self) -> list[Joint]:
        """In the commands' order."""
        return [self.robot.joints[name] for name in self.roles.driven]

    @property
    def is_arm(self) -> bool:
        """Whether the law has an arm's feed-forward."""
        return self.has_rigid_body or self.interface != "effort"


@dataclass(frozen=True)
class Control:
    """Attributes:
    gains: Each joint's K0, by the keys of the settings.
    limits: Each command's, in the same way.
    balancing_gain: K0 as a matrix, where some joints are passive.
    trim: Empty unless a constant effort holds the pose.
    bears_weight: Whether the commands hold the robot against gravity.
    armature: The rotors' inertia that was given, or that the gains need, in the URDF's order.
    """

    period: Figure
    travel: Travel
    sizes: Sizes
    gains: dict[str, list[Figure]]
    limits: dict[str, list[Figure]]
    balancing_gain: Array | None = None
    trim: list[Figure] = field(default_factory=list)
    bears_weight: bool = False
    armature: list[float] = field(default_factory=list)
