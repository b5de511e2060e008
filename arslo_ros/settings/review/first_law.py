"""Writes out the law that applies before anything is learned."""

import numpy as np

from arslo_ros.lqr.history import history_of
from arslo_ros.settings.model import Settings
from arslo_ros.settings.rules.arm import driven_states

__all__ = ["first_law"]

_PLAIN = "It starts from K0, with u = trim + K (x - setpoint); python-control's K is the negative:"
_ARM = "It starts from today's law, where r is the reference of each x:"


def first_law(settings: Settings) -> list[str]:
    """Return a heading, and a line for each command."""
    lines = [_ARM if settings.is_arm else _PLAIN]
    for i in range(settings.m):
        terms = _feed_forward(settings, i) + _feedback(settings, i)
        lines.append(f"  u{i} = {' + '.join(terms).replace('+ -', '- ') or '0'}")
    if history := history_of(np.array(settings.initial_gain), settings.n):
        steps = "step" if history == 1 else f"{history} steps"
        lines.append(f"  and K0's terms in the commands and states of the last {steps}.")
    if settings.is_arm and settings.interface == "effort":
        carried = "The drives carry the robot's weight, so no gravity is added."
        lines.append(carried if settings.gravity_compensated else "The gravity is the URDF's.")
    return lines


def _feed_forward(settings: Settings, i: int) -> list[str]:
    terms = [f"{settings.trim[i]:.4g}"] if settings.trim[i] else []
    if settings.interface == "position":
        terms.append(f"r{_driven(settings, i)}")
    elif settings.interface == "velocity":
        terms.append(f"r{settings.velocities[i]}" if settings.velocities else f"dr{i}/dt")
    elif settings.urdf and not settings.gravity_compensated:
        terms.append(f"gravity{i}(r)")
    return terms


def _feedback(settings: Settings, i: int) -> list[str]:
    gains = enumerate(settings.initial_gain[i][: settings.n])
    terms = [f"{gain:.4g} {_error(settings, j)}" for j, gain in gains if gain]
    if settings.initial_ki and settings.initial_ki[i]:
        terms.append(f"{-settings.initial_ki[i]:.4g} ∫{_error(settings, _driven(settings, i))} dt")
    return terms


def _error(settings: Settings, j: int) -> str:
    if settings.is_arm:
        return f"(x{j} - r{j})"
    target = settings.setpoint[j]
    return f"(x{j} + {-target:g})" if target else f"x{j}"


def _driven(settings: Settings, i: int) -> int:
    return driven_states(vars(settings), settings.n, settings.m)[i]
