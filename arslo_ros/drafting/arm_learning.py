"""Sizes the costs, the noise and the error limits of an arm, on each interface.

Each weight is 1/e², where e is the error or the correction that is just accepted.
"""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.drafting.figures import Figure, guesses, values
from arslo_ros.drafting.learning import Sizes

__all__ = ["effort_sizes", "servo_sizes"]


@dataclass(frozen=True)
class ArmDraftRules:
    """A joint that slides has metres in place of radians."""

    error: float = 0.001  # rad, unless --error is given
    speed_error: float = 0.1  # rad/s
    effort_correction: float = 0.03  # of the effort limit
    effort_noise: float = 0.02  # of the effort limit
    velocity_correction: float = 0.02  # rad/s
    velocity_noise: float = 0.02  # rad/s
    position_correction: float = 0.004  # rad
    position_noise: float = 0.002  # rad
    error_limit: float = 0.5  # rad
    travel_share: float = 0.25  # the most of a short travel that error_limit may be
    speed_error_limit: float = 3.0  # rad/s


RULES = ArmDraftRules()


def effort_sizes(travel: Array, errors: list[Figure] | None, effort: Array, bare: Sizes) -> Sizes:
    """`bare` has the sizes that suit the URDF's links alone, under K0."""
    # A light link under a soft K0 would be thrown by a share of its motor's effort.
    noise = np.minimum(RULES.effort_noise * effort, values(bare.excitation))
    return _sizes(travel, errors, RULES.effort_correction * effort, noise)


def servo_sizes(travel: Array, errors: list[Figure] | None, interface: str) -> Sizes:
    """For drives that take positions or velocities."""
    ones = np.ones(len(travel))
    if interface == "velocity":
        return _sizes(travel, errors, RULES.velocity_correction * ones, RULES.velocity_noise * ones)
    return _sizes(travel, errors, RULES.position_correction * ones, RULES.position_noise * ones)


def _sizes(travel: Array, errors: list[Figure] | None, corrections: Array, noise: Array) -> Sizes:
    ones = np.ones(len(travel))
    strays = np.minimum(RULES.error_limit, RULES.travel_share * travel)
    return Sizes(
        errors=(errors or guesses(RULES.error * ones)) + guesses(RULES.speed_error * ones),
        corrections=guesses(corrections),
        excitation=guesses(noise),
        state_limit=guesses(np.r_[strays, RULES.speed_error_limit * ones]),
    )
