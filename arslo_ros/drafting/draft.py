"""From a robot and the user's wishes to every number of its configuration.

A running robot with no URDF has no bounds. On an effort interface it needs --kp, --kd and
--effort-limit, and its measured efforts are the trim.

The rules for efforts come from the 152 files with a moving joint in example-robot-data, PyBullet,
airo-models, moveit_resources, SO-ARM100, Universal Robots' description and the demos of
ros2_control and gz_ros2_control. Of the 18 that are refused, 10 move on wheels or rotors, 2 need
xacro arguments, 3 have a bad number or name, 2 have motors too weak for their weight, and 1 has
spherical joints.
"""

from dataclasses import dataclass, replace

import numpy as np

from arslo_ros.drafting.cautions import driver_cautions, urdf_gaps
from arslo_ros.drafting.control import Control, Machine
from arslo_ros.drafting.efforts.first_gain import given_gains
from arslo_ros.drafting.efforts.gains import DAMPING_RATIO
from arslo_ros.drafting.efforts.planning import effort_control
from arslo_ros.drafting.figures import GUESS, Figure, each, rounded, values
from arslo_ros.drafting.joints import Roles
from arslo_ros.drafting.request import Graph, Listener, Request
from arslo_ros.drafting.rigid_body import why_no_rigid_body
from arslo_ros.drafting.servo import servo_control
from arslo_ros.drafting.wiring.interface import choose_interface
from arslo_ros.drafting.wiring.state_source import with_fastest_source
from arslo_ros.drafting.wiring.topics import Wiring, assign_roles, plan_wiring, require_states
from arslo_ros.drafting.workspace import BalanceError
from arslo_ros.errors import SettingsError
from arslo_ros.robot.description import Joint, Link, Mass, Robot
from arslo_ros.robot.drivers import driver_of

__all__ = ["Draft", "make_draft"]

# A job may use the whole of a joint's speed, and a measured speed is noisy and overshoots.
OVERSPEED = 1.5
_USUAL_CYCLE = 0.002  # seconds, of a controller manager
_JITTER = 0.05  # of the measured spacing of states that come with the manager's cycles


@dataclass(frozen=True)
class Draft:
    """A configuration before it is written."""

    machine: Machine
    control: Control
    wiring: Wiring
    notes: list[str]
    warnings: list[str]


def make_draft(robot: Robot | None, request: Request, graph: Graph | None = None) -> Draft:
    """Draft for a URDF, a graph, or both. Raises SettingsError."""
    if request.period is not None and not 1e-4 <= request.period <= 10:
        raise SettingsError(f"--period: got {request.period:g}; give seconds, such as 0.01.")
    robot = robot or _stand_in(graph)
    notes: list[str] = []
    request = replace(request, interface=choose_interface(robot, request, graph, notes))
    roles, listener = assign_roles(robot, request, graph)
    if graph:
        graph = with_fastest_source(graph, roles.driven + roles.passive, notes)
        require_states(graph, roles.driven + roles.passive, request.interface or "")
    if graph and not robot.root:
        return _without_a_description(robot, request, graph, roles, listener, notes)
    try:
        return _draft(robot, request, graph, roles, listener, notes)
    except BalanceError:
        if request.passive is not None:
            raise
    draft = _draft(robot, request, graph, Roles(roles.driven, [], []), listener, notes)
    draft.warnings.append(
        f"Left out, and taken to stand still: {', '.join(roles.passive)}. The URDF shows no motor "
        "there, and the other motors cannot balance it. If it has one, name it in --joints."
    )
    return draft


def _stand_in(graph: Graph | None) -> Robot:
    """Return a flywheel for each joint that is heard. Its root has no name."""
    assert graph is not None
    joints = {n: Joint(n, "revolute", "", n, axis=(0.0, 0.0, 1.0)) for n in graph.positions}
    links = {name: Link(Mass(1.0, inertia=0.01 * np.eye(3))) for name in joints}
    return Robot("", "", links | {"": Link()}, joints)


def _without_a_description(
    robot: Robot,
    request: Request,
    graph: Graph,
    roles: Roles,
    listener: Listener | None,
    notes: list[str],
) -> Draft:
    if request.interface == "effort":
        robot = _well_damped(robot, request, roles.driven)
    draft = _draft(robot, request, graph, roles, listener, notes)
    draft.warnings.append(
        "With no URDF, the joints have no bounds, and K0 has not been checked at this period."
    )
    if not draft.control.trim:
        return draft
    most = 0.9 * values(draft.control.limits["input_limit"])
    efforts = np.clip([graph.efforts.get(name, 0.0) for name in roles.driven], -most, most)
    source = f"{GUESS}, the effort in {graph.state_topic}"
    trim = [Figure(rounded(effort), source) for effort in efforts]
    control = replace(draft.control, trim=trim, bears_weight=bool(efforts.any()))
    return replace(draft, control=control)


