"""A number of a draft, with where it comes from."""

import math
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError

__all__ = ["GIVEN", "GUESS", "MEASURED", "URDF", "Figure", "each", "guesses", "rounded", "values"]

GIVEN = "given"
GUESS = "GUESS"
MEASURED = "measured"
URDF = "from the URDF"


class Figure(NamedTuple):
    """An infinite value stands for no bound."""

    value: float
    source: str = GUESS


def rounded(value: float, digits: int = 3) -> float:
    """Keep so many significant digits."""
    return float(f"{value:.{digits}g}") + 0.0


def guesses(numbers: Array) -> list[Figure]:
    """Mark each as a guess, with no more digits than a guess has."""
    return [Figure(rounded(number, 2)) for number in numbers]


def values(figures: list[Figure]) -> Array:
    """Return the numbers alone."""
    return np.array([figure.value for figure in figures])


def each(
    flag: str, given: list[float], joints: list[str], least: float = -math.inf
) -> list[Figure]:
    """Return a flag's number for each joint, all above `least`. Raises SettingsError."""
    if len(given) not in (1, len(joints)):
        raise SettingsError(
            f"{flag}: got {len(given)} numbers; give one, or {len(joints)}, for "
            f"{', '.join(joints)}. Other joints are chosen with --joints."
        )
    for number in given:
        if not (least < number and abs(number) < 1e9):
            above = f" above {least:g}" if math.isfinite(least) else ""
            raise SettingsError(f"{flag}: got {number:g}; give finite numbers{above}.")
    return [Figure(number, GIVEN) for number in given * (len(joints) // len(given))]
