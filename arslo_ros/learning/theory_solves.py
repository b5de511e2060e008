"""The released path of `learning.theory.solves`."""

from arslo_ros.learning.theory.solves import try_to_end_warmup, update

__all__ = ["try_to_end_warmup", "update"]
