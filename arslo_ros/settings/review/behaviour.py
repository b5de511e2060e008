"""Says in words what a controller with given settings will do."""

from collections.abc import Iterable

import numpy as np

from arslo_ros.settings.listener import listener_of, owners_of
from arslo_ros.settings.model import Settings
from arslo_ros.settings.review.first_law import first_law

__all__ = ["summarise"]

_DERIVATIVES = {
    "input_rate_limit": "second",
    "input_acceleration_limit": "second²",
    "input_jerk_limit": "second³",
}


def summarise(settings: Settings) -> list[str]:
    """Lines of text on the signals, K0, learning, and what ends control."""
    verb = "watches" if settings.shadow else "commands"
    return [
        f"Every {settings.period:g} s ({1 / settings.period:.4g} Hz) the controller reads",
        *(f"  x{i}  {name}: {_state(settings, i)}" for i, name in enumerate(settings.state)),
        f"and {verb}",
        *(f"  u{i}  {name}: {_input(settings, i)}" for i, name in enumerate(settings.command)),
        "",
        *first_law(settings),
        "",
        *_learning(settings),
        *_endings(settings),
        *_people_and_drives(settings),
    ]


def _limit(settings: Settings, key: str, index: int) -> float | None:
    limits = getattr(settings, key)
    return limits[index] if limits else None


def _state(settings: Settings, i: int) -> str:
    limit = _limit(settings, "state_limit", i)
    within = "no limit" if limit is None else f"within ±{limit:g} of that"
    wraps = ", wraps at ±π" if i in settings.angles else ""
    if bounds := _range(*(side[i] for side in settings.state_range())):
        within = bounds if limit is None else f"{within}, {bounds}"
    return f"held at {settings.setpoint[i]:g}, {within}{wraps}"


def _range(low: float, high: float) -> str:
    sides = (("at least", low), ("at most", high))
    return " and ".join(f"{side} {bound:g}" for side, bound in sides if np.isfinite(bound))


def _input(settings: Settings, i: int) -> str:
    low, high = (bounds[i] for bounds in settings.command_range())
    if low == -high:
        clipped = "no limit" if np.isinf(high) else f"clipped to ±{high:g}"
    else:
        clipped = _range(low, high)
    changes = [
        f"{limit:g} a {unit}"
        for key, unit in _DERIVATIVES.items()
        if (limit := _limit(settings, key, i)) is not None
    ]
    return clipped + (f", changing by at most {', '.join(changes)}" if changes else "")


def _learning(settings: Settings) -> list[str]:
    method = "ARSLO" if settings.algorithm == "arslo" else f"ARSLO⁺({settings.rho_bar:g})"
    lines = [
        f"It minimises x'Qx + u'Ru, with Q = {_cost(settings.state_cost)} "
        f"and R = {_cost(settings.input_cost)}.",
        f"It learns by {method} in the {settings.tuning} tuning, with δ = {settings.delta:g} "
        f"and seed {settings.seed}.",
    ]
    if settings.urdf:
        lines.append(f"It learns a feed-forward from the rigid body in {settings.urdf}.")
    elif settings.is_arm:
        lines.append(
            "With no urdf, its feed-forward learns the drives' delay and lag, but no sag or "
            "payload."
        )
    if settings.tuning == "theory":
        lines.append(
            "The paper's constants apply: `arslo plan` gives the warm-up that they require."
        )
    elif settings.tuning == "scaled":
        lines.append(
            "Its noise is sized by the data alone, and a new gain gets no certificate and no trial."
        )
    else:
        past = "as many as the data need" if settings.history == "auto" else settings.history
        if not settings.shadow:
            lines.append(
                "Warm-up adds noise with a standard deviation of up to "
                f"{_list(settings.excitation)}."
            )
        lines += _new_gains(settings)
        lines.append(f"Past inputs and measurements in the state: {past}.")
        if not settings.screening:
            lines.append(
                "With screening off, it takes outliers, pushes and stuck sensors for true data."
            )
    if not settings.checkpoint:
        return [*lines, "Nothing is saved: with no checkpoint, each start has a new warm-up."]
    return [*lines, f"It saves to {settings.checkpoint} every {settings.checkpoint_period:g} s."]


