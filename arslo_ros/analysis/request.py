"""What is to be analysed: a configuration, of which only the signals are required."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from typing_extensions import Self

from arslo_ros.errors import SettingsError
from arslo_ros.recordings.samples import Selection
from arslo_ros.settings.model import Settings

__all__ = ["AnalysisRequest"]

MAX_STATES = 100
MAX_INPUTS = 50
_GAIN_KEYS = ("initial_gain", "initial_kp", "initial_kd", "rough_a", "rough_b")
_COST_KEYS = ("state_cost", "input_cost")


@dataclass(frozen=True)
class AnalysisRequest:
    """`settings` holds stand-ins for what was not given: the flags say which values are real."""

    settings: Settings
    selection: Selection
    has_costs: bool
    has_gain: bool

    @classmethod
    def parse(
        cls,
        given: dict[str, Any],
        source: str,
        *,
        time_column: str | None = None,
        time_unit: float | None = None,
        window: tuple[float, float] = (0.0, np.inf),
    ) -> Self:
        """Validate the keys of a node's configuration, as the node would. Raises SettingsError."""
        values = {key: value for key, value in given.items() if value is not None}
        has_costs = any(key in values for key in _COST_KEYS)
        has_gain = any(key in values for key in _GAIN_KEYS)
        stand_ins: dict[str, Any] = {"period": 1.0}
        if not has_costs:
            stand_ins |= dict.fromkeys(_COST_KEYS, 1.0)
        m, n = (_length(values.get(key)) for key in ("command", "state"))
        if n > MAX_STATES or m > MAX_INPUTS:
            raise SettingsError(
                f"{source}: {n} states and {m} inputs are past the limit of {MAX_STATES} and "
                f"{MAX_INPUTS} for an analysis."
            )
        if not has_gain:
            stand_ins["initial_gain"] = np.zeros((m, n))
        settings = Settings.parse(stand_ins | values, source=source)
        if both := set(settings.state) & set(settings.command):
            raise SettingsError(f"{source}: {min(both)} is both a state and an input. Choose one.")
        selection = Selection(
            settings.state,
            settings.command,
            settings.period if "period" in values else None,
            time_column,
            {index: settings.setpoint[index] for index in settings.angles},
            window,
            time_unit=time_unit,
        )
        return cls(settings, selection, has_costs, has_gain)

    def from_columns(self, state: list[str] | None, command: list[str] | None) -> Self:
        """Read the signals from these columns, in order. Raises SettingsError."""
        own = self.settings
        state, command = state or own.state, command or own.command
        for option, columns, signals in (
            ("--state", state, own.state),
            ("--input", command, own.command),
        ):
            if len(columns) != len(signals):
                raise SettingsError(
                    f"{option} must name one column for each of {', '.join(signals)}, in order."
                )
        if len({*state, *command}) < own.n + own.m:
            raise SettingsError("--state and --input name a column twice.")
        return replace(self, selection=replace(self.selection, state=state, command=command))


def _length(signals: Any) -> int:
    return len(signals) if isinstance(signals, list) else 1
