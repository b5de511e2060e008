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
    pushes: int
    """How many forces a gust has."""
    masses: int
    """How many masses `mass_scale` has factors for."""

    @property
    def state(self) -> Array:
        """The true state, without its hidden part."""

    def advance(self, command: Array, push: Array | None = None) -> None:
        """Apply `command`, and the forces of `push`, for one period."""

    def change(self, motor_strength: float, load: float) -> None:
        """Multiply the strength of the motors, and pick up `load` kilograms."""

    def holding(self, state: Array) -> Array:
        """Return the command that comes nearest to holding the rigid plant at `state`."""

    def linearise(self, state: Array, trim: Array | None = None) -> Linearisation:
        """Return the rigid model about `state`: with no dry friction, lag or hidden motion.

        Without `trim`, raises SolveError if no command holds the plant there.
        """

    def suggested_settings(self) -> dict[str, Any]:
        """Return the controller settings that follow from the model: costs, limits, setpoint."""
