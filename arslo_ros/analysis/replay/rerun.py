"""Runs a recorded controller again: exactly, to compare each step, or with other settings.

An exact replay builds a controller from the recorded settings and seed. It repeats dropped
messages, the operator's controls and approvals, changes of `enable`, foreign commands, a change of
period, each step's setpoint and path ahead, restarts and the checkpoint that the run began from.
Each solve is done again, and ends at the step where the real one did. A run in shadow mode or
beside the plugin computed no commands, so only its decisions and gains are compared. A run of
another revision is only rehearsed.

Under other settings no gain waits for approval, a control that no longer fits is passed over, and
setpoints are clipped to the new bounds.
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby, zip_longest
from typing import Any, NamedTuple

import numpy as np

from arslo_ros.analysis.replay.recorded_runs import (
    RecordedRun,
    RecordedRuns,
    RecordedStep,
    checkpoint_of,
    period_of,
)
from arslo_ros.analysis.replay.recorded_urdf import with_recorded_urdf
from arslo_ros.control.arslo import Arslo
from arslo_ros.control.remote.arslo import RemoteArslo
from arslo_ros.control.samples import as_setpoint
from arslo_ros.errors import CheckpointError, ControlError, LawError, RecordingError, SolveError
from arslo_ros.learning.events import Event
from arslo_ros.learning.tuning import Solve, SolveOutcome
from arslo_ros.settings.model import Settings

__all__ = ["Difference", "Replay", "rehearse", "rehearse_runs", "reproduce"]

# Relative to the largest entry. One machine repeats itself exactly; two differ in the last digits.
TOLERANCE = 1e-6
_SOLVE_ENDS = ("accepted", "proposed", "refused", "failed")
_DECISIONS = (*_SOLVE_ENDS, "proven", "rolled_back", "changed", "screened")
_PLAIN_CONTROLS = ("freeze", "resume", "fall_back", "reset", "clear", "revert", "approve", "reject")


class Difference(NamedTuple):
    """Where a replay left the recording. `what` is "decision", "gain", "command" or "step"."""

    step: int
    what: str
    recorded: Any
    replayed: Any


@dataclass
class Replay:
    """What a replay did. `controller` is as it stood at the end."""

    controller: Arslo = field(init=False)
    steps: int = 0
    accepted: list[dict[str, Any]] = field(default_factory=list)  # step, gain and reason
    rolled_back: list[dict[str, Any]] = field(default_factory=list)  # the same
    refused: Counter[str] = field(default_factory=Counter)  # by reason
    difference: Difference | None = None
    warnings: list[str] = field(default_factory=list)

    def note(self, event: Event, step: int) -> None:
        """Keep what a reader wants of an event, which fell in the recording's `step`."""
        if "gain" in event.details:
            changes = self.accepted if event.kind == "accepted" else self.rolled_back
            changes.append({"step": step, "gain": event.details["gain"], "reason": event.reason})
        elif event.kind in ("refused", "failed"):
            self.refused[event.reason] += 1
        if event.kind == "warning" and event.reason not in self.warnings:
            self.warnings.append(event.reason)


def reproduce(log: RecordedRuns) -> Replay:
    """Repeat each run of `log` from its settings, seed and events, up to the first difference.

    Raises RecordingError if the first steps were not recorded.
    """
    replay = Replay()
    for run, steps in groupby(log.steps(), key=lambda pair: pair[0]):
        twin = _Twin(run, replay)
        for _, step in steps:
            if not replay.steps and step.number != run.first_step:
                raise RecordingError(
                    f"{log.bag.path}: it begins at step {step.number}, and the run at step "
                    f"{run.first_step}, so the run cannot be repeated. Start recording before the "
                    "controller. With --config, this bag shows what would have been learned."
                )
            replay.difference = twin.take(step)
            if replay.difference:
                return replay
            replay.steps += 1
    return replay


