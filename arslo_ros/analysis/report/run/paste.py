"""The learned gain as settings, to paste into a configuration.

It gives the last validated gain as `initial_gain`, with its history columns. `trim` is the mean
command that held a fixed setpoint. The run's whole configuration follows, less `checkpoint`. There
is none after a stop at a limit, or if K0 did as well.
"""

from typing import Any, NamedTuple

import numpy as np
import yaml

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.report.run.improvement import Stretch
from arslo_ros.analysis.report.run.story import Story
from arslo_ros.lqr.history import history_of, trimmed
from arslo_ros.settings.model import Settings

__all__ = ["Paste", "settings_to_paste"]

_DIGITS = 7  # the columns of a gain with history nearly cancel
_FIRST = ("period", "state", "command")
_NO_TIMEOUT = 3600.0  # seconds: lockstep runs wait this long, and no robot should
_STEADY = 0.5  # of a command's spread: a smaller offset of its mean is no trim


class Paste(NamedTuple):
    """Two YAML documents."""

    changes: str
    whole: str  # the run's configuration, with those changes
    history: int
    has_trim: bool


def settings_to_paste(story: Story, final: Stretch | None, findings: Findings) -> Paste:
    """Make the validated gain K0, and the command that held a fixed setpoint the trim."""
    settings, at_setpoint = story.settings, story.is_timed and findings.tracking is None
    K = trimmed(story.proven[1], settings.n)
    history = history_of(K, settings.n)
    columns = "a column a state" + f", then u and x of {history} past steps" * bool(history)
    changes = f"initial_gain:  # for u = K x: a row a command, {columns}\n"
    changes += "".join(f"  - {_flow(_rounded(row))}\n" for row in K)
    replaced = {"initial_gain", "checkpoint"}  # which is bound to the old K0
    if final and at_setpoint and not settings.shadow:
        is_held = np.abs(final.command - settings.trim) > _STEADY * final.command_spread
        if is_held.any():
            trim = np.where(is_held, _rounded(final.command), settings.trim)
            trim = np.clip(trim, *settings.command_range()).tolist()
            changes += f"trim: {_flow(trim)}  # the mean command that held the setpoint\n"
            replaced.add("trim")
    rest = {key: value for key, value in _given(settings).items() if key not in replaced}
    lines = (f"{key}:{_value(value)}\n" for key, value in rest.items())
    return Paste(changes, "".join(lines) + changes, history, "trim" in replaced)


def _given(settings: Settings) -> dict[str, Any]:
    """Return the settings that are not at their defaults, each in its shortest form."""
    values = settings.model_dump(exclude_defaults=True)
    for key in ("state_cost", "input_cost"):
        if np.array_equal(values[key], np.diag(diagonal := np.diag(values[key]))):
            values[key] = diagonal.tolist()
    for key in ("setpoint", "trim", "safe_command"):
        if not np.any(values.get(key, 0)):
            values.pop(key, None)
    if values.get("state_timeout", 0) >= _NO_TIMEOUT:
        del values["state_timeout"]
    return {key: values[key] for key in (*_FIRST, *values)}


def _value(value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], list | str):
        return "".join(f"\n  - {_flow(item)}" for item in value)
    return f" {_flow(value)}"


def _flow(value: Any) -> str:
    """Return YAML on one line. PyYAML does the quoting, and writes 1e-5 so that it is a number."""
    return yaml.safe_dump([value], default_flow_style=True, width=2**30).strip()[1:-1]


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.{_DIGITS}g}") for value in values]
