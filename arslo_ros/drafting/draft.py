"""From a robot and the user's wishes to every number of its configuration.

The trim is the effort that holds the URDF's masses in the pose, and `safe_holding` is on if there
is one. There is none where the drives carry the weight, as is assumed if <ros2_control> names a
Franka plugin. A running robot with no URDF needs --kp, --kd and --effort-limit; its measured
efforts are then the trim, and it has no bounds.

The rules were developed on the 152 files with a moving joint in example-robot-data, PyBullet,
airo-models, moveit_resources, SO-ARM100, Universal Robots' description and the demos of
ros2_control and gz_ros2_control. Of the 18 that are refused, 10 move on wheels or rotors, 2 need
xacro arguments, 3 have a bad number or name, 2 have motors too weak for their weight, and 1 has
spherical joints.
"""

from dataclasses import dataclass, replace

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.drafting import gains, learning
from arslo_ros.drafting.cautions import urdf_gaps, weak_points
from arslo_ros.drafting.figures import GIVEN, GUESS, Figure, each, guesses, rounded, values
from arslo_ros.drafting.first_gain import first_gain, given_gains
from arslo_ros.drafting.joints import Roles
from arslo_ros.drafting.request import Graph, Listener, Request
from arslo_ros.drafting.wiring import Wiring, assign_roles, plan_wiring
from arslo_ros.drafting.workspace import BalanceError, Workspace, plan_workspace
from arslo_ros.errors import SettingsError
from arslo_ros.plants.urdf.linear_model import Hold, Model
from arslo_ros.robot.description import Joint, Link, Mass, Robot
from arslo_ros.robot.mechanics import GRAVITY, Mechanics

__all__ = ["Draft", "make_draft"]

TRUSTED_DAMPING = 0.5  # of the URDF's, which is often there only to calm a simulator
_CARRYING_PLUGINS = ("franka",)  # libfranka takes torques "without gravity and friction"


@dataclass(frozen=True)
class Draft:
    """A configuration before it is written. Lists are by joint, with the driven ones first."""

    name: str
    joints: list[Joint]
    wiring: Wiring
    space: Workspace
    period: Figure
    K: Array
    gain_source: str
    is_pd: bool
    trim: list[Figure]
    gravity_compensated: bool
    excitation: list[Figure]
    errors: list[Figure]
    efforts: list[Figure]
    """Those that are accepted, as are `errors`."""
    armature: list[float]
    """The rotors' inertia that was given, or that the given gains need, in the URDF's order."""
    notes: list[str]
    warnings: list[str]

    @property
    def driven(self) -> list[Joint]:
        """In the commands' order."""
        return self.joints[: len(self.K)]


def make_draft(robot: Robot | None, request: Request, graph: Graph | None = None) -> Draft:
    """Draft for a URDF, a graph, or both. Raises SettingsError."""
    if (request.kp is None) != (request.kd is None):
        raise SettingsError("--kp and --kd go together: give both, or neither.")
    if request.period is not None and not 1e-4 <= request.period <= 10:
        raise SettingsError(f"--period: got {request.period:g}; give seconds, such as 0.01.")
    if robot is None:
        assert graph is not None
        return _without_a_description(request, graph)
    roles, listener = assign_roles(robot, request, graph)
    try:
        return _draft(robot, request, graph, roles, listener)
    except BalanceError:
        if request.passive is not None:
            raise
    draft = _draft(robot, request, graph, roles._replace(passive=[], notes=[]), listener)
    draft.warnings.append(
        f"Left out, and taken to stand still: {', '.join(roles.passive)}. The URDF shows no motor "
        "there, and the other motors cannot balance it. If it has one, name it in --joints."
    )
    return draft


