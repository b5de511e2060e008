"""What a law is asked to follow in one step."""

from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["Reference", "at_rest"]


class Reference(NamedTuple):
    """The wanted state, and its derivative in time. Both have n entries.

    A joint's position and velocity are in `state`. Its acceleration is the `rate` of its velocity.
    Where the path is known, `ahead` has a row for each step to come: its state, less this one.
    """

    state: Array
    rate: Array
    ahead: Array | None = None


def at_rest(state: Array) -> Reference:
    """Return the reference that stays at `state`."""
    return Reference(state, np.zeros(len(state)))
