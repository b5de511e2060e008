"""The summary of an arm's run: its error at the tool, beside that of today's controller."""

import numpy as np

from arslo_ros.launching.outcome import Outcome
from arslo_ros.plants.arms.tool import ToolError

__all__ = ["arm_lines"]

_ROWS = {
    "late": "last quarter, RMS",
    "path": "  with constant delay removed",
    "whole": "whole run, RMS",
    "peak": "whole run, peak",
}


def arm_lines(outcome: Outcome) -> list[str]:
    """Say what was simulated, what came of it, and what there is to keep."""
    own, today = (errors.figures for errors in outcome.score.tool_errors())
    return [
        f"  true arm      {_arm(outcome)}",
        f"  job           {_job(outcome)}",
        f"{'Error at the tool, in mm':<32}{'arslo':>10}{'today':>10}{'ratio':>10}",
        *(_row(name, key, own, today) for key, name in _ROWS.items()),
        f"  {'that delay, in ms':<30}{1e3 * own.delay:>10.1f}{1e3 * today.delay:>10.1f}",
        *(["Today's controller diverged on this arm."] if np.isnan(today.late) else []),
        *([] if outcome.why_nothing_was_learned() else [_what_to_keep(outcome)]),
    ]


def _row(name: str, key: str, own: ToolError, today: ToolError) -> str:
    ours, theirs = getattr(own, key), getattr(today, key)
    ratio = f"{ours / theirs:.2g}" if theirs > 0 else "-"
    return f"  {name:<30}{ours:>10.3f}{theirs:>10.3f}{ratio:>10}"


def _arm(outcome: Outcome) -> str:
    simulation = outcome.run.simulation
    options = simulation.options
    delay, lag = 1e3 * options.delay * simulation.plant.period, 1e3 * simulation.arm.lags.max()
    return (
        f"{options.interface} drives with a delay of {delay:.3g} ms and a lag of {lag:.3g} ms; "
        f"masses up to {options.mass_error:.0%} off"
    )


def _job(outcome: Outcome) -> str:
    simulation = outcome.run.simulation
    job, payload = simulation.job, simulation.options.payload
    if not (job and job.moves):
        return "holding the setpoint"
    seconds = outcome.score.steps * simulation.plant.period
    speed = np.abs(outcome.score.references[:, len(job.home) :]).max()
    kind = "your trajectories" if job.lap else "random moves"
    load = f", every other one with {payload:.2g} kg" if payload else ""
    return f"{seconds:.3g} s of {kind} at up to {speed:.2g} rad/s or m/s{load}"


def _what_to_keep(outcome: Outcome) -> str:
    checkpoint = outcome.run.settings.checkpoint
    kept = (
        f"Both are in {checkpoint}, which fits only this simulated arm."
        if checkpoint
        else "Set `checkpoint` to keep both."
    )
    return f"The law is a learned model of the arm with a gain that is not for use alone. {kept}"