def rehearse(
    settings: Settings, steps: Iterable[RecordedStep], events: Iterable[Event] = ()
) -> Replay:
    """Show `steps` to a controller with `settings`, as in shadow mode, with solves inline.

    The operator's controls among `events` are repeated at their steps. The data stay those that
    the recorded controller made: this says which gains they support, not what those would do.
    No gain waits for approval, as the recorded answers were to other gains.
    """
    replay = Replay()
    _rehearse(replay, settings, steps, events)
    return replay


def rehearse_runs(log: RecordedRuns) -> Replay:
    """Rehearse each run of `log` with its own settings."""
    replay = Replay()
    for run, steps in groupby(log.steps(), key=lambda pair: pair[0]):
        with with_recorded_urdf(run.settings, run) as settings:
            _rehearse(replay, settings, (step for _, step in steps), run.events)
    return replay


def _rehearse(
    replay: Replay, settings: Settings, steps: Iterable[RecordedStep], events: Iterable[Event]
) -> None:
    decisions, last = deque[Event](), -1
    settings = settings.model_copy(update={"approve_gains": False})
    controller = replay.controller = _kind_of(settings).from_settings(
        settings, on_event=decisions.append
    )
    controls = deque(event for event in events if event.kind == "control")
    bounds = settings.state_range()  # they may be narrower than those of the recording
    for step in steps:
        while controls and controls[0].step <= step.number:
            try:
                with suppress(ControlError):  # such as to clear a stop that it never came to
                    _repeat(controls.popleft(), controller)
            except CheckpointError as error:
                replay.warnings.append(f"starting afresh, as {str(error).partition(';')[0]}")
        if step.setpoint is not None:
            _aim(controller, np.clip(step.setpoint, *bounds), step.rate, step.ahead)
        if not step.contiguous or step.number != last + 1:
            controller.skip()
        controller.observe(step.state, step.command, has_noise=not settings.shadow)
        while decisions:
            replay.note(decisions.popleft(), step.number)
        replay.steps, last = replay.steps + 1, step.number


class _Twin:
    """A controller that is given all that the recorded one was, at the same steps."""

    def __init__(self, run: RecordedRun, replay: Replay) -> None:
        self._replay, self._shadow = replay, run.settings.shadow
        self._controls = deque(event for event in run.events if event.kind == "control")
        self._recorded, self._replayed = deque(filter(_is_decision, run.events)), deque[Event]()
        self._ends = {e.details.get("requested"): e for e in run.events if e.kind in _SOLVE_ENDS}
        self._events: list[Event] = []
        self._solving: tuple[Future[SolveOutcome], Solve, Event] | None = None
        with with_recorded_urdf(run.settings, run) as settings:
            self._controller = replay.controller = _kind_of(settings).from_settings(
                settings, executor=self, on_event=self._events.append
            )

    def submit(self, solve: Solve, /) -> "Future[SolveOutcome]":
        """Hold a solve until the step at which the recorded one ended, if it ever did."""
        future = Future[SolveOutcome]()
        end = self._ends.get(self._controller.steps)
        self._solving = (future, solve, end) if end else None
        return future

    def take(self, step: RecordedStep) -> Difference | None:
        """Take the step, and say how it differs from the recorded one."""
        controller = self._controller
        while self._controls and self._controls[0].step <= controller.steps:
            control = self._controls.popleft()
            try:
                _repeat(control, controller)
            except ControlError as error:
                return Difference(controller.steps, "decision", _in_words(control), str(error))
        if step.number != controller.steps:
            return Difference(controller.steps, "step", step.number, controller.steps)
        self._finish_solve(step.number)
        if step.setpoint is not None:
            _aim(controller, step.setpoint, step.rate, step.ahead)
        if not step.contiguous:
            controller.skip()
        if self._shadow:
            controller.observe(step.state, step.command)
            return self._compare_decisions(step.number)
        if isinstance(controller, RemoteArslo):
            controller.accompany(step.state, command := step.command)
        else:
            command = controller.step(step.state)
        self._finish_solve(controller.steps)
        controller.catch_up()  # as the node does
        difference = self._compare_decisions(step.number)
        if difference or _agree(step.command, command):
            return difference
        return Difference(step.number, "command", step.command.tolist(), command.tolist())

    def _finish_solve(self, number: int) -> None:
        if self._solving is None or number < self._solving[2].step:
            return
        (future, solve, end), self._solving = self._solving, None
        if end.kind == "failed":  # perhaps by a killed worker, which no solve could repeat
            future.set_exception(SolveError("it failed in the recording"))
            return
        try:
            future.set_result(solve())
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            future.set_exception(error)

    def _compare_decisions(self, number: int) -> Difference | None:
        for event in self._events:
            self._replay.note(event, max(number, event.step))
        self._replayed.extend(filter(_is_decision, self._events))
        self._events.clear()
        # One that was taken after the command counts to the next step, in both.
        both = _until(self._recorded, number), _until(self._replayed, number)
        for recorded, replayed in zip_longest(*both):
            if not (recorded and replayed and recorded.kind == replayed.kind):
                return Difference(number, "decision", _in_words(recorded), _in_words(replayed))
            key = "proposal" if recorded.kind == "proposed" else "gain"
            gains = recorded.details.get(key), replayed.details.get(key)
            if gains[1] is not None and not _agree(*gains):
                return Difference(number, "gain", *gains)
        return None