def _new_gains(settings: Settings) -> list[str]:
    lines = [f"A new gain must pass the {settings.certificate} certificate."]
    if settings.stability_margin is None:
        lines.append("It aims for a disk margin of 0.35, or of 0.3 on a model with no history.")
    elif settings.stability_margin:
        lines.append(f"It aims for a disk margin of {settings.stability_margin:g}.")
    if not settings.shadow:
        lines.append("It then runs on trial, and the validated gain returns if it does worse.")
    if any(settings.state_limit or ()):
        wait = max(7.0, 350 * settings.period)
        lines.append(f"The first new gain waits for at least {wait:g} s.")
    if settings.decimation > 1:
        lines.append(f"It learns from the means of {settings.decimation} steps at a time.")
    return lines


def _endings(settings: Settings) -> list[str]:
    if settings.shadow:
        return ["In shadow mode it publishes no command, not even the safe one."]
    bounded = np.isfinite(settings.state_range()).any()
    stops = ["a state_limit"] if settings.state_limit else []
    if bounded:
        stops.append("a bound")
    past = f"past {' or '.join(stops)} (until clear or reset), " if stops else ""
    is_constant = settings.interface == "effort" and not settings.safe_holding
    safe = f"{_list(settings.safe_command)} " if is_constant else ""
    near = "At 80% of a state_limit it ends its noise, and " + (
        "at 90% it falls back to K0 for a while."
        if settings.tuning == "practical"
        else "goes back to K0."
    )
    ends = f"after {settings.timeout:g} s with no state, and when it ends"
    if settings.plugin:
        ends = "and when the plugin is deactivated"
    refuses = bounded and not settings.plugin
    return [
        *(["It refuses a setpoint outside state_min and state_max."] if refuses else []),
        *([near] if settings.state_limit else []),
        f"It sends the safe command {safe}{past}{ends}.",
        *([] if is_constant else [_safe_command(settings)]),
    ]


def _safe_command(settings: Settings) -> str:
    if settings.interface == "position":
        return "That is the position at which the arm comes to rest, within the command's limits."
    if settings.interface == "velocity":
        return "That is a velocity of 0, reached within the command's limits."
    first = _list(settings.trim)
    if settings.urdf and not settings.gravity_compensated:
        first = "the URDF's gravity with the trim" if any(settings.trim) else "the URDF's gravity"
    return (
        "With safe_holding, that is the learned command that holds the reference at rest, and "
        f"{first} until one is learned. It has no feedback."
    )


def _people_and_drives(settings: Settings) -> list[str]:
    lines = []
    if settings.enable:
        safe = "" if settings.shadow else "sends the safe command and "
        lines.append(
            f"While enable, {settings.enable}, is off or not yet received, it {safe}learns nothing."
        )
    if not settings.auto_resume:
        lines.append(
            "With auto_resume off, it waits for `arslo ctl resume` after any break in control."
        )
    if settings.approve_gains:
        lines.append("With approve_gains, each new gain waits for `arslo ctl approve`.")
    if settings.shadow:
        return lines
    manager = settings.controller_manager
    owners = " and ".join(owners_of(settings))
    if settings.plugin:
        lines.append(
            f"The plugin {settings.plugin}, under {manager}, runs the law. The node learns."
        )
    elif owners or settings.listener or "controller_manager" in settings.model_fields_set:
        lines.append(f"Its listener is {listener_of(settings) or 'not named'}, under {manager}.")
    if owners:
        lines.append(
            f"With handover, it takes the joints from {owners} at the start, and hands them back "
            f"on a stop{'' if settings.plugin else ' or exit'}."
        )
    return lines


def _cost(matrix: list[list[float]]) -> str:
    diagonal = np.diag(matrix)
    if np.array_equal(np.diag(diagonal), matrix):
        return f"diag{_list(diagonal)}"
    return f"[{', '.join(map(_list, matrix))}]"


def _list(numbers: Iterable[float]) -> str:
    return f"[{', '.join(f'{number:g}' for number in numbers)}]"