def _well_damped(robot: Robot, request: Request, driven: list[str]) -> Robot:
    """Give each flywheel the inertia that suits the user's gains."""
    if None in (request.kp, request.kd, request.effort_limit):
        raise SettingsError(
            f"nothing came on {request.namespace}/robot_description, and without masses no gain is "
            "safe to guess. Start robot_state_publisher, or add --urdf FILE, or give --kp, --kd "
            "and --effort-limit."
        )
    kp, kd = (values(figures) for figures in given_gains(request, driven))
    inertias = np.maximum(kd**2 / (4 * DAMPING_RATIO**2 * kp), 1e-9)
    flywheels = {
        name: Link(Mass(1.0, inertia=inertia * np.eye(3)))
        for name, inertia in zip(driven, inertias, strict=True)
    }
    return replace(robot, links=robot.links | flywheels)


def _draft(
    robot: Robot,
    request: Request,
    graph: Graph | None,
    roles: Roles,
    listener: Listener | None,
    notes: list[str],
) -> Draft:
    notes = roles.notes + notes
    warnings: list[str] = []
    machine = _machine(robot, request, graph, roles, notes)
    errors = None
    if request.error is not None:
        errors = each("--error", request.error, roles.driven + roles.passive, 0)
    plan = effort_control if machine.interface == "effort" else servo_control
    cycle = _plugin_period(robot, graph) if request.plugin and request.period is None else None
    control = plan(
        machine, replace(request, period=cycle.value) if cycle else request, errors, warnings
    )
    control = replace(control, period=cycle or control.period)
    if request.ki is not None:
        control.gains["initial_ki"] = _integral_gains(request.ki, roles)
    if machine.is_arm:
        speeds = [_overspeed(speed) for speed in control.travel.speed]
        control = replace(control, travel=replace(control.travel, speed=speeds))
    warnings += urdf_gaps(machine, request)
    warnings += driver_cautions(machine, control.period.value)
    wiring = plan_wiring(graph, request, listener, roles.driven, warnings)
    return Draft(machine, control, wiring, notes, warnings)


def _machine(
    robot: Robot, request: Request, graph: Graph | None, roles: Roles, notes: list[str]
) -> Machine:
    interface = request.interface or "effort"
    compensated = request.gravity_compensated
    if compensated is None:
        compensated = interface == "effort" and driver_of(robot).carries_weight
    has_rigid_body = False
    if robot.root:
        notes.append(f"The link {robot.root} is taken to stand still, with its z axis up.")
        adds_gravity = interface == "effort" and not compensated
        reason = why_no_rigid_body(robot, roles, adds_gravity=adds_gravity)
        has_rigid_body = reason is None
        if reason:
            notes.append(
                f"The draft has no urdf setting, so no rigid-body model is learned: {reason}."
            )
    spacings = graph.spacings if graph else {}
    spacing = max(spacings.get(name, 0.0) for name in roles.driven + roles.passive)
    cycles = spacing * graph.update_rate if graph and graph.update_rate else 0.0
    if cycles and abs(cycles - round(cycles)) < _JITTER * cycles:
        spacing *= round(cycles) / cycles
    return Machine(
        robot=robot,
        roles=roles,
        interface=interface,
        gravity_compensated=compensated,
        has_rigid_body=has_rigid_body,
        has_velocities=not graph or graph.velocities.keys() >= set(roles.driven),
        present=graph.positions if graph else {},
        spacing=spacing,
    )


def _plugin_period(robot: Robot, graph: Graph | None) -> Figure:
    """The plugin takes a step in each cycle of the manager."""
    if graph and graph.update_rate:
        return Figure(rounded(1 / graph.update_rate, 6), "the manager's cycle")
    if (driver := driver_of(robot)).cycle:
        return Figure(driver.cycle, driver.source)
    return Figure(_USUAL_CYCLE, f"{GUESS}; it must be a whole number of the manager's cycles")


def _integral_gains(ki: list[float], roles: Roles) -> list[Figure]:
    if min(ki) < 0:
        raise SettingsError("--ki: must not be negative; the law is u = −ki·∫e dt.")
    if roles.passive:
        raise SettingsError(f"--ki: {roles.passive[0]} has no motor, so K0 cannot be a PID.")
    return each("--ki", ki, roles.driven)


def _overspeed(speed: Figure) -> Figure:
    source = GUESS if speed.source == GUESS else f"{OVERSPEED:g} times the URDF's"
    return Figure(rounded(OVERSPEED * speed.value), source)
