"""`arslo replay`: run a recorded controller again, with no ROS."""

import argparse
import json
from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from arslo_ros.analysis.replay.recorded_runs import RecordedRuns, RecordedStep
from arslo_ros.analysis.replay.recorded_urdf import with_recorded_urdf
from arslo_ros.analysis.replay.rerun import Difference, Replay, rehearse, rehearse_runs, reproduce
from arslo_ros.analysis.replay.settings import other_settings
from arslo_ros.errors import RecordingError
from arslo_ros.recordings.bag import Bag, is_bag
from arslo_ros.recordings.reading import read_samples
from arslo_ros.recordings.samples import Selection
from arslo_ros.settings.model import LearnerSettings, Settings
from arslo_ros.settings.text import printable

__all__ = ["add_arguments", "run"]

_SIGNAL_KEYS = ("state", "command", "period")
_SHOWN_GAINS = 30
_UNJUDGED = (
    "These gains mean little unless the recorded commands excited the plant. "
    "`arslo analyze` says whether they did."
)
_UNREPEATABLE = "This run cannot be repeated: another release of arslo_ros made it"
_NO_SETPOINTS = (
    "The bag lacks the controller's applied_setpoint topic. Without it, a run that followed a "
    "stream of setpoints or a trajectory cannot be repeated."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.epilog = (
        "A whole configuration also works on a bag of any other controller, or on a CSV file whose "
        "columns its state and command name. Exit status: 1 if the run was not reproduced; 0 if it "
        "was, or if its data were only learned from again; 2 for bad input."
    )
    parser.add_argument(
        "bag", type=Path, metavar="BAG", help="a bag; with --config, a CSV file works too"
    )
    parser.add_argument(
        "--config",
        metavar="FILE",
        help="show which gains other settings would accept; give a whole configuration, or only "
        "the keys to change",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    """Print the result. Return 1 if the recorded run was not reproduced."""
    path, config = arguments.bag, arguments.config
    if not config and path.is_file() and not is_bag(path):
        raise RecordingError(
            printable(
                f"{path}: this is not a bag, so there is no run to repeat. For a CSV file, give "
                "--config to see what would be learned from its signals."
            )
        )
    with threadpool_limits(1):  # as the node's solver ran, so that sums round alike
        if config and not is_bag(path):
            replay = _rehearse_signals(path, other_settings(config, []))
            exact = False
        else:
            with Bag(path) as bag:
                replay, exact = _replay_bag(RecordedRuns(bag), config)
                replay.warnings = list(dict.fromkeys(bag.warnings + replay.warnings))
    if arguments.json:
        print(json.dumps(_result(replay, exact), allow_nan=False))
    else:
        print(printable("\n".join(_report(replay, exact))))
    return 1 if replay.difference else 0


def _replay_bag(log: RecordedRuns, config: str | None) -> tuple[Replay, bool]:
    """The replay, and whether it was one to compare with the recording."""
    if config is None:
        if not log.has_steps:
            raise RecordingError(
                f"{log.bag.path}: it lacks the events and samples of an arslo_controller, so there "
                "is no run to repeat. Give --config to see what would be learned from its signals."
            )
        return _repeat(log)
    settings = other_settings(config, log.runs)
    if not (log.has_steps and _same(settings, log.runs[0].settings, _SIGNAL_KEYS)):
        return _rehearse_signals(log.bag, settings), False
    run, first = next(log.steps())
    unchanged = _same(settings, run.settings, LearnerSettings.model_fields)
    if unchanged and first.number == run.first_step:
        return _repeat(log)
    steps = (step for _, step in takewhile(lambda pair: pair[0] is run, log.steps()))
    with with_recorded_urdf(settings, run) as usable:
        replay = rehearse(usable, steps, run.events)
    if run is not log.runs[-1]:
        replay.warnings.append("the controller was restarted: only its first run is used")
    return replay, False


def _repeat(log: RecordedRuns) -> tuple[Replay, bool]:
    if other := next((run for run in log.runs if not run.is_repeatable), None):
        replay = rehearse_runs(log)
        replay.warnings.insert(
            0,
            f"{_UNREPEATABLE}, with revision {other.revision} of the {other.settings.tuning} "
            "tuning. Its data were given to the present tuning instead, as with --config.",
        )
        return replay, False
    replay = reproduce(log)
    if replay.difference and replay.difference.what != "step" and not log.has_setpoints:
        replay.warnings.append(_NO_SETPOINTS)
    return replay, True


def _same(one: Settings, other: Settings, keys: Iterable[str]) -> bool:
    return all(getattr(one, key) == getattr(other, key) for key in keys)


def _rehearse_signals(source: Bag | Path, settings: Settings) -> Replay:
    angles = {index: settings.setpoint[index] for index in settings.angles}
    selection = Selection(settings.state, settings.command, settings.period, angles=angles)
    samples = read_samples(source, selection)
    rows = (row for b in samples.blocks() for row in zip(b.linked, b.x, b.u, strict=True))
    replay = rehearse(settings, (RecordedStep(number, *row) for number, row in enumerate(rows)))
    replay.warnings = [*samples.warnings, *replay.warnings, _UNJUDGED]
    return replay


def _result(replay: Replay, exact: bool) -> dict[str, Any]:
    difference = replay.difference
    return {
        "steps": replay.steps,
        "reproduced": difference is None if exact else None,
        "first_difference": difference._asdict() if difference else None,
        "accepted": replay.accepted,
        "rolled_back": replay.rolled_back,
        "refused": replay.refused,
        "gain": replay.controller.gain.tolist(),
        "phase": str(replay.controller.phase),
        "warnings": replay.warnings,
    }


def _report(replay: Replay, exact: bool) -> Iterator[str]:
    count = len(replay.accepted)
    what = "gains and models" if replay.controller.settings.is_arm else "gains"
    foremost = [text for text in replay.warnings if text.startswith(_UNREPEATABLE)]
    yield from foremost
    if replay.difference:
        yield from _explain(replay.difference)
    elif exact:
        yield f"Reproduced: all {replay.steps} steps and {count} {what} agree with the recording."
    else:
        yield f"On these {replay.steps} steps, these settings would have accepted {count} {what}."
    yield ""
    if count > _SHOWN_GAINS:
        yield f"  ({count - _SHOWN_GAINS} earlier gains are left out; --json has them all)"
    for update in replay.accepted[-_SHOWN_GAINS:]:
        yield f"  step {update['step']:>7}  accepted: {update['reason']}"
    if replay.rolled_back:
        steps = ", ".join(str(change["step"]) for change in replay.rolled_back[-_SHOWN_GAINS:])
        yield f"  rolled back to an earlier gain at step {steps}"
    for reason, _ in replay.refused.most_common(1):
        yield (
            f"  {replay.refused.total()} solves gave no new gain; the most frequent reason: "
            f"{reason}"
        )
    yield ""
    yield f"The last gain, for u = K x, in phase {replay.controller.phase}:"
    gain, n = replay.controller.gain, replay.controller.settings.n
    yield from ("  " + " ".join(f"{k:10.4g}" for k in row[:n]) for row in gain)
    if past := gain.shape[1] - n:
        yield f"  and {past} more columns, for past inputs and states; --json has them"
    yield from (f"warning  {warning}" for warning in replay.warnings if warning not in foremost)


def _explain(difference: Difference) -> Iterator[str]:
    step, what, recorded, replayed = difference
    if what == "step":
        yield f"Not reproduced: the bag lacks step {step}, and goes on with step {recorded}."
        yield "All steps before it agree. The recorder fell behind, or the bag was cut."
        return
    yield f"Not reproduced: the {what} of step {step} is the first that differs."
    yield f"  recorded: {recorded}"
    yield f"  replayed: {replayed}"
    yield "The usual causes are a lost event or setpoint, or a bag made by another release."
