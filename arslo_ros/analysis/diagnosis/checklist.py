"""The order of the checks. What follows from an earlier fault is left unsaid."""

from dataclasses import replace

from arslo_ros.analysis.diagnosis import history, signals, sticking, unseen, wide_swing
from arslo_ros.analysis.evidence import Evidence, Fault

__all__ = ["diagnose"]

_STAGES = (
    (signals.too_few_samples,),
    (signals.still_signals,),
    (signals.closed_loop, wide_swing.check),
    (signals.unsigned_command,),
    (signals.tied_signals,),
    (history.long_delay,),
    (unseen.unseen_inputs,),
    (unseen.unreachable_states,),
    (sticking.check, unseen.misfit),
)


def diagnose(evidence: Evidence) -> list[Fault]:
    """Return the refusals of the first stage that has any, or else all the cautions."""
    if short := [*history.short_history(evidence)]:
        # A model that does not fit raises false faults. True ones are those no history removes.
        deeper = diagnose(replace(evidence, model=evidence.best.model))
        return [
            fault for fault in deeper if fault.refuses and fault.name != "thin_excitation"
        ] or short
    cautions = []
    for stage in _STAGES:
        faults = [fault for check in stage for fault in check(evidence)]
        if refusals := [fault for fault in faults if fault.refuses]:
            return refusals
        cautions += faults
    return cautions
