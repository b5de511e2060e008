"""Writes a draft as a commented configuration."""

import math
from collections.abc import Iterator, Sequence

from arslo_ros.drafting.draft import Draft
from arslo_ros.drafting.figures import GUESS, Figure, rounded
from arslo_ros.drafting.writing.words import comment, number, word

__all__ = ["configuration_text"]

_LAWS = {
    "effort": "u = −kp·e − kd·ė",
    "velocity": "u = v_ref − kp·e",
    "position": "u = q_ref − kp·e",
}
_LIMITS = {
    "input_limit": "The largest command. Keep it within what each drive can really give.",
    "input_min": "The lowest and the highest command.",
    "input_max": "",
    "input_rate_limit": "The largest first derivative of each command.",
    "input_acceleration_limit": "The largest second derivative of each command.",
    "input_jerk_limit": "The largest third derivative of each command.",
}


def configuration_text(
    draft: Draft, source: str, urdf: str = "robot.urdf", checkpoint: str = "learned.json"
) -> str:
    """Return the file for `arslo check` and the nodes.

    `source` says what it was drafted from, and `urdf` is the path from that file to the URDF.
    Only a draft for the plugin has its `checkpoint` in force.
    """
    name = draft.machine.robot.name or "A robot"
    parts = [
        comment(f"{name}, as `arslo init` drafted it from {source}."),
        *_head(draft),
        *_signals(draft),
        *_machine(draft, urdf),
        *_first_law(draft),
        *_costs(draft),
        *_limits(draft),
        *_endings(draft, checkpoint),
    ]
    return "\n".join(parts) + "\n"


def _head(draft: Draft) -> Iterator[str]:
    yield comment(
        f"A number marked {GUESS} is neither in the URDF, nor measured, nor given by you. Read "
        "each before the robot moves. Units are rad, m, s, N·m and N. docs/settings.md has "
        "every key."
    )
    for label, texts in (("Note", draft.notes), ("WARNING", draft.warnings)):
        for text in texts:
            yield "#\n" + comment(f"{label}: {text}")


def _signals(draft: Draft) -> Iterator[str]:
    wiring = draft.wiring
    (period, source) = draft.control.period
    yield f"\nperiod: {number(period)}  # seconds between commands: {source}"
    yield "\n" + comment("The driven joints come first, in the order of the commands.")
    yield "state:"
    yield from (f"  - {word(f'{wiring.state_topic}:{name}')}" for name in _states(draft))
    yield "command:"
    for index, joint in enumerate(draft.machine.driven):
        yield f"  - {word(f'{wiring.listener.topic}:data[{index}]')}  # {joint.name}"


def _machine(draft: Draft, urdf: str) -> Iterator[str]:
    machine = draft.machine
    yield f"\ninterface: {machine.interface}  # what the drives take"
    if machine.has_rigid_body:
        yield f"urdf: {word(urdf)}  # the feed-forward is learned from its rigid body"
    if machine.interface == "effort" or machine.gravity_compensated:
        flag = str(machine.gravity_compensated).lower()
        yield f"gravity_compensated: {flag}  # whether the drives carry the robot's weight"


def _first_law(draft: Draft) -> Iterator[str]:
    machine = draft.machine
    control = draft.control
    inputs = draft.machine.roles.driven
    rest = [Figure(0.0, "at rest")] * len(machine.joints)
    about = "The pose to hold. Start the robot near it: trim and K0 are for this pose."
    if machine.is_arm:
        about = "The pose to hold until a trajectory or another setpoint comes."
    yield from _block("setpoint", about, control.travel.pose + rest, _states(draft))
    if control.trim:
        about = "The effort that holds the pose against gravity. Any error in it is learned."
        yield from _block("trim", about, control.trim, inputs)
    if control.balancing_gain is not None:
        about = "K0, for u = K x: a row for each command, and a column for each state."
        yield "\n" + comment(about)
        yield "initial_gain:"
        for row, name in zip(control.balancing_gain, inputs, strict=True):
            yield f"  - [{', '.join(map(number, row))}]  # {name}: {GUESS}"
    elif not control.gains:
        yield "\n" + comment("K0 is zero: before learning, the command is the reference.")
    for index, (key, gains) in enumerate(control.gains.items()):
        yield from _block(key, "" if index else _about_gains(draft), gains, inputs)


