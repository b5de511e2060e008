"""Settings that are allowed, but are seldom what a robot's owner wants.

These warnings do not change the exit status of `arslo check`, and shadow mode has none of them.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from arslo_ros.settings.joints import joints_of
from arslo_ros.settings.model import Settings
from arslo_ros.settings.review.servo import servo_cautions
from arslo_ros.settings.review.signs import wrong_signs
from arslo_ros.settings.shapes import filled

__all__ = ["cautions"]

_SPEED = re.compile(r"velocity|twist")


def cautions(settings: Settings, given: Mapping[str, Any]) -> list[str]:
    """Describe each likely slip. `given` is the configuration as it was written."""
    if settings.shadow:
        return []
    return [
        *wrong_signs(settings, given),
        *_missing_limits(settings),
        *_missing_bounds(settings),
        *_tight_bounds(settings),
        *(
            _efforts(settings, given)
            if settings.interface == "effort"
            else servo_cautions(settings)
        ),
        *_excitation(settings),
        *_zeros(settings),
    ]


def _efforts(settings: Settings, given: Mapping[str, Any]) -> Iterator[str]:
    yield from _safe_command(settings, given)
    yield from _dropped_weight(settings)
    yield from _left_on(settings)
    yield from _double_gravity(settings)


def _missing_limits(settings: Settings) -> Iterator[str]:
    low, high = settings.command_range()
    both = "input_min, input_max" if settings.interface == "position" else "input_limit"
    for key, names, lacking in (
        (both, settings.command, np.isinf(low) & np.isinf(high)),
        ("input_min", settings.command, np.isinf(low) & np.isfinite(high)),
        ("input_max", settings.command, np.isfinite(low) & np.isinf(high)),
        ("state_limit", settings.state, [not x for x in settings.state_limit or [0] * settings.n]),
    ):
        if free := [name for name, none in zip(names, lacking, strict=True) if none]:
            yield f"{key}: none for {', '.join(free)}, so nothing limits that."


def _missing_bounds(settings: Settings) -> Iterator[str]:
    keys_of: dict[str, list[str]] = {}
    for key, bounds in zip(("state_min", "state_max"), settings.state_range(), strict=True):
        free = np.flatnonzero(np.isinf(bounds)).tolist()
        # A speed or a turning angle has no end of travel, so it may be left out on purpose.
        ended = [i for i in free if not (i in settings.angles or _SPEED.search(settings.state[i]))]
        if named := ended or (free if getattr(settings, key) is None else []):
            keys_of.setdefault(", ".join(settings.state[i] for i in named), []).append(key)
    for names, keys in keys_of.items():
        yield (
            f"{', '.join(keys)}: none for {names}, so a mistaken setpoint, such as one in degrees, "
            "is followed wherever it leads. state_limit moves with the setpoint."
        )


def _tight_bounds(settings: Settings) -> Iterator[str]:
    low, high = settings.state_range()
    limits = filled(settings.state_limit, settings.n, np.inf)
    for i, (name, setpoint) in enumerate(zip(settings.state, settings.setpoint, strict=True)):
        room, key = min((setpoint - low[i], "state_min"), (high[i] - setpoint, "state_max"))
        # An arm's noise is small, and is not sized by state_limit.
        if not room < limits[i] * (1 - 1e-9) or (settings.is_arm and room):
            continue
        if not room:
            fault, cure = "is at its setpoint", "Move the two apart."
        elif np.isinf(limits[i]):
            fault = "has no state_limit, by which the noise is sized"
            cure = f"Give one of {room:g} or less."
        else:
            fault = f"is only {room:g} from its setpoint, inside its state_limit of {limits[i]:g}"
            cure = f"Lower that limit to {room:g}, or move the setpoint."
        yield (
            f"{key}: the bound of {name} {fault}, so the noise may cross it and cause a stop. "
            f"{cure}"
        )


def _safe_command(settings: Settings, given: Mapping[str, Any]) -> Iterator[str]:
    if settings.safe_holding or given.get("safe_command") is not None:
        return
    low, high = settings.command_range()
    for i, name in enumerate(settings.command):
        if not low[i] <= 0 <= high[i]:
            yield (
                f"safe_command: not given, and {name} may not be 0, so it stays at "
                f"{settings.safe_command[i]:g} when control ends. If that is safe, give it."
            )
        elif settings.trim[i] and not (settings.handover or _bears_weight(settings, i)):
            yield (
                f"safe_command: not given, so {name} goes from its trim of {settings.trim[i]:g} "
                "to 0 when control ends. If that is safe, give it."
            )


def _dropped_weight(settings: Settings) -> Iterator[str]:
    if settings.safe_holding or settings.handover:
        return
    dropped = [
        i for i in range(settings.m) if _bears_weight(settings, i) and not settings.safe_command[i]
    ]
    if _adds_gravity(settings) and not any(settings.safe_command):
        yield (
            "safe_command: 0, so the arm falls when control ends, even on Ctrl-C. Set "
            "safe_holding: true, or name the controller that takes over in handover."
        )
        return
    if not dropped:
        return
    # safe_holding acts on every command, so it would also keep a heater beside the joint on.
    cure = "Give the holding effort there" if _unweighted(settings) else "Set safe_holding: true"
    yield (
        f"safe_command: 0 for {_with_trims(settings, dropped)}, so a load that the trim carries "
        f"falls when control ends, even on Ctrl-C. {cure}, or name the controller that takes over "
        "in handover."
    )


def _adds_gravity(settings: Settings) -> bool:
    return bool(settings.urdf) and not settings.gravity_compensated


def _left_on(settings: Settings) -> Iterator[str]:
    if settings.safe_holding and (unweighted := _unweighted(settings)):
        yield (
            f"safe_holding: it leaves {_with_trims(settings, unweighted)} on, with no feedback, "
            "when control ends. That suits a joint that carries a weight. For a heater, a pump or "
            "the like, give a safe_command instead."
        )


def _bears_weight(settings: Settings, index: int) -> bool:
    """Say whether a command has a trim, and holds the position of a joint that has a velocity."""
    gains = settings.initial_gain[index]
    joints = [joint for joint in joints_of(settings.state).values() if len(joint) == 2]
    return bool(settings.trim[index]) and any(gains[joint["position"]] for joint in joints)


def _unweighted(settings: Settings) -> list[int]:
    """Return the commands that have a trim for something other than a joint's weight."""
    return [i for i in range(settings.m) if settings.trim[i] and not _bears_weight(settings, i)]


