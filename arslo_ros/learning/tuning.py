"""The seam between the loop and a tuning.

A tuning answers five questions: when warm-up ends, how much optimism, whether a gain is accepted,
when to update, and how much to explore. The loop owns the data, the clock and the safety.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Protocol

from arslo_ros.arrays import Array
from arslo_ros.identification.estimate import Estimate
from arslo_ros.identification.experience import Experience
from arslo_ros.identification.statistics import Statistics
from arslo_ros.law.policy import Policy

__all__ = ["LONGEST_STRIDE", "News", "Situation", "Solve", "SolveOutcome", "Terms", "Tuning"]

LONGEST_STRIDE = 128  # samples between two looks at the data; in a search, half as many


class News(Enum):
    """What the machine has shown."""

    VALIDATED = auto()  # the gain on trial has passed
    ROLLED_BACK = auto()  # an earlier gain is back
    WITHDRAWN = auto()  # the same, through no fault of the gain on trial
    OSCILLATED = auto()  # a learned gain had less margin than its model said
    NEAR_LIMIT = auto()  # only where gains are not tried
    CHANGED = auto()  # the plant is no longer the one in the data
    DISTURBED = auto()  # the last transitions may show a fault, and not the plant


@dataclass(frozen=True, eq=False)
class Situation:
    """What a solve may know. States are measured from the configured setpoint."""

    experience: Experience
    policy: Policy
    errors: Array  # [e, u₋₁, e₋₁, ...] now
    step: int

    @property
    def statistics(self) -> Statistics:
        """The plant's transitions."""
        return self.experience.statistics


@dataclass(frozen=True, eq=False)
class Terms:
    """The trial that a policy must pass, in samples."""

    steps: int
    fade: int  # the first of them, in which it fades in


@dataclass(frozen=True, eq=False)
class SolveOutcome:
    """The result of a solve: a policy, or a refusal, with the reason."""

    reason: str
    policy: Policy | None = None
    terms: Terms | None = None
    forget: bool = False  # drop the statistics, as the paper does after warm-up
    details: dict[str, Any] = field(default_factory=dict)  # for the event; JSON values
    notes: Any = None  # for the tuning's own `adopt`


Solve = Callable[[], SolveOutcome]


class Tuning(Protocol):
    """One set of answers. Its methods run on the control path; only a `Solve` may be slow."""

    lags: int  # past steps that the statistics must carry
    warming: bool  # whether warm-up is still going on
    tries_gains: bool  # whether gains earn their place on the machine, or stand on a proof

    @property
    def noise_pole(self) -> float:
        """Half of the noise is low-passed with this pole; 0 for white noise."""

    def stride(self, statistics: Statistics) -> int:
        """Return the steps until the loop next looks at the data, from 1 to LONGEST_STRIDE."""

    def is_due(self, statistics: Statistics) -> bool:
        """Say whether to solve now. Asked only while no solve is pending."""

    def request(self, situation: Situation) -> Solve:
        """Return the solve: pure and picklable. An exception from it keeps the old gain."""

    def adopt(self, outcome: SolveOutcome) -> None:
        """Take in what the last solve found."""

    def noise_factor(self, statistics: Statistics) -> Array:
        """Return an m × m matrix F: the exploration noise has covariance F Fᵀ."""

    def estimate(self, statistics: Statistics) -> Estimate | None:
        """Return the model of these data, or None if they are too few. It changes nothing."""

    def find_change(self, columns: Array) -> str | None:
        """Watch new transitions (as `Statistics.columns`); say why, if the plant has changed."""

    def hear(self, news: News) -> bool:
        """Take in what the machine has shown, and say whether to drop the data."""

    def status(self) -> dict[str, Any]:
        """Return JSON values for diagnostics; "warnings" holds a list of sentences."""

    def state(self) -> dict[str, Any]:
        """Return what a checkpoint must keep, as JSON values."""

    def load_state(self, state: dict[str, Any]) -> None:
        """Take back what `state` returned. Raises KeyError, TypeError or ValueError."""
