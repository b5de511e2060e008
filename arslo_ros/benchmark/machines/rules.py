"""Find the controller's constants, and replace them for the length of a run.

Each module of the online controller keeps its constants in a dataclass named `RULES`. Those
of the modules for arms are listed with `arm_` in front.
"""

import difflib
import importlib
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import arslo_ros
from arslo_ros.errors import SettingsError

__all__ = ["SWITCHES", "changes_of", "constants", "replaced"]

_PREFIXES = {"arm": "arm_", "scaled": "scaled_"}  # their modules share names with others
PACKAGES = ("law", "control", "learning", "identification", "settings/rules")
NEVER = 1e9

# The constant by which each rule is switched off.
SWITCHES: dict[str, dict[str, float]] = {
    "outlier": {"outlier.budget": 0},
    "force": {"force.novelty": -NEVER},
    "blocked": {"blocked.missed": NEVER},
    "unresponsive": {"unresponsive.standing": 0},
    "oscillation": {"oscillation.growth": NEVER, "oscillation.lasting": NEVER},
    "halving": {"supervisor.softest": 1},
    "brink": {"limits.brink": 1},
    "threshold": {"limits.threshold": NEVER, "limits.room": NEVER},
    "trial_peak": {"trial.peak": NEVER},
    "trial_mean": {"trial.mean": NEVER},
    "costly": {"cost.costly": NEVER},
    "gentle": {"start.gentle": 1},
    "governor": {"governor.first": 2},
    "own_errors": {"governor.most_own": 0},
    "slow_noise": {"schedule.noise_pole": 0},
    "change": {"change.false_alarm": 0},
    "wait": {"evidence.wait": 0},
    "headroom": {"headroom.deviations": 0},
    "lasting_effect": {"lasting_effect.doubt": 0},
    "decimation": {"decimation.longest_sample": 0},
}


def constants() -> dict[str, float | tuple[float, ...]]:
    """Return every constant, as module.name."""
    return {
        f"{name}.{key}": value
        for name, module in _modules().items()
        for key, value in asdict(module.RULES).items()
    }


def changes_of(text: str) -> dict[str, Any]:
    """Read the names of rules and terms like `guide.crossing=4`, between commas.

    The entries of a list stand between slashes.
    """
    known = constants()
    changes = dict[str, Any]()
    for term in text.split(","):
        name, _, value = term.partition("=")
        if term in SWITCHES:
            changes |= SWITCHES[term]
        elif name not in known:
            near = difflib.get_close_matches(name, [*known, *SWITCHES], 1)
            hint = f"did you mean {near[0]}?" if near else "--list shows the constants"
            raise SettingsError(f"--off: {name!r} is neither a rule nor a constant; {hint}")
        elif isinstance(known[name], tuple):
            changes[name] = tuple(_number(name, each) for each in value.split("/"))
        else:
            changes[name] = _number(name, value)
    return changes


@contextmanager
def replaced(changes: Mapping[str, Any]) -> Iterator[None]:
    """Let every controller in this process use these constants."""
    modules = _modules()
    before = {name: module.RULES for name, module in modules.items()}
    try:
        for constant, value in changes.items():
            name, _, key = constant.partition(".")
            rules = modules[name].RULES
            vars(modules[name])["RULES"] = replace(rules, **{key: type(getattr(rules, key))(value)})
        yield
    finally:
        for name, rules in before.items():
            vars(modules[name])["RULES"] = rules


def _number(name: str, text: str) -> float:
    try:
        if 0 <= (number := float(text)) < math.inf:
            return number
    except ValueError:
        pass
    raise SettingsError(f"--off: give {name}=NUMBER, with a finite number of at least 0")


@cache
def _modules() -> dict[str, ModuleType]:
    root = Path(arslo_ros.__file__).parent
    paths = sorted(path for package in PACKAGES for path in (root / package).rglob("*.py"))
    return {
        _PREFIXES.get(path.parent.name, "") + path.stem: importlib.import_module(
            ".".join(path.relative_to(root.parent).with_suffix("").parts)
        )
        for path in paths
        if "\nRULES = " in path.read_text("utf-8")
    }
