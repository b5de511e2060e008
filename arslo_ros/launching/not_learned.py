"""Why a simulation ended with the law that it began with, and what to try."""

import numpy as np

from arslo_ros.launching.sim_programs import SimRun
from arslo_ros.learning.events import Event

__all__ = ["why_nothing_was_learned"]


def why_nothing_was_learned(
    run: SimRun, events: list[Event], updates: int, steps: int
) -> str | None:
    """Return one sentence or two; None if an update has outlived its trial, or is still on it."""
    undone = _of_kind(events, "rolled_back")
    if max(updates, len(_of_kind(events, "accepted"))) > len(undone):
        return None
    phases = [event for event in events if event.kind == "phase"]
    if phases and phases[-1].details["phase"] in ("stopped", "fallback"):
        return (
            f"the controller went to {phases[-1].details['phase']} at step {phases[-1].step}: "
            f"{_plain(phases[-1])}. K0 must hold this plant within state_limit."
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


def _cure(run: SimRun) -> str:
    simulation = run.simulation
    if simulation.job and not simulation.motion.moves:
        return "let the arm move: its model comes from its motion, so leave out --no-move"
    friction = simulation.options.friction
    if friction is not None and not simulation.motion.moves:
        largest = np.max(friction)
        if np.min(run.settings.excitation) < largest:
            return (
                f"add --move, or raise excitation, which is as low as "
                f"{np.min(run.settings.excitation):.3g} beside a dry friction of up to {largest:.3g}"
            )
    return "give more --steps, or raise excitation"


def _of_kind(events: list[Event], kind: str) -> list[Event]:
    return [event for event in events if event.kind == kind]


def _plain(event: Event) -> str:
    return event.reason.rstrip(".")
