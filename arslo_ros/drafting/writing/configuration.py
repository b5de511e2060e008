"""Writes a draft as a commented configuration, and as parameters for ros2_control."""

import json
import math
import re
import textwrap
from collections.abc import Iterator, Sequence

import numpy as np

from arslo_ros.drafting.draft import Draft
from arslo_ros.drafting.figures import GUESS, Figure, rounded
from arslo_ros.robot.drivers import driver_of
from arslo_ros.settings.text import printable

__all__ = ["configuration_text", "controllers_text"]

_WIDTH = 100
_PLAIN = re.compile(r"[/A-Za-z_][\w/.:\[\]-]*[\w\]]", re.ASCII)
_YAML_WORDS = {"yes", "no", "on", "off", "true", "false", "null", "nan", "inf", "infinity"}
_RATES = (500, 1000)  # Hz, usual for the controller manager
_LAWS = {
    "effort": "u = −kp·e − kd·ė",
    "velocity": "u = v_ref − kp·e",
    "position": "u = q_ref − kp·e",
}
_LIMITS = {
    "input_limit": "No more than each drive really gives.",
    "input_min": "The lowest and the highest command.",
    "input_max": "",
    "input_rate_limit": "The largest first derivative of each command.",
    "input_acceleration_limit": "The largest second derivative of each command.",
    "input_jerk_limit": "The largest third derivative of each command.",
}


def configuration_text(draft: Draft, source: str, urdf: str = "robot.urdf") -> str:
    """Return the file for `arslo check` and the nodes.

    `source` says what it was drafted from, and `urdf` is the path from that file to the URDF.
    """
    name = draft.machine.robot.name or "A robot"
    parts = [
        _comment(f"{name}, as `arslo init` drafted it from {source}."),
        *_head(draft),
        *_signals(draft),
        *_machine(draft, urdf),
        *_first_law(draft),
        *_costs(draft),
        *_limits(draft),
        *_endings(draft),
    ]
    return "\n".join(parts) + "\n"


def controllers_text(draft: Draft, configuration: str) -> str:
    """Return the controller manager's parameters that the file `configuration` expects."""
    wiring, period, interface = draft.wiring, draft.control.period.value, draft.machine.interface
    fallback = round(math.ceil(period * _RATES[0]) / period)
    rate = next((rate for rate in _RATES if _is_whole(rate * period)), fallback)
    if cycle := driver_of(draft.machine.robot).cycle:
        rate = round(1 / cycle)
    space = wiring.manager.rpartition("/")[0]
    prefix = f"{space}/" if space else ""
    lines = [
        _comment(
            f"The ros2_control side of {configuration}. Merge it into the controller manager's "
            "parameters, and keep the controller that owns the robot today. In the URDF's "
            f"<ros2_control>, each joint below needs the command interface {interface}, and each "
            "joint of the state needs position and velocity state interfaces."
        ),
        "",
        f"{_word(prefix + wiring.manager.rpartition('/')[2])}:",
        "  ros__parameters:",
        f"    update_rate: {rate}  # {GUESS}, in Hz. Keep the hardware's own if "
        f"{period:g} s is a whole number of its cycles.",
        "    joint_state_broadcaster:",
        "      type: joint_state_broadcaster/JointStateBroadcaster",
        f"    {_word(wiring.listener.name)}:",
        "      type: forward_command_controller/ForwardCommandController",
        "",
        f"{_word(prefix + wiring.listener.name)}:",
        "  ros__parameters:",
        "    joints:  # in the order of `command`",
        *(f"      - {_word(joint.name)}" for joint in draft.machine.driven),
        f"    interface_name: {interface}",
    ]
    return "\n".join(lines) + "\n"


def _head(draft: Draft) -> Iterator[str]:
    yield _comment(
        f"A number marked {GUESS} is neither in the URDF, nor measured, nor given by you. Read "
        "each before the robot moves. Units are rad, m, s, N·m and N. docs/settings.md has "
        "every key."
    )
    for label, texts in (("Note", draft.notes), ("WARNING", draft.warnings)):
        for text in texts:
            yield "#\n" + _comment(f"{label}: {text}")


def _signals(draft: Draft) -> Iterator[str]:
    wiring, (period, source) = draft.wiring, draft.control.period
    yield f"\nperiod: {_number(period)}  # seconds between commands: {source}"
    yield "\n" + _comment("The driven joints come first, in the order of the commands.")
    yield "state:"
    yield from (f"  - {_word(f'{wiring.state_topic}:{name}')}" for name in _states(draft))
    yield "command:"
    for index, joint in enumerate(draft.machine.driven):
        yield f"  - {_word(f'{wiring.listener.topic}:data[{index}]')}  # {joint.name}"