def _with_trims(settings: Settings, indices: list[int]) -> str:
    return ", ".join(f"{settings.command[i]} (trim {settings.trim[i]:g})" for i in indices)


def _double_gravity(settings: Settings) -> Iterator[str]:
    if settings.gravity_compensated and any(settings.trim):
        yield (
            "trim: not 0, though gravity_compensated says that the drives carry the robot. If trim "
            "carries the weight too, the robot rises. Keep only a load that they do not know of."
        )
    elif settings.urdf and any(settings.trim):
        yield (
            "trim: not 0, though the command has the gravity of the urdf. If trim carries the "
            "weight too, the robot rises. Keep only a load that the URDF lacks."
        )


def _excitation(settings: Settings) -> Iterator[str]:
    low, high = settings.command_range()
    limits = filled(settings.input_limit, settings.m, np.inf)
    for i, name in enumerate(settings.command):
        if settings.excitation[i] == 0:
            yield f"excitation: 0 for {name}, so warm-up cannot learn the effect of that input."
        elif settings.excitation[i] > (high[i] - low[i]) / 4:
            symmetric = -low[i] == high[i] == limits[i]
            share = "half the input_limit" if symmetric else "a quarter of the range"
            yield f"excitation: over {share} of {name}. Lower it."


def _zeros(settings: Settings) -> Iterator[str]:
    for name in settings.command:
        if element := re.fullmatch(r"(.*)\[([1-9]\d*)\]", name):
            before = f"{element[1]}[{int(element[2]) - 1}]"
            if before not in settings.command:
                yield f"command: {before} is not listed, so it is always sent as 0."
    if settings.interface == "effort" and not np.any(settings.initial_gain):
        yield "initial_gain: all zero, which suits only a plant that is stable by itself."
