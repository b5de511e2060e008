"""A plant that is nonlinear, or that changes during the recording."""

from collections.abc import Iterator

from arslo_ros.analysis.evidence import Evidence, Fault
from arslo_ros.analysis.models.misfit import SLIGHT

__all__ = ["check"]


def check(evidence: Evidence) -> Iterator[Fault]:
    """Caution only: the gain is judged on the models of the separate parts too."""
    for name, misfit, fault in (
        ("nonlinear", evidence.nonlinearity, "is nonlinear"),
        ("drift", evidence.drift, "differs between the quarters of the recording"),
    ):
        if misfit.size > SLIGHT:
            text = (
                f"The plant {fault}, by {misfit.size:.0%} of the usual change of "
                f"{evidence.names[misfit.state]}. A and B are the best linear fit to this motion."
            )
            yield Fault(name, text, refuses=False)