def _machine(draft: Draft, urdf: str) -> Iterator[str]:
    machine = draft.machine
    yield f"\ninterface: {machine.interface}  # what the drives take"
    if machine.has_rigid_body:
        yield f"urdf: {_word(urdf)}  # the feed-forward is learned from its rigid body"
    if machine.interface == "effort" or machine.gravity_compensated:
        flag = str(machine.gravity_compensated).lower()
        yield f"gravity_compensated: {flag}  # whether the drives carry the robot's weight"


def _first_law(draft: Draft) -> Iterator[str]:
    machine, control, inputs = draft.machine, draft.control, draft.machine.roles.driven
    rest = [Figure(0.0, "at rest")] * len(machine.joints)
    about = "The pose to hold. Start the robot near it: trim and K0 are for this pose."
    if machine.is_arm:
        about = "The pose to hold until a trajectory or another setpoint comes."
    yield from _block("setpoint", about, control.travel.pose + rest, _states(draft))
    if control.trim:
        about = "The effort that holds the pose against gravity. What it misses is learned."
        yield from _block("trim", about, control.trim, inputs)
    if control.balancing_gain is not None:
        about = "K0, for u = K x: a row for each command, and a column for each state."
        yield "\n" + _comment(about)
        yield "initial_gain:"
        for row, name in zip(control.balancing_gain, inputs, strict=True):
            yield f"  - [{', '.join(map(_number, row))}]  # {name}: {GUESS}"
    elif not control.gains:
        yield "\n" + _comment("There is no K0: before learning, the command is the reference.")
    for index, (key, gains) in enumerate(control.gains.items()):
        yield from _block(key, "" if index else _about_gains(draft), gains, inputs)


def _about_gains(draft: Draft) -> str:
    gains, interface = draft.control.gains, draft.machine.interface
    integral = " − ki·∫e dt" if "initial_ki" in gains else ""
    about = f"K0, as {_LAWS[interface]}{integral}, where e is the position less its reference."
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
    about = "The noise of warm-up, which starts at an eighth of this."
    if not draft.machine.is_arm:
        about += (
            " Raise it for a joint that friction keeps still: the log then says "
            "`no measurable effect`."
        )
    yield from _block("excitation", about, sizes.excitation, inputs)


def _limits(draft: Draft) -> Iterator[str]:
    machine, control, states = draft.machine, draft.control, _states(draft)
    for key, figures in control.limits.items():
        yield from _block(key, _LIMITS[key], figures, machine.roles.driven)
    about = "Past this distance from the reference, the controller stops."
    yield from _block("state_limit", about, control.sizes.state_limit, states)
    about = "Where the robot may ever be. The URDF knows of no table or wall: narrow these."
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
        yield from (f"  - {_word(f'{draft.wiring.state_topic}:{states[i]}')}" for i in turning)


def _endings(draft: Draft) -> Iterator[str]:
    wiring = draft.wiring
    if draft.machine.interface != "effort":
        yield "\n" + _comment("When control ends, the arm brakes within its limits, and stays.")
    elif draft.control.bears_weight:
        yield "\n" + _comment(
            "When control ends, the command is the effort that holds the pose. It has no "
            "feedback, so the robot drifts: give the joints back with `handover`."
        )
        yield "safe_holding: true"
    else:
        yield "\nsafe_command: 0.0  # no effort, whenever control ends"
    about = "the controller that owns the joints before and after"
    if wiring.handover:
        yield f"handover: {_word(wiring.handover)}  # {about}"
    else:
        yield f"# handover: arm_controller      # {about}"
    if wiring.manager != "/controller_manager":
        yield f"controller_manager: {_word(wiring.manager)}"
    yield "# enable: /drives/enabled:data  # false during an emergency stop"
    yield "# auto_resume: false            # after a break in control, wait for a person"
    yield "# checkpoint: learned.json      # so that a restart needs no new warm-up"


def _states(draft: Draft) -> list[str]:
    joints = draft.machine.joints
    fields = ("position", "velocity") if draft.machine.has_velocities else ("position",)
    return [f"{joint.name}.{field}" for field in fields for joint in joints]


def _block(key: str, about: str, figures: list[Figure], names: Sequence[str]) -> Iterator[str]:
    figures = figures[: len(names)]  # the velocities come last, and may not be measured
    if about:
        yield "\n" + _comment(about)
    yield f"{key}:"
    numbers = [_number(figure.value) for figure in figures]
    width = max(map(len, numbers))
    for number, name, figure in zip(numbers, names, figures, strict=True):
        yield f"  - {number:<{width}}  # {name}: {figure.source}"


def _number(value: float) -> str:
    """With no exponent, which YAML 1.1 would take for text."""
    return np.format_float_positional(value + 0.0, trim="0") if math.isfinite(value) else "null"


def _word(text: str) -> str:
    is_plain = _PLAIN.fullmatch(text) and text.lower() not in _YAML_WORDS
    return text if is_plain else json.dumps(text)


def _comment(text: str) -> str:
    lines = textwrap.wrap(
        printable(text), _WIDTH - 2, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(f"# {line}" for line in lines)


def _is_whole(number: float) -> bool:
    return abs(number - round(number)) < 1e-6