def _kind_of(settings: Settings) -> type[Arslo]:
    return RemoteArslo if settings.plugin else Arslo


def _is_decision(event: Event) -> bool:
    return event.kind in _DECISIONS or "gain" in event.details


def _until(events: deque[Event], step: int) -> Iterator[Event]:
    while events and events[0].step <= step:
        yield events.popleft()


def _aim(controller: Arslo, setpoint: Any, rate: Any, ahead: Any = None) -> None:
    if rate is None:
        controller.setpoint = setpoint
    else:
        controller.follow(setpoint, rate, ahead)


def _repeat(control: Event, controller: Arslo) -> None:
    """Call the method that made a "control" event."""
    action = control.details.get("action")
    if action == "restore":
        controller.restore(checkpoint_of(control))
    elif action == "setpoint":
        value, bounds = control.details.get("value", []), controller.settings.state_range()
        setpoint = np.clip(as_setpoint(value, controller.settings.n), *bounds)
        _aim(controller, setpoint, control.details.get("rate"))
    elif action == "stay_at":
        value, bounds = control.details.get("value", []), controller.settings.state_range()
        controller.stay_at(np.clip(as_setpoint(value, controller.settings.n), *bounds))
    elif action == "rest_on":
        controller.rest_on(control.details.get("value", []))
    elif action == "skip":
        controller.skip(period_of(control))
    elif action in ("interrupt", "stop"):
        getattr(controller, action)(control.reason)
    elif action in ("enabled", "contested"):
        setattr(controller, action, control.details.get("value"))
    elif action == "retime":
        controller.retime(period_of(control))
    elif action in ("meet", "withdraw", "slowed"):
        if isinstance(controller, RemoteArslo):
            _repeat_remote(control, controller)
    elif action in _PLAIN_CONTROLS:
        getattr(controller, action)()
    else:
        raise RecordingError(
            f"step {control.step}: the recorded control {action!r} is unknown; upgrade arslo_ros"
        )


def _repeat_remote(control: Event, controller: RemoteArslo) -> None:
    if control.subject == "meet":
        with suppress(LawError):  # under other settings
            controller.meet(control.details["content"])
    elif control.subject == "withdraw":
        controller.withdraw(control.reason)
    else:
        controller.slowed = bool(control.details.get("value"))


def _agree(recorded: Any, replayed: Any) -> bool:
    if np.shape(recorded) != np.shape(replayed):
        return False
    error = np.abs(np.subtract(recorded, replayed)).max()
    return bool(error <= TOLERANCE * np.abs(replayed).max() + 1e-12)


def _in_words(event: Event | None) -> str:
    return f"{event.kind}: {event.reason}" if event else "no decision"
