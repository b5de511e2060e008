"""Learn the optimal LQR of an unknown machine while it runs. The law is u = K x."""

import importlib
from typing import TYPE_CHECKING, Any

from arslo_ros.errors import (
    ArsloError,
    CheckpointError,
    ControlError,
    InfeasibleError,
    LawError,
    SettingsError,
    SolveError,
    StateError,
)

if TYPE_CHECKING:
    from arslo_ros.control.arslo import Arslo
    from arslo_ros.control.deployed.loaded import load_law
    from arslo_ros.control.modes import Phase
    from arslo_ros.identification.estimate import Estimate
    from arslo_ros.learning.events import Event

__version__ = "0.1.0"

__all__ = [
    "Arslo",
    "ArsloError",
    "CheckpointError",
    "ControlError",
    "Estimate",
    "Event",
    "InfeasibleError",
    "LawError",
    "Phase",
    "SettingsError",
    "SolveError",
    "StateError",
    "load_law",
]

# Loaded on first use, so that `arslo ctl stop` does not wait for SciPy.
_HOMES = {
    "Arslo": "control.arslo",
    "Phase": "control.modes",
    "Event": "learning.events",
    "load_law": "control.deployed.loaded",
    "Estimate": "identification.estimate",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
