"""The tuning with the paper's own constants."""

from arslo_ros.learning.theory.schedule import TheoryTuning, epochs_of

__all__ = ["TheoryTuning", "epochs_of"]
