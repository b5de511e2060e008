"""A history, asked for by the user, that misses the delay or a strong lag."""

from collections.abc import Iterator

from arslo_ros.analysis.evidence import Evidence, Fault
from arslo_ros.analysis.models.estimate import delay_of
from arslo_ros.identification.selection import identify

__all__ = ["check"]


def check(evidence: Evidence) -> Iterator[Fault]:
    """Refuse it: the model is biased, and its posterior does not know."""
    asked, best = evidence.model.structure.history, evidence.best.model
    if best.structure.history <= asked:
        return
    if (delay := delay_of(best) or 0) > asked:
        cause = f"The plant has a delay of {delay} period{'s' * (delay > 1)}"
    elif not identify(evidence.transitions.whole, asked).white:
        cause = f"A history of {best.structure.history} fits much better"
    else:
        return
    yield Fault(
        "short_history",
        f"{cause}, so a model with a history of {asked} is biased, and its gain may be far from "
        "the best. Let the data choose, with --history auto or `history: auto`.",
    )
