"""The controller's mode is one value, and `CHANGES` is all that can happen to it."""

from enum import Enum, auto

__all__ = ["CHANGES", "Cause", "Mode", "Phase", "phase_of"]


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
    """Which law is played, and whether anything is learned."""

    EXPLORING = "exploring"  # the proven gain, with noise
    TRIAL = "trial"  # a new gain, with noise
    RIDING = "riding"  # the proven gain alone, while something else acts on the machine
    CALMING = "calming"  # the proven gain alone, until the state is clear of its limits
    RESUMING = "resuming"  # K0 alone, as long
    FROZEN = "frozen"  # the proven gain alone
    FROZEN_CALMING = "frozen_calming"
    FROZEN_RESUMING = "frozen_resuming"
    HELD = "held"  # K0 alone
    STOPPED = "stopped"  # the safe command


class Cause(Enum):
    """What can change the mode."""

    NEW_GAIN = auto()
    VERDICT = auto()
    UNSETTLED = auto()  # the state is near a limit, or the drives come back
    LAST_RESORT = auto()
    INTERRUPT = auto()
    CALM = auto()
    DISTURBANCE = auto()
    PEACE = auto()
    FREEZE = auto()
    FALL_BACK = auto()
    RESUME = auto()
    STOP = auto()
    CLEAR = auto()
    RESET = auto()


LEARNS = frozenset({Mode.EXPLORING, Mode.TRIAL})
PLAYS_K0 = frozenset({Mode.RESUMING, Mode.FROZEN_RESUMING, Mode.HELD})
SETTLES = frozenset({Mode.CALMING, Mode.RESUMING, Mode.FROZEN_CALMING, Mode.FROZEN_RESUMING})
FROZEN = frozenset({Mode.FROZEN, Mode.FROZEN_CALMING, Mode.FROZEN_RESUMING})
_FREE = LEARNS | {Mode.RIDING, Mode.CALMING, Mode.RESUMING}

_TABLE = (
    (Cause.NEW_GAIN, {Mode.EXPLORING}, Mode.TRIAL),
    (Cause.VERDICT, {Mode.TRIAL}, Mode.EXPLORING),
    (Cause.UNSETTLED, _FREE, Mode.CALMING),
    (Cause.UNSETTLED, FROZEN, Mode.FROZEN_CALMING),
    (Cause.LAST_RESORT, _FREE, Mode.RESUMING),
    (Cause.LAST_RESORT, FROZEN, Mode.FROZEN_RESUMING),
    (Cause.INTERRUPT, _FREE, Mode.RESUMING),
    (Cause.INTERRUPT, FROZEN, Mode.FROZEN_RESUMING),
    (Cause.CALM, SETTLES - FROZEN, Mode.EXPLORING),
    (Cause.CALM, SETTLES & FROZEN, Mode.FROZEN),
    (Cause.DISTURBANCE, LEARNS, Mode.RIDING),
    (Cause.PEACE, {Mode.RIDING}, Mode.EXPLORING),
    (Cause.FREEZE, LEARNS | {Mode.RIDING}, Mode.FROZEN),
    (Cause.FREEZE, {Mode.CALMING}, Mode.FROZEN_CALMING),
    (Cause.FREEZE, {Mode.RESUMING}, Mode.FROZEN_RESUMING),
    (Cause.FALL_BACK, _FREE | FROZEN, Mode.HELD),
    (Cause.RESUME, {Mode.FROZEN, Mode.HELD}, Mode.EXPLORING),
    (Cause.RESUME, {Mode.FROZEN_CALMING}, Mode.CALMING),
    (Cause.RESUME, {Mode.FROZEN_RESUMING}, Mode.RESUMING),
    (Cause.STOP, set(Mode), Mode.STOPPED),
    (Cause.CLEAR, {Mode.STOPPED}, Mode.CALMING),
    (Cause.RESET, set(Mode), Mode.EXPLORING),
)
# A pair that is not listed leaves the mode as it is.
CHANGES = {(mode, cause): after for cause, modes, after in _TABLE for mode in modes}


def phase_of(mode: Mode, warming: bool) -> Phase:
    """Return the phase that users see."""
    if mode is Mode.STOPPED:
        return Phase.STOPPED
    if mode in SETTLES or mode is Mode.HELD:
        return Phase.FALLBACK
    return Phase.WARMUP if warming else Phase.LEARNING
