"""What every check looks at, and what it answers with."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.advice.loop import closed_loop
from arslo_ros.analysis.controller.feedback import Feedback, fit_feedback
from arslo_ros.analysis.excerpt import excerpt_of
from arslo_ros.analysis.joints import JointIndices, find_joints
from arslo_ros.analysis.models.band import Band, band_of
from arslo_ros.analysis.models.estimate import delay_of
from arslo_ros.analysis.models.excitation import Excitation, excitation
from arslo_ros.analysis.models.fitting import Fitter
from arslo_ros.analysis.models.friction import Friction, measure_friction
from arslo_ros.analysis.models.history import choose_structure, lags_to_carry
from arslo_ros.analysis.models.misfit import Misfit, drift, nonlinearity
from arslo_ros.analysis.models.rivals import joined, sliding_readings
from arslo_ros.analysis.transitions import Transitions, next_state, regress
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model, Structure
from arslo_ros.identification.selection import Identified, identify
from arslo_ros.lqr.riccati import spectral_radius
from arslo_ros.recordings.samples import Samples

__all__ = ["Evidence", "Fault", "NextExperiment", "experiment_on", "gather"]

_SAMPLES_PER_ENTRY = 300  # of the state and the input
_LEAST_SAMPLES = 1500
_DIVERGENT = 1.02
_HOLD, _LONGEST_HOLD = 3, 50  # periods
_NARROW = 0.08  # cycles a sample
_FOLLOWS = 0.5  # of an input's spread: a state that stays this near has it for its setpoint
_SETPOINT_STEP = 0.02  # of a setpoint's spread
_SURPRISES = 3.0  # steps this many times a command's surprises give a coherence of 0.9


class NextExperiment(NamedTuple):
    """Random steps to add to some inputs, each with a sequence of its own."""

    inputs: list[str]
    amplitudes: list[float | None]  # None where the recording gives no scale
    hold_seconds: float
    seconds: float
    eased: bool  # whether an input is a setpoint, which a drive may not let jump

    def __str__(self) -> str:
        sizes = [
            f"±{size:g} to {name}" if size else f"about a tenth of its range to {name}"
            for name, size in zip(self.inputs, self.amplitudes, strict=True)
        ]
        easing = " Ease each in, within the drive's limits, since it moves a setpoint."
        return (
            f"Record {self.seconds:g} s while adding random steps, each held for "
            f"{self.hold_seconds:g} s, of {' and of '.join(sizes)}, or as much as is safe."
        ) + (easing if self.eased else "")


class Fault(NamedTuple):
    """A cause in words. One that `refuses` leaves no gain; the others are cautions."""

    name: str
    text: str
    refuses: bool = True
    experiment: NextExperiment | None = None

    def __str__(self) -> str:
        return f"{self.text} {self.experiment}" if self.experiment else self.text


@dataclass(frozen=True, eq=False)
class Evidence:
    """The measurements that the checks rest on."""

    names: list[str]  # states, then inputs
    fitter: Fitter
    model: Model  # with the history that was asked for, or else that predicts best
    best: Identified  # with the shortest history that the data call for
    joints: list[JointIndices]
    sliding: Model  # the same while the joints move, without their dry friction
    band: Band
    trailing: Array  # by input: how far the state that it is a setpoint of trails it; else inf
    friction: list[Friction]
    excitation: Excitation
    feedback: Feedback
    nonlinearity: Misfit
    drift: Misfit

    @property
    def transitions(self) -> Transitions:
        """The transitions that were fitted."""
        return self.fitter.transitions

    @property
    def unknown_inertias(self) -> int:
        """How many inverse dynamics cannot tell, if the states are joints with an effort each."""
        is_driven = len(self.joints) == self.model.m == self.model.n / 2
        known = sum(each.inertia is not None for each in self.friction)
        return self.model.m - known if is_driven and np.isinf(self.trailing).all() else 0

    @property
    def is_narrow(self) -> bool:
        """Whether the band ends far below the rate of the samples."""
        return bool(self.highest_hertz * self.transitions.samples.period < _NARROW)

    @property
    def highest_hertz(self) -> float:
        """The frequency up to which every input that moved shows the plant; 0 if one never does."""
        ranges = zip(
            self.band.hertz(self.transitions.samples.period), self.transitions.changes, strict=True
        )
        return min((each[1] if each else 0.0 for each, moved in ranges if moved), default=0.0)


def gather(samples: Samples, names: list[str], history: int | str, interface: str) -> Evidence:
    """Fit the samples, with those two settings, and measure them."""
    transitions = Transitions(samples, lags_to_carry(samples, history))
    excerpt = excerpt_of(samples, 1)
    joints = find_joints(excerpt)
    # With an input for each joint, `pulls_back` asks for the same more directly.
    loose = tuple(joint.position for joint in joints) if len(joints) > samples.m else ()
    fitter = Fitter(transitions, loose)
    best = identify(transitions.whole)
    least = best.model.structure
    asked = (
        choose_structure(fitter, least)
        if history == "auto"
        else Structure(int(history), int(history))
    )
    model = fitter.fit(asked)
    readings = sliding_readings(fitter, model, joints)
    gaps = np.array([np.mean((excerpt.x.T - u) ** 2, axis=1).min() ** 0.5 for u in excerpt.u.T])
    is_setpoint = (gaps < _FOLLOWS * transitions.spread[model.n :]) | (interface != "effort")
    pushed, delay = [] if is_setpoint.any() else joints, delay_of(best.model) or 0
    return Evidence(
        names=names,
        fitter=fitter,
        model=model,
        best=best,
        joints=joints,
        sliding=joined(model, readings),
        band=band_of(readings, transitions.whole, needs_past_states=least.past_states > 0),
        trailing=np.where(is_setpoint, gaps, np.inf),
        friction=measure_friction(excerpt_of(samples, 16), pushed, delay, samples.period),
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
    evidence: Evidence, inputs: list[int] | None = None, size: float | None = None
) -> NextExperiment:
    """Plan steps on all inputs, unless some are given.

    An effort gets `size` times its spread, or else just enough to stand out from its own surprises.
    A setpoint gets no more than it usually moves in a period, held until the drive has followed.
    """
    transitions, whole = evidence.transitions, evidence.transitions.whole
    n, m, period = transitions.n, transitions.m, transitions.samples.period
    chosen = list(range(m)) if inputs is None else inputs
    rows, sizes, hold = whole.lagged / np.sqrt(max(whole.lagged_count, 1)), [], _HOLD
    for j in chosen:
        now, past = rows[:, [n + j]], rows[:, next_state(n, m).stop + j :: n + m]
        spread, move = transitions.spread[n + j], np.linalg.norm(now - past[:, :1])
        if np.isfinite(evidence.trailing[j]):
            sizes.append(min(_SETPOINT_STEP * spread, move))
            hold = max(hold, round(min(evidence.trailing[j] / (move + 1e-100), _LONGEST_HOLD)))
        else:
            surprise = np.linalg.norm(regress(np.c_[past, rows[:, n + m]], now)[1])
            sizes.append(size * spread if size else min(_SURPRISES * surprise, 1.5 * spread))
    return NextExperiment(
        [evidence.names[n + j] for j in chosen],
        [_rounded(float(each)) or None for each in sizes],
        _rounded(hold * period),
        _rounded(max(_LEAST_SAMPLES, _SAMPLES_PER_ENTRY * (n + m)) * period),
        bool(np.isfinite(evidence.trailing[chosen]).any()),
    )


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