def _without_a_description(request: Request, graph: Graph) -> Draft:
    """Stand in for each joint by the flywheel for which the user's gains are well damped."""
    if request.kp is None or request.kd is None or request.effort_limit is None:
        raise SettingsError(
            f"nothing came on {request.namespace}/robot_description, and without masses no gain is "
            "safe to guess. Start robot_state_publisher, or add --urdf FILE, or give --kp, --kd "
            "and --effort-limit."
        )
    joints = {n: Joint(n, "revolute", "", n, axis=(0.0, 0.0, 1.0)) for n in graph.positions}
    links = {name: Link(Mass(1.0, inertia=np.eye(3))) for name in joints} | {"": Link()}
    robot = Robot("", "", links, joints)
    roles, listener = assign_roles(robot, request, graph)
    kp, kd = (values(figures) for figures in given_gains(request, roles.driven))
    for name, inertia in zip(roles.driven, kd**2 / (4 * gains.DAMPING_RATIO**2 * kp), strict=True):
        links[name] = Link(Mass(1.0, inertia=max(inertia, 1e-9) * np.eye(3)))
    draft = _draft(robot, request, graph, roles, listener)
    draft.warnings.append(
        "With no URDF, the joints have no bounds, and nothing has tried your gains at this period."
    )
    if draft.gravity_compensated:
        return draft
    efforts = [graph.efforts.get(name, 0.0) for name in roles.driven]
    trim = np.clip(efforts, -0.9 * values(draft.space.effort), 0.9 * values(draft.space.effort))
    source = f"{GUESS}, the effort in {graph.state_topic}"
    return replace(draft, trim=[Figure(rounded(effort), source) for effort in trim])


def _draft(
    robot: Robot, request: Request, graph: Graph | None, roles: Roles, listener: Listener | None
) -> Draft:
    names, m = roles.driven + roles.passive, len(roles.driven)
    joints, notes = [robot.joints[name] for name in names], list(roles.notes)
    warnings: list[str] = []
    compensated = request.gravity_compensated
    if compensated is None:
        compensated = any(word in p.lower() for p in robot.plugins for word in _CARRYING_PLUGINS)
    present = graph.positions if graph else {}
    armature = np.zeros(len(names))
    if request.armature is not None:
        armature[:m] = values(each("--armature", request.armature, roles.driven))
        if armature.min() < 0:
            raise SettingsError("--armature: an inertia cannot be negative.")
    mechanics = Mechanics(robot, names, present, 0.0 if compensated else GRAVITY, armature)
    space = plan_workspace(mechanics, joints, m, request, present, warnings)
    pose = values(space.pose)
    inertia, weight = mechanics.at(pose)
    model = Model(inertia, TRUSTED_DAMPING * mechanics.damping, mechanics.stiffness(pose), m)
    spacing = max((graph.spacings.get(name, 0.0) for name in names), default=0.0) if graph else 0.0
    design = first_gain(model, space, weight, mechanics.friction, request, roles, spacing)
    if robot.root:
        notes.append(f"The link {robot.root} is taken to stand still, with its z axis up.")
    if not design.hold and (rotors := gains.needed_rotors(model, design)) is not None:
        model, armature = replace(model, M=model.M + np.diag(rotors)), armature + rotors
        design = design._replace(hold=Hold.FIRMLY)
        inertias = ", ".join(f"{rotor:.2g}" for rotor in armature)
        warnings.append(
            f"At a period of {design.period:g} s your gains make the URDF's bare links ring. They "
            f"are stable if the rotors add an inertia of about {inertias}, "
            "as geared ones often do; the rest is drafted for that. If the gains come from a "
            "faster loop, they may ring on the robot too."
        )
    errors = guesses(learning.ERROR * values(space.stray))
    if request.error is not None:
        errors = each("--error", request.error, names, 0)
    efforts = learning.accepted_efforts(model, space, design, values(errors))
    # Rounding errors of the model are no load.
    weight[np.abs(weight) < 1e-5 * inertia.diagonal() + 1e-4 * np.abs(weight).max()] = 0.0
    trim_source = GUESS if robot.guessed else f"{GUESS}, from the URDF's masses"
    excitation = learning.safe_excitation(model, space, design, weight, mechanics.friction)
    warnings += urdf_gaps(robot, joints[:m], request, is_live=graph is not None)
    warnings += weak_points(joints[:m], design, excitation, request)
    if weight[:m].any():
        warnings.append(
            "trim holds the robot's weight. If its drives do that themselves, as Franka's do, it "
            "would rise: add --gravity-compensated."
        )
    return Draft(
        name=robot.name,
        joints=joints,
        wiring=plan_wiring(graph, request, listener, roles.driven, warnings),
        space=space,
        period=Figure(design.period, GUESS if request.period is None else GIVEN),
        K=design.K,
        gain_source=GUESS if request.kp is None else GIVEN,
        is_pd=not roles.passive,
        trim=[Figure(rounded(load, 4), trim_source) for load in weight[:m]],
        gravity_compensated=compensated,
        excitation=guesses(excitation),
        errors=errors + guesses(learning.accepted_speeds(model, design, values(errors), efforts)),
        efforts=guesses(efforts),
        armature=[armature[names.index(name)] for name in robot.joints if name in names],
        notes=notes,
        warnings=warnings,
    )
