"""What a simulated plant offers, whatever its physics."""

from dataclasses import dataclass
from typing import Any, Protocol

from arslo_ros.arrays import Array

__all__ = ["Linearisation", "Plant"]


@dataclass(frozen=True)
class Linearisation:
    """x⁺ − x̄ = A (x − x̄) + B (u − trim) + w with cov(w) = W, about a state x̄ that `trim` holds."""

    A: Array
    B: Array
    W: Array
    trim: Array


class Plant(Protocol):
    """A disturbed plant. With `joints`, its state is their positions, then their velocities."""

    period: float
    inputs: int
    joints: tuple[str, ...]

    @property
    def state(self) -> Array:
        """The true state."""

    def advance(self, command: Array) -> None:
        """Hold `command` for one period."""

    def change(self, motor_strength: float, load: float) -> None:
        """Multiply the strength of the motors, and pick up `load` kilograms."""

    def linearise(self, state: Array) -> Linearisation:
        """Return the true model about `state`, or raise SolveError if no command holds it there."""

    def suggested_settings(self) -> dict[str, Any]:
        """Return the controller settings that follow from the model: costs, limits, setpoint."""
