"""The summary of an arm's run: its error at the tool, beside that of today's controller."""

import numpy as np

from arslo_ros.launching.outcome import SimOutcome
from arslo_ros.plants.arms.tool import ToolError

__all__ = ["arm_lines"]


def arm_lines(outcome: SimOutcome) -> list[str]:
    """Say what was simulated, what came of it, and what there is to keep."""
    own, today = (errors.figures for errors in outcome.score.tool_errors())
    return [
        f"  true arm      {_arm(outcome)}",
        f"  job           {_job(outcome)}",
        f"{'Error at the tool, in mm':<32}{'arslo':>10}{'today':>10}{'ratio':>10}",
        _row("last quarter, RMS", own.late, today.late),
        _row("  with constant delay removed", own.path, today.path),
        f"  {'  that delay, in ms':<30}{_milliseconds(own):>10.1f}{_milliseconds(today):>10.1f}",
        _row("whole run, RMS", own.whole, today.whole),
        _row("whole run, peak", own.peak, today.peak),
        *(["Today's controller diverged on this arm."] if np.isnan(today.late) else []),
        *_verdict(outcome, own, today),
    ]


def _row(name: str, ours: float, theirs: float) -> str:
    ratio = f"{ours / theirs:.2g}" if theirs > 0 else "-"
    return f"  {name:<30}{ours:>10.3g}{theirs:>10.3g}{ratio:>10}"


def _milliseconds(error: ToolError) -> float:
    return round(1e3 * error.delay, 1) + 0.0  # which has no negative zero


def _arm(outcome: SimOutcome) -> str:
    simulation = outcome.run.simulation
    options = simulation.options
    delay = 1e3 * options.delay * simulation.plant.period
    lag = 1e3 * simulation.arm.lags.max()
    return (
        f"{options.interface} drives with a delay of {delay:.3g} ms and a lag of {lag:.3g} ms; "
        f"masses up to {options.mass_error:.0%} off; "
        f"dry friction up to {np.max(options.friction):.2g} N·m or N"
    )


def _job(outcome: SimOutcome) -> str:
    simulation = outcome.run.simulation
    job, payload = simulation.job, simulation.options.payload
    if not (job and job.moves):
        return "holding the setpoint"
    seconds = outcome.score.steps * simulation.plant.period
    speed = np.abs(outcome.score.references[:, len(job.home) :]).max()
    kind = "your trajectories" if job.lap else "random moves"
    load = f", every other one with {payload:.2g} kg" if payload else ""
    return f"{seconds:.3g} s of {kind} at up to {speed:.2g} rad/s or m/s{load}"


def _verdict(outcome: SimOutcome, own: ToolError, today: ToolError) -> list[str]:
    if outcome.why_nothing_was_learned():  # which has a line of its own
        return []
    if outcome.phase == "stopped" or own.late > today.late:
        causes = [*outcome.run.warnings, *outcome.warnings()[-1:]]
        return ["This file is not ready for the robot.", *(f"  {cause}" for cause in causes)]
    if checkpoint := outcome.run.settings.checkpoint:
        return [f"What was learned is in {checkpoint}. It fits only this simulated arm."]
    return ["What was learned fits only this simulated arm. On the robot, learning starts anew."]
