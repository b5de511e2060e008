"""The controller's mode, which says what law applies and whether anything is learned."""

from enum import Enum

__all__ = ["FROZEN", "LEARNS", "ON_K0", "SETTLES", "Mode", "Phase", "phase_of"]


class _Word(str, Enum):
    """Prints as its value, like the StrEnum that Python 3.10 lacks."""

    def __str__(self) -> str:
        return self.value


class Phase(_Word):
    """The mode in outline. Each member compares equal to its string."""

    WARMUP = "warmup"
    LEARNING = "learning"
    FALLBACK = "fallback"
    STOPPED = "stopped"


class Mode(_Word):
    """`control.responses` has all that can change it."""

    EXPLORING = "exploring"  # the validated gain, with noise
    TRIAL = "trial"  # a new gain, with noise
    RIDING = "riding"  # the validated gain alone, during a fault
    CALMING = "calming"  # the validated gain alone, until the state has settled
    RESUMING = "resuming"  # K0 alone, until the state has settled
    FROZEN = "frozen"  # the validated gain alone, while learning is paused
    FROZEN_CALMING = "frozen_calming"
    FROZEN_RESUMING = "frozen_resuming"
    HELD = "held"  # K0 alone, after `fall_back`
    STOPPED = "stopped"  # the safe command


LEARNS = frozenset({Mode.EXPLORING, Mode.TRIAL})
ON_K0 = frozenset({Mode.RESUMING, Mode.FROZEN_RESUMING, Mode.HELD})
SETTLES = frozenset({Mode.CALMING, Mode.RESUMING, Mode.FROZEN_CALMING, Mode.FROZEN_RESUMING})
FROZEN = frozenset({Mode.FROZEN, Mode.FROZEN_CALMING, Mode.FROZEN_RESUMING})


def phase_of(mode: Mode, warming: bool) -> Phase:
    """Return the phase that users see."""
    if mode is Mode.STOPPED:
        return Phase.STOPPED
    if mode in SETTLES or mode is Mode.HELD:
        return Phase.FALLBACK
    return Phase.WARMUP if warming else Phase.LEARNING
