"""Too few samples for the model, or a period that the measurements do not have."""

from collections.abc import Iterator

from arslo_ros.analysis.evidence import Evidence, Fault, experiment_on
from arslo_ros.analysis.models.history import PER_COEFFICIENT

__all__ = ["check"]


def check(evidence: Evidence) -> Iterator[Fault]:
    """Refuse a fit that has little more than its coefficients to go by, or invented samples."""
    model, samples = evidence.model, evidence.transitions.samples
    size = len(model.columns)
    # With history, the posterior says what is known. It needs only enough to measure the noise.
    needed = max(PER_COEFFICIENT * (model.n + model.m + 1), 3 * size + model.n)
    if model.count < needed:
        text = (
            f"Too few samples: {model.count} usable transitions for {size} coefficients a state, "
            f"of at least {needed}."
        )
        yield Fault("too_few_samples", text, experiment=experiment_on(evidence, size=1))
    elif samples.measured_every > 1.25 * samples.period:
        yield Fault(
            "too_few_samples",
            f"The period of {samples.period:g} s is shorter than the {samples.measured_every:.3g} "
            "s between measurements, so most samples are invented. Give a longer --period.",
        )
