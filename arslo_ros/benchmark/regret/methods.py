"""A method is a name with options, such as `ce` or `arslo:rho_bar=4,history=0`.

`arslo` is the default tuning. `arslo_plus` and `arslo_plain` are the paper's ARSLO⁺(ρ̄) and ARSLO in
the scaled tuning. `module:Class` is a class of the user's, as in `own`.

Arslo's options are its settings. For every learner `excitation` is a factor on the plant's, and a
rival's later noise is relative to it. Only `oslo` and `arbmle` are told the horizon.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Protocol

import numpy as np

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.benchmark.problems import PosedPlant
from arslo_ros.benchmark.regret.laws import Law
from arslo_ros.benchmark.regret.own import Guest, OwnMethod, imported
from arslo_ros.benchmark.regret.rivals.arbmle import Arbmle
from arslo_ros.benchmark.regret.rivals.certainty import CertaintyEquivalence
from arslo_ros.benchmark.regret.rivals.fixed import FixedGain
from arslo_ros.benchmark.regret.rivals.greedy import Greedy
from arslo_ros.benchmark.regret.rivals.medlq import MedLq
from arslo_ros.benchmark.regret.rivals.nominal import Nominal
from arslo_ros.benchmark.regret.rivals.oslo import Oslo
from arslo_ros.benchmark.regret.rivals.robust import Robust
from arslo_ros.benchmark.regret.rivals.thompson import ThompsonSampling
from arslo_ros.errors import SettingsError
from arslo_ros.learning.events import Event
from arslo_ros.settings.model import LearnerSettings

LEARNERS: dict[str, Callable[..., "Controller"]] = {
    "ce": CertaintyEquivalence,
    "greedy": Greedy,
    "nominal": Nominal,
    "robust": Robust,
    "thompson": ThompsonSampling,
    "oslo": Oslo,
    "medlq": MedLq,
    "arbmle": Arbmle,
}
# The settings that each of Arslo's names stands for.
VARIANTS: dict[str, dict[str, Any]] = {
    "arslo": {},
    "arslo_plus": {"tuning": "scaled"},
    "arslo_plain": {"tuning": "scaled", "algorithm": "arslo"},
}
_OWN_OPTIONS = {"ce": ("exploration",), "arbmle": ("bias",)}
BASELINE_OPTIONS = {
    "k0": (),
    "optimal": (),
    **{name: ("warmup", "excitation", *_OWN_OPTIONS.get(name, ())) for name in LEARNERS},
}
LONGEST_WARMUP = 10**7


class Controller(Protocol):
    """What the experiments need of `Arslo` and of a baseline."""

    @property
    def gain(self) -> Array:
        """The gain in use, for u = K x."""

    @property
    def warmup_steps(self) -> int | None:
        """The length of the warm-up, once it is over."""

    def step(self, x: Array) -> Array:
        """Return the command for state x."""

    def observe(self, x: Array, u: Array) -> None:
        """Learn from another controller's command."""

    def skip(self) -> None:
        """Do not learn across the gap before the next state."""

    def update(self) -> object:
        """Choose a gain now."""


def parse_method(method: str) -> tuple[str, dict[str, Any]]:
    """Split a method into its name and its options. All of Arslo's are named "arslo".

    Raises SettingsError if it is unknown.
    """
    name, _, listed = method.partition(":")
    if name not in VARIANTS and name not in BASELINE_OPTIONS:
        known = ", ".join([*VARIANTS, *BASELINE_OPTIONS])
        raise SettingsError(f"unknown method {name!r}: use {known}, or module:Class for your own")
    options = parse_options(listed)
    if name in VARIANTS:
        return "arslo", VARIANTS[name] | options
    _check_baseline_options(name, options)
    return name, options


def resolved(method: str) -> str:
    """Return the method, with its class if it is `module:Class` or `module:Class:key=value`.

    Raises SettingsError if that cannot be imported.
    """
    match = re.fullmatch(r"([^:]+):([^\W\d][\w.]*)(?::(.*))?", method)
    if isinstance(method, OwnMethod) or not match:
        return method
    module, name, listed = match.groups()
    if module in (*VARIANTS, *BASELINE_OPTIONS) and name.islower():  # an option with no value
        return method
    return OwnMethod.of(method, partial(imported(module, name), **parse_options(listed or "")))


def parse_options(listed: str) -> dict[str, Any]:
    """Read `key=value,key=value`, where a value is a number, true, false or a word."""
    options = {}
    for option in filter(None, listed.split(",")):
        key, _, text = (part.strip() for part in option.partition("="))
        if not text or key in options:
            raise SettingsError(f"option {option!r}: give each option once, as key=value")
        options[key] = _parse_value(text)
    return options


def make_controller(
    method: str,
    problem: PosedPlant,
    seed: int,
    steps: int,
    on_gain: Callable[[Law], None],
    on_event: Callable[[Event], None] = lambda event: None,
) -> Controller:
    """Build the method for this problem. Only `optimal` and `robust` see the plant.

    The option `excitation` is a factor on the problem's. `on_gain` is told each change of gain,
    and `on_event` each of Arslo's events.
    """
    method = resolved(method)
    if isinstance(method, OwnMethod):
        return Guest(method, problem, seed, on_gain)
    name, options = parse_method(method)
    if name == "k0":
        return FixedGain(problem.K0)
    if name == "optimal":
        return FixedGain(problem.optimum()[0])
    factor = options.get("excitation", 1)
    _require_positive("excitation", factor)
    options |= {"excitation": factor * problem.excitation, "seed": seed}
    if name == "arslo":
        return _arslo(problem, options, on_gain, on_event)
    if name in ("oslo", "arbmle"):
        options["horizon"] = steps
    if name == "robust":
        options["plant"] = np.c_[problem.A, problem.B]
    return LEARNERS[name](problem.K0, problem.Q, problem.R, on_gain=on_gain, **options)


def _arslo(
    problem: PosedPlant,
    options: dict[str, Any],
    on_gain: Callable[[Law], None],
    on_event: Callable[[Event], None],
) -> Arslo:
    def hear(event: Event) -> None:
        on_event(event)
        if "gain" in event.details:  # one on trial, or one that has come back
            on_gain(np.array(event.details["gain"]))

    given = {"initial_gain": problem.K0, "state_cost": problem.Q, "input_cost": problem.R}
    return Arslo.from_settings(LearnerSettings.parse(given | options), on_event=hear)


def _parse_value(text: str) -> Any:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _check_baseline_options(name: str, options: dict[str, Any]) -> None:
    for key, value in options.items():
        if key not in BASELINE_OPTIONS[name]:
            known = ", ".join(BASELINE_OPTIONS[name]) or "none"
            raise SettingsError(f"{name} has no option {key!r}; it has {known}")
        _require_positive(key, value)
        if key == "warmup" and (isinstance(value, float) or value > LONGEST_WARMUP):
            raise SettingsError(f"warmup: give a whole number of steps, up to {LONGEST_WARMUP}")


def _require_positive(key: str, value: Any) -> None:
    if type(value) not in (int, float) or not 0 < value < math.inf:
        raise SettingsError(f"{key}: {value!r} is not a positive number")
