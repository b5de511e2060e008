"""A state that drifts, and that no input reaches."""

from collections.abc import Iterator

from arslo_ros.analysis.evidence import Evidence, Fault
from arslo_ros.identification.reach import drifting_states

__all__ = ["check", "fault_of"]


def check(evidence: Evidence) -> Iterator[Fault]:
    """Refuse it: the optimal gain would chase it through a coupling that is only noise.

    A joint may only seem out of reach, behind a lag and gusts. It is named if no gain is safe.
    """
    joints = {state for joint in evidence.joints for state in joint}
    if drifting := [i for i in drifting_states(evidence.best.model) if i not in joints]:
        yield fault_of(evidence, drifting)


def fault_of(evidence: Evidence, states: list[int]) -> Fault:
    """Name the states, and the cure."""
    return Fault(
        "unreachable_state",
        f"No input reaches {', '.join(evidence.names[i] for i in states)}, as far as these data "
        "show, and it drifts by itself, so no gain can stabilise it. Leave it out of --state to "
        "get a gain for the rest, or add the input that moves it.",
    )
