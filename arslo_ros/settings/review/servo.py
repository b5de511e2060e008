"""Likely slips on an arm whose drives take positions or velocities."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from arslo_ros.settings.model import Settings
from arslo_ros.settings.rules.arm import driven_states

__all__ = ["servo_cautions"]


@dataclass(frozen=True)
class ServoWarningRules:
    """The constants of these warnings."""

    quiet: float = 0.002  # rad or m
    crest: float = 2.5  # deviations, which the joint stays within for 99% of the time
    idle: float = 0.15  # of its noise, is what the learner gives a joint that rests


RULES = ServoWarningRules()


def servo_cautions(settings: Settings) -> Iterator[str]:
    """Describe each, for a position or a velocity interface."""
    states = driven_states(vars(settings), settings.n, settings.m)
    gains = [-settings.initial_gain[i][state] for i, state in enumerate(states)]
    loose = [settings.command[i] for i, gain in enumerate(gains) if not gain]
    if loose and settings.interface == "velocity":
        yield f"initial_kp: 0 for {', '.join(loose)}, so that joint drifts. Give one, such as 4."
    loud = {
        settings.command[i]: most
        for i, gain in enumerate(gains)
        if settings.excitation[i]
        > (most := _quiet_noise(settings.interface, gain, settings.period))
    }
    if loud:
        yield (
            f"excitation: that of {', '.join(loud)} could move a resting joint by over "
            f"{1000 * RULES.quiet:g} mrad while others move. Keep it under "
            f"{min(loud.values()):.2g}."
        )
    if settings.interface == "position":
        yield from _jumps(settings)
    if settings.safe_holding:
        yield f"safe_holding: it does nothing on a {settings.interface} interface. Leave it out."


def _quiet_noise(interface: str, kp: float, period: float) -> float:
    """Return the most noise that leaves a joint at rest, if its drive follows at once."""
    deviation = RULES.quiet / RULES.crest / RULES.idle
    if interface == "position":
        return deviation
    if kp <= 0:  # that is warned of by itself
        return math.inf
    # The joint sums the noise, and kp pulls it back.
    return deviation * math.sqrt(2 * kp / period)


def _jumps(settings: Settings) -> Iterator[str]:
    rates = settings.input_rate_limit or [None] * settings.m
    if free := [name for name, rate in zip(settings.command, rates, strict=True) if rate is None]:
        yield (
            f"input_rate_limit: none for {', '.join(free)}, so nothing limits that joint's speed. "
            "Give the fastest that it may move."
        )
