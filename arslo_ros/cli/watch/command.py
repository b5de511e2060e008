"""The arguments, and the loop that listens and shows.

It listens to /diagnostics and ~/events alone. A controller that sends no status for 4 s is shown as
SILENT, and beside others it is dropped after a minute. A signal's `used` is its peak's share of
`state_limit`, or how far it is from the middle of its bounds toward either, whichever is more.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from rich.console import Console
from rich.live import Live

from arslo_ros.cli.ctl import full_name
from arslo_ros.cli.watch.log import WatchLog
from arslo_ros.cli.watch.screen import Screen
from arslo_ros.cli.watch.terminal import Signals, single_keys, suspend
from arslo_ros.nodes.programs import require_ros

if TYPE_CHECKING:
    from arslo_ros.nodes.clients.watcher import Watcher

__all__ = ["add_arguments", "run"]

_FRAME = 0.2  # seconds
_DISCOVERY = 4.0  # seconds; DDS announces a node every 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "--node",
        metavar="NAME",
        help="the controller, with its namespace if it has one (default: all that are found)",
    )
    parser.epilog = "q or Ctrl-C ends it. Into a pipe or a file, it writes a line a second."


def run(arguments: argparse.Namespace) -> int:
    """Watch until told to end. Return 0 for q, or else 128 and the signal's number."""
    name = None if arguments.node is None else full_name(arguments.node)
    require_ros()
    from arslo_ros.nodes.clients.remote import visit
    from arslo_ros.nodes.clients.watcher import Watcher

    console = Console(markup=False, highlight=False, emoji=False)
    with Signals() as signals, visit("arslo_watch") as visitor:
        watcher = Watcher(visitor, name)
        absence = partial(_absence, watcher, name, time.monotonic())
        if console.file.isatty() and console.is_terminal and not console.is_dumb_terminal:
            _draw(console, watcher, absence, signals)
        else:
            _write(watcher, absence, signals)
    return 128 + signals.ending if signals.ending else 0


def _draw(
    console: Console, watcher: "Watcher", absence: Callable[[], str], signals: Signals
) -> None:
    while not signals.ending:
        live = Live(console=console, screen=True, auto_refresh=False)
        with single_keys() as typed, live:
            shown = None
            while not (signals.ending or signals.suspending):
                if "q" in typed().lower():
                    return
                watched = watcher.listen(_FRAME if shown else 0)
                screen = Screen(console, watched, "" if watched else absence())
                if (screen.lines, console.size) != shown:
                    shown = screen.lines, console.size
                    live.update(screen.renderable(), refresh=True)
        suspend(signals)


def _write(watcher: "Watcher", absence: Callable[[], str], signals: Signals) -> None:
    log = WatchLog()
    while not signals.ending:
        watched = watcher.listen(_FRAME)
        for line in log.news(watched, "" if watched else absence()):
            print(line, flush=True)
        suspend(signals)


def _absence(watcher: "Watcher", name: str | None, start: float) -> str:
    """Say what is being waited for, and once DDS has had its time, what may be wrong."""
    from arslo_ros.nodes.clients.remote import domain

    waiting = f"Waiting for {name or 'a controller'}, with {domain()}."
    if time.monotonic() - start < _DISCOVERY:
        return waiting
    if watcher.is_on_the_graph():
        waiting += (
            " That node sends no diagnostics: it is not configured yet, or is not a controller."
        )
    if watcher.others:
        return f"{waiting} There is {', '.join(sorted(watcher.others))}: name one with --node."
    return f"{waiting} Start one, or set its domain."
