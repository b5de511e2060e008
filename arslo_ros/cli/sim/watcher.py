"""The process of `sim.launch.py` that shows the run, ends it, and gives its result."""

import os
import signal
import sys
from pathlib import Path

from arslo_ros.errors import ArsloError

__all__ = ["main"]


def main(folder: Path) -> int:
    """Watch the run that is planned in `folder`. Return 0, or `arslo sim`'s status of a failure."""
    for number in (signal.SIGINT, signal.SIGTERM):  # until there is something to tell of
        signal.signal(number, lambda *_: os._exit(0))
    # After the handlers, as these take a second.
    from arslo_ros.cli.sim.report import write_results
    from arslo_ros.cli.sim.text import live_progress, summary_lines
    from arslo_ros.launching.sim_launch import read_plan
    from arslo_ros.launching.supervision import attend
    from arslo_ros.settings.text import printable

    try:
        run, programs = read_plan(folder)
        with live_progress(run, events=False) as show:  # the controller's own log has those
            outcome = attend(run, folder, programs, show)
    except ArsloError as error:
        print(printable(f"arslo sim: {error}"), file=sys.stderr)
        return 2
    lines = [f"arslo sim: {outcome.failure}"] if outcome.failure else []
    if outcome.score.steps:
        lines += summary_lines(outcome)
        if run.report:
            print("Writing the report", flush=True)
        lines += write_results(outcome, folder)
    print(printable("\n".join(lines)), flush=True)
    return int(outcome.failure is not None)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
