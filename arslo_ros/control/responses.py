"""The one table of what each finding does in each mode.

The first row that fits applies, and a finding that fits none changes nothing. A trial that ends in
any way but `VALIDATE` leaves the validated gain in use.
"""

from collections.abc import Set
from enum import Enum, auto
from typing import NamedTuple

from arslo_ros.control.findings import Kind
from arslo_ros.control.modes import FROZEN, LEARNS, ON_K0, Mode

__all__ = ["RESPONSES", "Action", "Response", "When", "mode_after", "response_to"]


class When(Enum):
    """What must also be true for a row to apply."""

    ALWAYS = auto()
    LEARNED = auto()  # a learned gain is in use
    BLAMED = auto()  # the same, and nothing else acts on the machine
    STANDBY = auto()  # K0 is in use, and a learned gain could take over
    BLOCKED = auto()  # a joint is blocked
    MILD = auto()  # a learned gain swings, but slowly and with small errors
    COMMANDS = auto()  # commands swing widely, as under too high a gain
    NO_TRIALS = auto()  # the theory or the scaled tuning


class Action(Enum):
    """What happens to the gains."""

    NONE = auto()
    TRY = auto()  # the finding's gain goes on trial
    TRY_K0 = auto()  # K0 goes on trial
    VALIDATE = auto()  # the gain on trial joins the validated ones; if it is K0, it replaces them
    REJECT = auto()  # the gain on trial is dropped
    ADOPT = auto()  # the finding's gain applies with no trial
    CONFIRM = auto()  # an adopted gain is marked as tried
    STEP_DOWN = auto()  # to the validated gain before
    HALF_DOWN = auto()  # give up the newer half of them
    ABANDON = auto()  # give up all but K0
    WARM_UP = auto()  # the same, and learn anew
    FORGET = auto()  # the same, with none to recall
    RECALL = auto()  # the learned gain takes over from K0
    RESTORE = auto()  # take back what was given up as the fault began
    HALVE_K0 = auto()  # halve the rows of K0 whose commands swing, each at most twice


class Response(NamedTuple):
    """A row of the table. With no mode `after`, the mode stays."""

    finding: Kind
    modes: Set[Mode]
    after: Mode | None
    action: Action = Action.NONE
    when: When = When.ALWAYS


_ANY = frozenset(Mode)
_RUNNING = _ANY - {Mode.STOPPED, Mode.HELD}
_EXPLORING, _TRIAL = {Mode.EXPLORING}, {Mode.TRIAL}

