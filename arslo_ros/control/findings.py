"""All that a monitor, the learner or an operator can tell the supervisor."""

from enum import Enum, auto
from typing import Any, NamedTuple

__all__ = ["LASTING", "Blockage", "Finding", "Kind", "Swings"]


class Kind(Enum):
    """What has been found."""

    NEW_GAIN = auto()  # the learner proposes one
    UNTRIED_GAIN = auto()  # the same, where no trial can run or none is asked for
    COSTLY = auto()  # the law in use costs more than K0 did
    PASSED = auto()
    FAILED = auto()
    UNJUDGED = auto()  # the trial cannot be compared with anything
    CONFIRMED = auto()  # a gain that had no trial has run for long enough
    JOB = auto()  # an arm leaves the pose that it has learned to hold
    PAST_THRESHOLD = auto()
    OSCILLATION = auto()
    NEAR_LIMIT = auto()
    VERY_NEAR_LIMIT = auto()
    PAST_LIMIT = auto()
    CALM = auto()
    FORCE = auto()
    NO_EFFECT = auto()
    BLOCKED = auto()
    LOST_TIMING = auto()
    CONTESTED = auto()
    FAULTS_OVER = auto()  # the last of those five has ended
    OUTLIER = auto()
    STUCK_SENSOR = auto()
    DRIVES_OFF = auto()
    INTERRUPT = auto()
    FREEZE = auto()
    FALL_BACK = auto()
    RESUME = auto()
    REVERT = auto()
    STOP = auto()
    CLEAR = auto()
    RESET = auto()


# Each of these holds until a finding of its kind says that it is `over`.
LASTING = frozenset({Kind.FORCE, Kind.NO_EFFECT, Kind.BLOCKED, Kind.LOST_TIMING, Kind.CONTESTED})


class Finding(NamedTuple):
    """One finding, with the reason in words for a person."""

    kind: Kind
    reason: str
    value: Any = None  # a gain, a cost, errors, a delay in seconds or a signal's name, by the kind
    over: bool = False


class Blockage(NamedTuple):
    """The value of a blocked joint."""

    signal: str
    is_passive: bool = False  # it has no motor, and each joint that is free has one


class Swings(NamedTuple):
    """The value of an oscillation."""

    commands: tuple[int, ...]  # those that swing widely
    are_mild: bool  # they grow slowly, and no error is large
