"""Follows a simulation's processes to the end."""

import os
import signal
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from arslo_ros.errors import ArsloError
from arslo_ros.launching.domain import private_domain
from arslo_ros.launching.outcome import SimOutcome
from arslo_ros.launching.processes import Child, Launched, children
from arslo_ros.launching.sim_programs import SimRun
from arslo_ros.learning.events import Event
from arslo_ros.nodes.running import EndRequest, ros_session
from arslo_ros.nodes.simulation.listener import SimListener

__all__ = ["attend", "simulate"]

_POLL_SECONDS = 0.1
_STATUS_PATIENCE = 20.0  # the controller reports once a second
_STALL_PATIENCE = 150.0  # over two of the longest periods
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT, signal.SIGHUP)

_Programs = Mapping[str, Child | Launched]


def simulate(run: SimRun, folder: Path, show: Callable[[SimOutcome], None]) -> SimOutcome:
    """Run in a private domain to the last step, a stop or a signal. `folder` takes the files.

    `show` is called ten times a second. Raises ArsloError when a program refuses its input.
    """
    outcome = SimOutcome(run)
    with private_domain() as variables, _process_state_kept():
        os.environ.update(variables, ROS_LOG_DIR=str(folder))
        commands = run.commands(folder, trace=str(folder / "trace"), watched=True)
        with children(commands, folder) as programs:
            return _watch(outcome, folder, programs, show)


def attend(
    run: SimRun, folder: Path, names: list[str], show: Callable[[SimOutcome], None]
) -> SimOutcome:
    """Do the same for the programs `names`, which a launch has started."""
    return _watch(SimOutcome(run), folder, {name: Launched(folder, name) for name in names}, show)


def _watch(
    outcome: SimOutcome, folder: Path, programs: _Programs, show: Callable[[SimOutcome], None]
) -> SimOutcome:
    with ros_session() as stop, ExitStack() as stack:
        watch = _Watch(stack, outcome, programs, folder / "trace")
        watch.follow(stop, show)
        watch.finish(stop)
    show(outcome)
    return outcome


class _Watch:
    """Listens to the controller's topics, and reads the plant's trace."""

    def __init__(
        self, stack: ExitStack, outcome: SimOutcome, programs: _Programs, trace: Path
    ) -> None:
        self._stack = stack
        self._outcome = outcome
        self._programs = programs
        self._trace_path = trace
        self._trace: BinaryIO | None = None
        self._listener = stack.enter_context(closing(SimListener(self._on_event, outcome.add_gain)))

    def follow(self, stop: EndRequest, show: Callable[[SimOutcome], None]) -> None:
        """Watch until there is nothing more to see."""
        outcome = self._outcome
        steps = 0
        moved = time.monotonic()
        while not stop.is_set() and outcome.phase != "stopped" and not self._ended():
            self._listen()
            self._read_trace()
            if 0 < outcome.run.steps <= outcome.score.steps:
                return
            show(outcome)
            if outcome.score.steps > steps:
                steps = outcome.score.steps
                moved = time.monotonic()
            elif time.monotonic() - moved > _STALL_PATIENCE:
                outcome.failure = (
                    f"no step for {_STALL_PATIENCE:g} s; check that no firewall blocks UDP on "
                    f"loopback. The controller said:\n"
                    f"{self._programs['arslo_controller'].last_words()}"
                )
                return

    def finish(self, stop: EndRequest) -> None:
        """Halt the plant, hear the controller's last word, and end it before the plant leaves."""
        self._outcome.interrupted = stop.is_set()
        self._programs["plant_sim"].ask_to_end()
        self._listen()
        self._read_trace()
        controller = self._programs["arslo_controller"]
        ended = time.time_ns()
        deadline = time.monotonic() + _STATUS_PATIENCE
        while self._outcome.score.steps and controller.status is None:
            heard = self._listener.status_time > ended and self._outcome.events
            if heard or time.monotonic() > deadline:
                break
            self._listen()
        controller.end()
        self._listen()
        for program in self._programs.values():
            program.end()
        self._read_trace()
        self._note_failures()
        self._outcome.close()

    def _ended(self) -> list[str]:
        return [name for name, program in self._programs.items() if program.status is not None]

    def _note_failures(self) -> None:
        for name in self._ended():
            program = self._programs[name]
            if program.status == 2:
                raise ArsloError(program.last_words().rpartition("\n")[2])
            # A program that a signal ends before it has its handlers has done no harm.
            if program.status not in (0, -signal.SIGTERM, -signal.SIGINT):
                said = f"{name} ended with status {program.status}:\n{program.last_words()}"
                self._outcome.failure = self._outcome.failure or said

    def _listen(self) -> None:
        listener, outcome = self._listener, self._outcome
        listener.listen(_POLL_SECONDS)
        outcome.updates = listener.status("updates", 0)
        outcome.warmup_steps = listener.status("warmup_steps", None)

    def _read_trace(self) -> None:
        if not self._trace:
            if not self._trace_path.exists():
                return
            self._trace = self._stack.enter_context(self._trace_path.open("rb"))
        score = self._outcome.score
        width = score.settings.n + score.settings.m
        whole_rows = self._trace_path.stat().st_size // (8 * width) - score.steps
        score.add(np.frombuffer(self._trace.read(8 * width * whole_rows)).reshape(-1, width))

    def _on_event(self, sent: int, event: Event) -> None:
        if event.details.get("phase") == "stopped":  # now: in lockstep a poll is hundreds of steps
            self._programs["plant_sim"].ask_to_end()
        # Once a plant has diverged or failed, the controller warns that it is gone.
        state_topic = self._outcome.run.topics[0]
        if event.kind != "warning" or not event.step or self._listener.is_published(state_topic):
            self._outcome.add_event(sent, event)


@contextmanager
def _process_state_kept() -> Iterator[None]:
    """Put the environment and the signal handlers back as they were."""
    environment = dict(os.environ)
    handlers = {number: signal.getsignal(number) for number in _SIGNALS}
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(environment)
        for number, handler in handlers.items():
            signal.signal(number, handler)
