"""The order of the checks. What follows from an earlier fault is left unsaid."""

from dataclasses import replace

from arslo_ros.analysis.diagnosis import (
    long_delay,
    misfit,
    short_history,
    sticking,
    unreachable_states,
    unseen,
    wide_swing,
)
from arslo_ros.analysis.diagnosis.recording import (
    closed_loop,
    still_signals,
    tied_signals,
    too_few_samples,
    unsigned_command,
)
from arslo_ros.analysis.evidence import Evidence, Fault

__all__ = ["diagnose"]

_STAGES = (
    (too_few_samples,),
    (still_signals,),
    (closed_loop, wide_swing),
    (unsigned_command,),
    (tied_signals,),
    (long_delay,),
    (unseen,),
    (unreachable_states,),
    (sticking,),
    (misfit,),
)


def diagnose(evidence: Evidence) -> list[Fault]:
    """Return the refusals of the first stage that has any, or else all the cautions."""
    if short := [*short_history.check(evidence)]:
        # A model that does not fit raises false faults. True ones are those no history removes.
        deeper = diagnose(replace(evidence, model=evidence.best.model))
        return [
            fault for fault in deeper if fault.refuses and fault.name != "thin_excitation"
        ] or short
    cautions = []
    for stage in _STAGES:
        faults = [fault for module in stage for fault in module.check(evidence)]
        if refusals := [fault for fault in faults if fault.refuses]:
            return refusals
        cautions += faults
    return cautions
