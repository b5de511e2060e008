"""What every check looks at, and what it answers with."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.advice.loop import closed_loop
from arslo_ros.analysis.controller.feedback import Feedback, fit_feedback
from arslo_ros.analysis.excerpt import excerpt_of
from arslo_ros.analysis.joints import Joint, find_joints
from arslo_ros.analysis.models.excitation import Excitation, excitation
from arslo_ros.analysis.models.fitting import Fitter
from arslo_ros.analysis.models.history import choose_structure, lags_to_carry
from arslo_ros.analysis.models.misfit import Misfit, drift, nonlinearity
from arslo_ros.analysis.models.sliding import sliding_model
from arslo_ros.analysis.transitions import Transitions
from arslo_ros.identification.model import Model, Structure
from arslo_ros.identification.selection import Identified, identify
from arslo_ros.lqr.riccati import spectral_radius
from arslo_ros.recordings.samples import Samples

__all__ = ["Evidence", "Experiment", "Fault", "experiment_on", "gather"]

_SAMPLES_PER_ENTRY = 300  # of the state and the input
_LEAST_SAMPLES = 1500
_DIVERGENT = 1.02
_HOLD = 3  # periods


class Experiment(NamedTuple):
    """Random steps to add to some inputs, each with a sequence of its own."""

    inputs: list[str]
    amplitudes: list[float | None]  # None where the recording gives no scale
    hold_seconds: float
    seconds: float

    def __str__(self) -> str:
        sizes = [
            f"±{size:g} to {name}" if size else f"about a tenth of its range to {name}"
            for name, size in zip(self.inputs, self.amplitudes, strict=True)
        ]
        return (
            f"Record {self.seconds:g} s while adding random steps, each held for "
            f"{self.hold_seconds:g} s, of {' and of '.join(sizes)}, or as much as is safe."
        )


class Fault(NamedTuple):
    """A cause in words. One that `refuses` leaves no gain; the others are cautions."""

    name: str
    text: str
    refuses: bool = True
    experiment: Experiment | None = None

    def __str__(self) -> str:
        return f"{self.text} {self.experiment}" if self.experiment else self.text


@dataclass(frozen=True, eq=False)
class Evidence:
    """The measurements that the checks rest on."""

    names: list[str]  # states, then inputs
    fitter: Fitter
    model: Model  # with the history that was asked for, or else that predicts best
    best: Identified  # with the shortest history that the data call for
    joints: list[Joint]
    sliding: Model | None  # the same while the joints move, without their dry friction
    excitation: Excitation
    feedback: Feedback
    nonlinearity: Misfit
    drift: Misfit

    @property
    def transitions(self) -> Transitions:
        """The transitions that were fitted."""
        return self.fitter.transitions


def gather(samples: Samples, names: list[str], history: int | str) -> Evidence:
    """Fit the samples, with the `history` of the settings, and measure them."""
    transitions = Transitions(samples, lags_to_carry(samples, history))
    fitter, best = Fitter(transitions), identify(transitions.whole)
    least = best.model.structure
    asked = (
        choose_structure(fitter, least)
        if history == "auto"
        else Structure(int(history), int(history))
    )
    model, joints = fitter.fit(asked), find_joints(excerpt_of(samples, 1))
    return Evidence(
        names=names,
        fitter=fitter,
        model=model,
        best=best,
        joints=joints,
        sliding=sliding_model(fitter, model, joints),
        excitation=excitation(transitions),
        feedback=_credible(fit_feedback(samples), model),
        nonlinearity=nonlinearity(transitions, least.past_inputs),
        drift=drift(transitions, fitter.fit(least)),
    )


def _credible(feedback: Feedback, model: Model) -> Feedback:
    """Drop a loosely fitted gain under which the plant would have diverged at once."""
    loose = (feedback.answers & ~feedback.switches & (feedback.explained < 0.98)).any()
    if loose and spectral_radius(closed_loop(model, feedback.K)) > _DIVERGENT:
        return replace(feedback, K=np.zeros_like(feedback.K))
    return feedback


def experiment_on(
    evidence: Evidence, inputs: list[int] | None = None, size: float = 1.0
) -> Experiment:
    """Plan steps of `size` times each input's spread, on all inputs unless some are given."""
    transitions = evidence.transitions
    n, m, period = transitions.n, transitions.m, transitions.samples.period
    chosen = n + np.array(range(m) if inputs is None else inputs)
    count = max(_LEAST_SAMPLES, _SAMPLES_PER_ENTRY * (n + m))
    sizes = [_rounded(size * spread) or None for spread in transitions.spread[chosen]]
    names = [evidence.names[i] for i in chosen]
    return Experiment(names, sizes, _rounded(_HOLD * period), _rounded(count * period))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