RESPONSES = (
    Response(Kind.NEW_GAIN, _EXPLORING, Mode.TRIAL, Action.TRY),
    Response(Kind.UNTRIED_GAIN, _ANY, None, Action.ADOPT),
    Response(Kind.COSTLY, _EXPLORING, Mode.TRIAL, Action.TRY_K0, When.LEARNED),
    Response(Kind.PASSED, _TRIAL, Mode.EXPLORING, Action.VALIDATE),
    Response(Kind.FAILED, _TRIAL, Mode.EXPLORING, Action.REJECT),
    Response(Kind.UNJUDGED, _TRIAL, Mode.EXPLORING),
    Response(Kind.CONFIRMED, _RUNNING, None, Action.CONFIRM),
    Response(Kind.JOB, LEARNS, Mode.EXPLORING, Action.FORGET),
    Response(Kind.JOB, _RUNNING - FROZEN, None, Action.FORGET),
    Response(Kind.PAST_THRESHOLD, _TRIAL, Mode.EXPLORING, Action.REJECT),
    Response(Kind.PAST_THRESHOLD, _EXPLORING, Mode.RESUMING, Action.ABANDON, When.LEARNED),
    Response(Kind.OSCILLATION, _ANY, None, when=When.BLOCKED),
    Response(Kind.OSCILLATION, _TRIAL, Mode.EXPLORING, Action.REJECT, When.MILD),
    Response(Kind.OSCILLATION, _RUNNING, None, Action.STEP_DOWN, When.MILD),
    Response(Kind.OSCILLATION, _TRIAL, Mode.RESUMING, Action.REJECT),
    Response(Kind.OSCILLATION, _RUNNING, Mode.RESUMING, Action.HALF_DOWN, When.LEARNED),
    Response(
        Kind.OSCILLATION, _ANY - {Mode.STOPPED}, Mode.RESUMING, Action.HALVE_K0, When.COMMANDS
    ),
    Response(Kind.OSCILLATION, _RUNNING - ON_K0, Mode.CALMING),
    Response(Kind.NEAR_LIMIT, _ANY, None, when=When.BLOCKED),
    Response(Kind.NEAR_LIMIT, _TRIAL, Mode.CALMING, Action.REJECT),
    Response(Kind.NEAR_LIMIT, _RUNNING, Mode.CALMING, Action.RECALL, When.STANDBY),
    Response(Kind.NEAR_LIMIT, _RUNNING, Mode.RESUMING, Action.WARM_UP, When.NO_TRIALS),
    Response(Kind.NEAR_LIMIT, _RUNNING, Mode.CALMING),
    Response(Kind.VERY_NEAR_LIMIT, _RUNNING, Mode.RESUMING, Action.STEP_DOWN, When.BLAMED),
    Response(Kind.PAST_LIMIT, _ANY, Mode.STOPPED),
    Response(Kind.CALM, _ANY, None, when=When.BLOCKED),
    Response(Kind.CALM, _RUNNING - LEARNS - {Mode.RIDING}, Mode.EXPLORING),
    Response(Kind.FORCE, LEARNS, Mode.RIDING),
    Response(Kind.NO_EFFECT, LEARNS, Mode.RIDING),
    Response(Kind.LOST_TIMING, LEARNS, Mode.RIDING),
    Response(Kind.CONTESTED, LEARNS, Mode.RIDING),
    Response(Kind.FAULTS_OVER, {Mode.RIDING}, Mode.EXPLORING),
    Response(Kind.BLOCKED, _RUNNING, Mode.RESUMING, Action.RESTORE),
    Response(Kind.STUCK_SENSOR, _RUNNING, Mode.CALMING, Action.RESTORE),
    Response(Kind.DRIVES_OFF, _RUNNING, Mode.CALMING),
    Response(Kind.INTERRUPT, _RUNNING, Mode.RESUMING),
    Response(Kind.FREEZE, LEARNS | {Mode.RIDING}, Mode.FROZEN),
    Response(Kind.FREEZE, {Mode.CALMING}, Mode.FROZEN_CALMING),
    Response(Kind.FREEZE, {Mode.RESUMING}, Mode.FROZEN_RESUMING),
    Response(Kind.FALL_BACK, _RUNNING, Mode.HELD),
    Response(Kind.RESUME, {Mode.FROZEN, Mode.HELD}, Mode.EXPLORING),
    Response(Kind.RESUME, FROZEN - ON_K0, Mode.CALMING),
    Response(Kind.RESUME, FROZEN, Mode.RESUMING),
    Response(Kind.REVERT, _ANY - _TRIAL, None, Action.STEP_DOWN),
    Response(Kind.STOP, _ANY, Mode.STOPPED),
    Response(Kind.CLEAR, {Mode.STOPPED}, Mode.CALMING),
    Response(Kind.RESET, _ANY, Mode.EXPLORING),
)

_ENDS_A_FREEZE = (Kind.RESUME, Kind.RESET)
_FROZEN_TWIN = {
    Mode.EXPLORING: Mode.FROZEN,
    Mode.CALMING: Mode.FROZEN_CALMING,
    Mode.RESUMING: Mode.FROZEN_RESUMING,
}


def response_to(kind: Kind, mode: Mode, facts: Set[When]) -> Response:
    """Return the first row that fits, or one that changes nothing."""
    for row in RESPONSES:
        if row.finding is kind and mode in row.modes and row.when in {When.ALWAYS, *facts}:
            return row
    return Response(kind, {mode}, None)


def mode_after(row: Response, mode: Mode) -> Mode:
    """Return the mode that a row leads to. Only an operator ends `freeze` or `fall_back`."""
    if row.after is None:
        return mode
    if row.finding in _ENDS_A_FREEZE or row.after is Mode.STOPPED:
        return row.after
    if mode in FROZEN:
        return _FROZEN_TWIN.get(row.after, row.after)
    return mode if mode is Mode.HELD else row.after
