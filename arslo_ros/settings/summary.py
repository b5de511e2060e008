"""Says in words what a controller with given settings will do."""

import re
from collections.abc import Container, Iterable

import numpy as np

from arslo_ros.lqr.history import history_of
from arslo_ros.settings.model import Settings

__all__ = ["cautions", "summarise"]


def summarise(settings: Settings) -> list[str]:
    """Lines of text on the signals, K0, learning, and what ends control."""
    verb = "watches" if settings.shadow else "commands"
    return [
        f"Every {settings.period:g} s ({1 / settings.period:.4g} Hz) the controller reads",
        *(f"  x{i}  {name}: {_state(settings, i)}" for i, name in enumerate(settings.state)),
        f"and {verb}",
        *(f"  u{i}  {name}: {_input(settings, i)}" for i, name in enumerate(settings.command)),
        "",
        "It starts from K0, with u = trim + K (x - setpoint); python-control's K is the negative:",
        *(f"  u{i} = {_law(settings, i)}" for i in range(settings.m)),
        *_past(settings),
        "",
        *_learning(settings),
        *_endings(settings),
    ]


def cautions(settings: Settings, given: Container[str] = ()) -> list[str]:
    """What is allowed, but is seldom what a robot's owner wants. `given` are the keys written."""
    if settings.shadow:
        return []
    found = []
    low, high = settings.command_range()
    for key, names, lacking in (
        ("input_limit", settings.command, np.isinf(low) & np.isinf(high)),
        ("input_min", settings.command, np.isinf(low) & np.isfinite(high)),
        ("input_max", settings.command, np.isfinite(low) & np.isinf(high)),
        ("state_limit", settings.state, [not x for x in settings.state_limit or [0] * settings.n]),
    ):
        if free := [name for name, none in zip(names, lacking, strict=True) if none]:
            found.append(f"{key}: none for {', '.join(free)}, so nothing bounds that.")
    for i, name in enumerate(settings.command):
        if "safe_command" not in given and not low[i] <= 0 <= high[i]:
            found.append(
                f"safe_command: not given, and {name} may not be 0, so it stays at "
                f"{settings.safe_command[i]:g} when control ends. If that is safe, give it."
            )
        if settings.excitation[i] == 0:
            found.append(f"excitation: 0 for {name}, so warm-up cannot learn what it does.")
        elif settings.excitation[i] > (high[i] - low[i]) / 4:
            symmetric = -low[i] == high[i] == _limit(settings, "input_limit", i)
            share = "half the input_limit" if symmetric else "a quarter of the range"
            found.append(f"excitation: over {share} of {name}. Lower it.")
    found += [
        f"command: {before} is not listed, so it is always sent as 0."
        for name in settings.command
        if (element := re.fullmatch(r"(.*)\[([1-9]\d*)\]", name))
        and (before := f"{element[1]}[{int(element[2]) - 1}]") not in settings.command
    ]
    if not np.any(settings.initial_gain):
        found.append("initial_gain: all zero, which suits only a plant that is stable by itself.")
    return found


def _limit(settings: Settings, key: str, index: int) -> float | None:
    limits = getattr(settings, key)
    return limits[index] if limits else None


def _state(settings: Settings, i: int) -> str:
    limit = _limit(settings, "state_limit", i)
    within = "no limit" if limit is None else f"within ±{limit:g} of that"
    wraps = ", wraps at ±π" if i in settings.angles else ""
    return f"held at {settings.setpoint[i]:g}, {within}{wraps}"


def _input(settings: Settings, i: int) -> str:
    low, high = (bounds[i] for bounds in settings.command_range())
    if low == -high:
        clipped = "no limit" if np.isinf(high) else f"clipped to ±{high:g}"
    else:
        sides = (("at least", low), ("at most", high))
        clipped = " and ".join(f"{side} {bound:g}" for side, bound in sides if np.isfinite(bound))
    rate = _limit(settings, "input_rate_limit", i)
    return clipped + ("" if rate is None else f", changing by at most {rate:g} a second")


def _law(settings: Settings, i: int) -> str:
    terms = [f"{settings.trim[i]:.4g}"] if settings.trim[i] else []
    for j, gain in enumerate(settings.initial_gain[i][: settings.n]):
        target = settings.setpoint[j]
        if gain:
            terms.append(f"{gain:.4g} " + (f"(x{j} + {-target:g})" if target else f"x{j}"))
    return " + ".join(terms).replace("+ -", "- ") or "0"


def _past(settings: Settings) -> list[str]:
    history = history_of(np.array(settings.initial_gain), settings.n)
    steps = "step" if history == 1 else f"{history} steps"
    return [f"  and K0's terms in the commands and states of the last {steps}."] if history else []


def _learning(settings: Settings) -> list[str]:
    method = "ARSLO" if settings.algorithm == "arslo" else f"ARSLO⁺({settings.rho_bar:g})"
    lines = [
        f"It minimises x'Qx + u'Ru, with Q = {_cost(settings.state_cost)} "
        f"and R = {_cost(settings.input_cost)}.",
        f"It learns by {method} in the {settings.tuning} tuning, with δ = {settings.delta:g} "
        f"and seed {settings.seed}.",
    ]
    if settings.tuning == "theory":
        lines.append("The paper's constants apply: `arslo plan` gives the warm-up they ask for.")
    else:
        past = "as many as the data ask for" if settings.history == "auto" else settings.history
        if not settings.shadow:
            lines.append(f"Warm-up adds noise of deviation up to {_list(settings.excitation)}.")
        lines += _new_gains(settings)
        lines.append(f"Past inputs and measurements in the state: {past}.")
    if not settings.checkpoint:
        return [*lines, "Nothing is saved: with no checkpoint, each start has a new warm-up."]
    return [*lines, f"It saves to {settings.checkpoint} every {settings.checkpoint_period:g} s."]


def _new_gains(settings: Settings) -> list[str]:
    lines = [f"A new gain must pass the {settings.certificate} certificate."]
    if settings.stability_margin is None:
        lines.append("It aims for a disk margin of 0.5, or of 0.3 on a model with no history.")
    elif settings.stability_margin:
        lines.append(f"It aims for a disk margin of {settings.stability_margin:g}.")
    if not settings.shadow:
        lines.append("It then runs on trial, and the proven gain returns if it does worse.")
    if any(settings.state_limit or ()):
        lines.append("The first waits for 450 steps or more, and 900 if they show a delay or lag.")
    return lines


def _endings(settings: Settings) -> list[str]:
    if settings.shadow:
        return ["In shadow mode it publishes no command, not even the safe one."]
    past_limit = "past a state_limit (until it is reset), " if settings.state_limit else ""
    near = "At 80% of a state_limit it ends its noise, and " + (
        "at 90% it plays K0 for a spell." if settings.tuning == "practical" else "goes back to K0."
    )
    return [
        *([near] if settings.state_limit else []),
        f"It sends the safe command {_list(settings.safe_command)} {past_limit}"
        f"after {settings.timeout:g} s with no state, and when it ends.",
    ]


def _cost(matrix: list[list[float]]) -> str:
    diagonal = np.diag(matrix)
    if np.array_equal(np.diag(diagonal), matrix):
        return f"diag{_list(diagonal)}"
    return f"[{', '.join(map(_list, matrix))}]"


def _list(numbers: Iterable[float]) -> str:
    return f"[{', '.join(f'{number:g}' for number in numbers)}]"
