"""The paper's algorithm, with constants that a run can afford."""

from arslo_ros.learning.scaled.schedule import ScaledTuning

__all__ = ["ScaledTuning"]
