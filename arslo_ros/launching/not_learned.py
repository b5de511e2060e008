"""Why a simulation ended with the law that it began with, and what to try."""

import numpy as np

from arslo_ros.launching.sim_programs import SimRun
from arslo_ros.learning.events import Event

__all__ = ["why_nothing_was_learned"]

MOSTLY_UPSET = 0.25  # of a run in fallback, above which that is the cause
AFTERMATH = 1.0  # seconds after a failed trial in which a stop is laid to it
_THROWN = (
    "A law on trial had upset the plant, and K0 could not recover it: raise K0's damping, or "
    "input_cost."
)
_SOFT = (
    "K0 must keep this plant well within state_limit: correct or raise its gains, widen the limit, "
    "or ease the imperfections and the motion."
)


def why_nothing_was_learned(
    run: SimRun, events: list[Event], updates: int, steps: int
) -> str | None:
    """Return one sentence or two; None if an update has outlived its trial, or is still on it."""
    undone = _of_kind(events, "rolled_back")
    if max(updates, len(_of_kind(events, "accepted"))) > len(undone):
        return None
    phases = _of_kind(events, "phase")
    upsets = [event for event in phases if event.details["phase"] in ("stopped", "fallback")]
    if upsets and upsets[-1].details["phase"] == "stopped":
        stop = upsets[-1]
        is_thrown = undone and (stop.step - undone[-1].step) * run.settings.period < AFTERMATH
        cure = _THROWN if is_thrown else _SOFT
        return f"the controller stopped at step {stop.step}: {_plain(stop)}. {cure}"
    if (share := _share_in_fallback(phases, steps)) > MOSTLY_UPSET:
        return (
            f"{share:.0%} of the run was spent in fallback, first at step {upsets[0].step}: "
            f"{_plain(upsets[0])}. {_SOFT}"
        )
    if undone:
        return f"each new law failed its trial, the last because {_plain(undone[-1])}."
    if _of_kind(events, "proposed"):
        return "a gain waits for approval, which nobody gives here. Leave approve_gains out."
    refusals = _of_kind(events, "refused") + _of_kind(events, "failed")
    if not refusals:
        seconds = steps * run.settings.period
        return (
            f"the run ended after {seconds:.3g} s, before the first update. To learn, {_cure(run)}."
        )
    last = max(refusals, key=lambda event: event.step)
    tries = "the one update was" if len(refusals) == 1 else f"all {len(refusals)} updates were"
    return f"{tries} refused, the last because {_plain(last)}. To learn, {_cure(run)}."


def _share_in_fallback(phases: list[Event], steps: int) -> float:
    ends = [*(event.step for event in phases[1:]), steps]
    spans = zip(phases, ends, strict=False)
    spent = sum(end - event.step for event, end in spans if event.details["phase"] == "fallback")
    return spent / max(steps, 1)


def _cure(run: SimRun) -> str:
    simulation = run.simulation
    if simulation.job and not simulation.motion.moves:
        return "let the arm move: its model comes from its motion, so leave out --no-move"
    friction = simulation.options.friction
    if friction is not None and not simulation.motion.moves:
        largest = np.max(friction)
        if (least := np.min(run.settings.excitation)) < largest:
            return (
                f"add --move, or raise excitation, which is as low as "
                f"{least:.3g} beside a dry friction of up to {largest:.3g}"
            )
    return "give more --steps, or raise excitation"


def _of_kind(events: list[Event], kind: str) -> list[Event]:
    return [event for event in events if event.kind == kind]


def _plain(event: Event) -> str:
    return event.reason.rstrip(".")
