"""The runs that `arslo bench paper` makes."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from arslo_ros.benchmark.paper.scaling import GENTLE, factors, problem_of

ALGORITHMS = (2.0, None)  # as ρ̄: ARSLO⁺(2), which is the default, and ARSLO
RHO_BARS = (0.0, 2.0, 4.0, 6.0, None)
# The paper's noise is the same in every state.
THEORY_PLANTS, THEORY_TRADEOFF_PLANTS = (GENTLE, "scalar", "laplacian"), ("scalar",)
TRADEOFF_PLANTS = ("scalar", "laplacian")


class PaperCase(NamedTuple):
    """A plant and a variant of Arslo. Only the theory tuning is given factors."""

    plant: str
    rho_bar: float | None
    a_scale: float | None = None
    p_scale: float | None = None
    is_scaled: bool = False

    @property
    def algorithm(self) -> str:
        """Its name in the paper."""
        return "ARSLO" if self.rho_bar is None else f"ARSLO⁺({self.rho_bar:g})"

    @property
    def method(self) -> str:
        """The same as a method of the benchmarks."""
        option = "algorithm=arslo" if self.rho_bar is None else f"rho_bar={self.rho_bar:g}"
        if self.a_scale:
            option += f",tuning=theory,a_scale={self.a_scale},p_scale={self.p_scale}"
        return f"{'arslo_plus' if self.is_scaled else 'arslo'}:{option}"


def theory_cases(plants: Sequence[str]) -> dict[str, list[PaperCase]]:
    """Return the theory tuning's cases on those of the plants that have any, and the gentle one.

    For `growth` each algorithm has its own factors. For `tradeoff` all have one factor on p̄, that
    of the least ρ̄, so that their noises keep the paper's proportions.
    """

    def case(plant: str, rho_bar: float | None, noise_of: float | None) -> PaperCase:
        own, other = (factors(problem_of(plant), each) for each in (rho_bar, noise_of))
        return PaperCase(plant, rho_bar, own["a_scale"], other["p_scale"])

    grown = [plant for plant in THEORY_PLANTS if plant in (GENTLE, *plants)]
    traded = [plant for plant in THEORY_TRADEOFF_PLANTS if plant in plants]
    return {
        "growth": [case(plant, rho, rho) for plant in grown for rho in ALGORITHMS],
        "tradeoff": [case(plant, rho, RHO_BARS[0]) for plant in traded for rho in RHO_BARS],
    }


def untold_cases(plants: Sequence[str], *, is_scaled: bool) -> dict[str, list[PaperCase]]:
    """Return the default or the scaled tuning on each plant, and its variants on the smallest."""
    case = partial(PaperCase, is_scaled=is_scaled)
    traded = [plant for plant in TRADEOFF_PLANTS if plant in plants]
    return {
        "growth": [
            case(plant, rho)
            for plant in plants
            for rho in ALGORITHMS[: 2 if plant in traded else 1]
        ],
        "tradeoff": [case(plant, rho) for plant in traded for rho in RHO_BARS],
    }
