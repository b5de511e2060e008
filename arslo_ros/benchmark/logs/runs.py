"""One log: drawn from its seed, written with its flaw, analysed, and its gains tried."""

from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.analyze import Findings, analyze
from arslo_ros.analysis.request import AnalysisRequest
from arslo_ros.arrays import Array
from arslo_ros.benchmark.logs.experiments import SIGNALS, run_experiment
from arslo_ros.benchmark.logs.flaws import FLAWS, JOINT_FLAWS, write_log
from arslo_ros.benchmark.logs.subjects import Subject, subject_of
from arslo_ros.benchmark.store import Run, source_digest
from arslo_ros.errors import RecordingError
from arslo_ros.recordings.bag import Bag, is_bag
from arslo_ros.recordings.reading import read_samples

__all__ = ["LogOutcome", "analyse_log", "run_of"]

_SIGNAL_ODDS = (0.35, 0.35, 0.25, 0.05)
_PATH_ALONE = 0.7  # the share of a servoed joint's logs to which nothing is added
_CLEAN = 0.3  # the share of logs that are spared the draw of a flaw
_STREAM = 0x6C6F6773
_SOURCES = ("analysis", "recordings", "identification", "lqr", "learning", "plants", "benchmark")


@dataclass(frozen=True)
class LogOutcome:
    """What became of one log. A cost is None with no gain, and infinite for an unstable one."""

    signal: str
    loop: str
    flaw: str
    k0_bears_delay: bool
    """Whether the owner's own gain is stable with one more period of delay."""
    refusal: str | None = None
    over_expert: float | None = None
    over_k0: float | None = None
    plain_over_expert: float | None = None
    plain_is_safe: bool = False
    """What the analysis said of its plain gain."""
    bears_delay: bool = True
    """Whether each gain that was called safe is stable with one more period of delay."""


class Log(NamedTuple):
    """An experiment's true record, before its flaw."""

    signal: str
    loop: str
    flaw: str
    x: Array
    u: Array


def run_of(plant: str, seed: int, *, varied: bool) -> Run:
    """Return the run under which a log's result is saved, until the code that made it changes."""
    return Run(plant, f"{'varied' if varied else 'shipped'} {_digest()}", seed, 0)


def analyse_log(run: Run) -> LogOutcome:
    """Make the log of `run_of`, and try each gain that its analysis gives."""
    subject = subject_of(run.plant, run.seed, varied=run.method.startswith("varied"))
    log = draw_log(subject, run.seed)
    case = (*log[:3], subject.k0_bears_delay)
    try:
        findings = findings_of(subject, log, run.seed)
    except RecordingError as error:
        return LogOutcome(*case, refusal=str(error))
    advice = findings.recommendation
    if advice is None:
        return LogOutcome(*case, refusal=findings.doubts[0])
    full = subject.judge(advice.K)
    plain = subject.judge(advice.plain.K) if advice.uses_history else full
    is_safe = advice.plain.is_safe
    bears_delay = full.bears_delay and (plain.bears_delay or not is_safe)
    return LogOutcome(*case, None, *full[:2], plain.over_expert, is_safe, bears_delay)


def draw_log(subject: Subject, seed: int) -> Log:
    """Choose an experiment and a flaw that suit the plant, and run the experiment."""
    rng = np.random.default_rng([seed, _STREAM])
    signal = str(rng.choice(SIGNALS, p=_SIGNAL_ODDS))
    if subject.follows_a_path and rng.random() < _PATH_ALONE:
        signal = "none"
    closed = signal == "none" or not subject.is_stable or rng.random() < 0.5
    flaws = [flaw for flaw in FLAWS if subject.joints or flaw not in JOINT_FLAWS]
    flaw = "none" if rng.random() < _CLEAN else str(rng.choice(flaws[1:]))
    x, u, closed = run_experiment(subject, signal, rng, closed=closed)
    return Log(signal, "closed" if closed else "open", flaw, x, u)


def findings_of(subject: Subject, log: Log, seed: int) -> Findings:
    """Write the log to a file and analyse that, told only the signals and the costs."""
    with TemporaryDirectory(prefix="arslo-") as folder:
        rng = np.random.default_rng(seed)
        path, states, inputs = write_log(Path(folder), log.x, log.u, subject.period, log.flaw, rng)
        costs = {"state_cost": subject.Q.tolist(), "input_cost": subject.R.tolist()}
        request = AnalysisRequest.parse(
            {"state": states, "command": inputs} | costs, "the benchmark"
        )
        with Bag(path) if is_bag(path) else nullcontext(path) as source:
            return analyze(read_samples(source, request.selection), request)


@cache
def _digest() -> str:
    return source_digest(*(f"{name}/**/*.py" for name in _SOURCES))