def _about_gains(draft: Draft) -> str:
    gains, interface = draft.control.gains, draft.machine.interface
    integral = " − ki·∫e dt" if "initial_ki" in gains else ""
    about = f"K0, as {_LAWS[interface]}{integral}, where e is the position minus its reference."
    if gains["initial_kp"][0].source != GUESS:
        return about
    if interface != "effort":
        return f"{about} If the robot has a gain today, give it to `arslo init` as --kp."
    return (
        f"{about} These are soft enough for the URDF's bare links. A geared joint takes far more: "
        "if the robot has PD gains today, give them to `arslo init` as --kp and --kd."
    )


def _costs(draft: Draft) -> Iterator[str]:
    inputs, sizes = draft.machine.roles.driven, draft.control.sizes
    state, command = (
        [Figure(rounded(e**-2), f"{source}, e = {e:g}") for e, source in figures]
        for figures in (sizes.errors, sizes.corrections)
    )
    about = "Each weight is 1/e², where e is the error or the correction that you would accept."
    yield from _block("state_cost", about, state, _states(draft))
    yield from _block("input_cost", "", command, inputs)
    about = "The largest standard deviation of the noise. Warm-up starts at an eighth of this."
    if not draft.machine.is_arm:
        about += (
            " Raise it for a joint that friction keeps still: the log then says "
            "`no measurable effect`."
        )
    yield from _block("excitation", about, sizes.excitation, inputs)


def _limits(draft: Draft) -> Iterator[str]:
    machine = draft.machine
    control = draft.control
    states = _states(draft)
    for key, figures in control.limits.items():
        yield from _block(key, _LIMITS[key], figures, machine.roles.driven)
    about = "If an error exceeds this, the controller stops."
    yield from _block("state_limit", about, control.sizes.state_limit, states)
    about = "Bounds on the state. The URDF knows nothing of tables or walls, so narrow these."
    travel = control.travel
    backward = [Figure(-speed, source) for speed, source in travel.speed]
    yield from _block("state_min", about, travel.lower + backward, states)
    yield from _block("state_max", "", travel.upper + travel.speed, states)
    turning = [
        i
        for i, joint in enumerate(machine.joints)
        if joint.kind == "continuous" and math.isinf(joint.upper)
    ]
    if turning and machine.interface != "position":  # a position that wraps makes a whole turn
        yield "angles:  # these wrap at ±π"
        yield from (f"  - {word(f'{draft.wiring.state_topic}:{states[i]}')}" for i in turning)


def _endings(draft: Draft, checkpoint: str) -> Iterator[str]:
    wiring = draft.wiring
    if draft.machine.interface != "effort":
        yield "\n" + comment("When control ends, the arm brakes within its limits, and stays.")
    elif draft.control.bears_weight:
        yield "\n" + comment(
            "When control ends, the command is the effort that holds the pose. It has no "
            "feedback, so the robot drifts: give the joints back with `handover`."
        )
        yield "safe_holding: true"
    else:
        yield "\nsafe_command: 0.0  # no effort, whenever control ends"
    if wiring.plugin:
        yield f"plugin: {word(wiring.plugin)}  # runs the law; the node only learns"
        yield f"checkpoint: {word(checkpoint)}  # `arslo export` reads what was learned from here"
    about = "the controller that owns the joints before and after"
    if wiring.handover:
        yield f"handover: {word(wiring.handover)}  # {about}"
    else:
        yield f"# handover: arm_controller      # {about}"
    if wiring.manager != "/controller_manager":
        yield f"controller_manager: {word(wiring.manager)}"
    yield "# enable: /drives/enabled:data  # false during an emergency stop"
    yield "# auto_resume: false            # after a break in control, wait for a person"
    if not wiring.plugin:
        yield f"# checkpoint: {checkpoint}      # so that a restart needs no new warm-up"


def _states(draft: Draft) -> list[str]:
    joints = draft.machine.joints
    fields = ("position", "velocity") if draft.machine.has_velocities else ("position",)
    return [f"{joint.name}.{field}" for field in fields for joint in joints]


def _block(key: str, about: str, figures: list[Figure], names: Sequence[str]) -> Iterator[str]:
    figures = figures[: len(names)]  # the velocities come last, and may not be measured
    if about:
        yield "\n" + comment(about)
    yield f"{key}:"
    numbers = [number(figure.value) for figure in figures]
    width = max(map(len, numbers))
    for text, name, figure in zip(numbers, names, figures, strict=True):
        yield f"  - {text:<{width}}  # {name}: {figure.source}"
