"""The seam between the loop and a tuning.

A tuning answers five questions: when warm-up ends, how much optimism, whether a gain is accepted,
when to update, and how much to explore. The loop owns the data, the clock and the safety.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from arslo_ros.arrays import Array
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.policy import Policy

__all__ = ["LONGEST_STRIDE", "Outcome", "Situation", "Solve", "Tuning"]

LONGEST_STRIDE = 64  # steps between two looks at the data


@dataclass(frozen=True, eq=False)
class Situation:
    """What a solve may know. States are measured from the configured setpoint."""

    statistics: Statistics
    policy: Policy
    recent: Array  # [x, u₋₁, x₋₁, ...] now
    reference: Array  # the setpoint now
    step: int
    spare: Policy | None = None  # the learned law that the supervisor last set aside


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of a solve: a policy, or a refusal, with the reason."""

    reason: str
    policy: Policy | None = None
    refuted: bool = False  # the data speak against the gain in use: go back to K0
    forget: bool = False  # drop the statistics, as the paper does after warm-up
    details: dict[str, Any] = field(default_factory=dict)  # for the event; JSON values
    notes: Any = None  # for the tuning's own `adopt`


Solve = Callable[[], Outcome]


class Tuning(Protocol):
    """One set of answers. Its methods run on the control path; only a `Solve` may be slow."""

    lags: int  # past steps that the statistics must carry
    warming: bool  # whether warm-up is still going on

    def stride(self, statistics: Statistics) -> int:
        """Return the steps until the loop next looks at the data, from 1 to LONGEST_STRIDE."""

    def is_due(self, statistics: Statistics) -> bool:
        """Say whether to solve now. Asked only while no solve is pending."""

    def request(self, situation: Situation) -> Solve:
        """Return the solve: pure and picklable. An exception from it keeps the old gain."""

    def adopt(self, outcome: Outcome) -> None:
        """Take in what the last solve found."""

    def noise_factor(self, statistics: Statistics) -> Array:
        """Return an m × m matrix F: the exploration noise has covariance F Fᵀ."""

    def find_change(self, columns: Array) -> str | None:
        """Watch new transitions (as `Statistics.columns`); say why, if the plant has changed."""

    def restart(self, *, forget: bool, gently: bool) -> None:
        """Begin warm-up again: with no data if `forget`, and with less noise if `gently`."""

    def status(self) -> dict[str, Any]:
        """Return JSON values for diagnostics; "warnings" holds a list of sentences."""

    def state(self) -> dict[str, Any]:
        """Return what a checkpoint must keep, as JSON values."""

    def load_state(self, state: dict[str, Any]) -> None:
        """Take back what `state` returned. Raises KeyError, TypeError or ValueError."""
