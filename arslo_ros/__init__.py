"""Learn the optimal LQR of an unknown machine while it runs. The law is u = K x."""

from arslo_ros.control.arslo import Arslo
from arslo_ros.control.modes import Phase
from arslo_ros.errors import (
    ArsloError,
    CheckpointError,
    ControlError,
    InfeasibleError,
    SettingsError,
    SolveError,
    StateError,
)
from arslo_ros.learning.events import Event

__all__ = [
    "Arslo",
    "ArsloError",
    "CheckpointError",
    "ControlError",
    "Event",
    "InfeasibleError",
    "Phase",
    "SettingsError",
    "SolveError",
    "StateError",
]
