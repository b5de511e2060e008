"""Faults of the signals themselves, whatever the plant is."""

from collections.abc import Iterator

import numpy as np

from arslo_ros.analysis.evidence import Evidence, Fault, experiment_on
from arslo_ros.analysis.excerpt import excerpt_of, regressors, windows
from arslo_ros.analysis.models.excitation import DEPENDENT
from arslo_ros.analysis.models.history import PER_COEFFICIENT
from arslo_ros.analysis.transitions import regress
from arslo_ros.arrays import Array

__all__ = ["closed_loop", "still_signals", "tied_signals", "too_few_samples", "unsigned_command"]

_LAGS = 2
_CLEARER = 4.0  # the variance that the signed command explains, over that of the logged one
_CHANCE = 50.0  # noise variances: far more than a few terms explain by chance


def too_few_samples(evidence: Evidence) -> Iterator[Fault]:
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


def still_signals(evidence: Evidence) -> Iterator[Fault]:
    """A still input is left out of the gain, if another one moves. A still state is refused."""
    transitions, names = evidence.transitions, evidence.names
    n, none_moves = transitions.n, not transitions.changes.any()
    for j in np.flatnonzero(transitions.changes == 0).tolist():
        text = f"No excitation: {names[n + j]} never moves, so this input has no measurable effect"
        if none_moves:
            text += ". A step test must begin before its step."
            yield Fault("still_signal", text, experiment=experiment_on(evidence, [j]))
        else:
            yield Fault("still_signal", f"{text}, and its row of the gain is zero.", refuses=False)
    if still := [names[i] for i in range(n) if not transitions.spread[i]]:
        text = (
            f"Thin excitation: there is no motion in {', '.join(still)}, so its part in the "
            "dynamics is unknown. Leave it out, or move it."
        )
        yield Fault("still_signal", text, experiment=experiment_on(evidence, size=3))


def tied_signals(evidence: Evidence) -> Iterator[Fault]:
    """Refuse signals that only ever move together."""
    moves, n = evidence.transitions.spread > 0, evidence.model.n
    tied = np.flatnonzero((evidence.excitation.independent < DEPENDENT) & moves).tolist()
    if tied:
        text = (
            f"Thin excitation: {', '.join(evidence.names[i] for i in tied)} only ever move "
            "together, so their effects cannot be told apart. Leave one out, or move each alone."
        )
        inputs = [i - n for i in tied if i >= n] or None
        yield Fault("tied_signals", text, experiment=experiment_on(evidence, inputs))


def closed_loop(evidence: Evidence) -> Iterator[Fault]:
    """Name each input that is only feedback, so that the plant cannot be told from it."""
    feedback, n = evidence.feedback, evidence.model.n
    needs_history = evidence.best.model.structure.history > 0
    findings = {}
    for j in np.flatnonzero(feedback.answers).tolist():
        name, share = evidence.names[n + j], feedback.explained[j]
        if share > 0.98 and (feedback.formula[j] or not evidence.band.shown[:, j].any()):
            findings[j] = f"feedback from the state explains {share:.1%} of {name}"
        elif feedback.formula[j]:
            findings[j] = f"{name} is a formula of the last states, as from a PID controller"
        elif feedback.switches[j] and needs_history and share > 0.05:
            findings[j] = f"{name} follows the state, mostly from one limit to the other"
        elif evidence.transitions.samples.averaged and share > 0.05:
            findings[j] = (
                f"{name} answers the state several times within a period, so its average depends "
                "on that period's disturbance (try the controller's own --period)"
            )
    if findings:
        text = (
            f"Closed loop, with no excitation to rely on: {'; '.join(findings.values())}. Such "
            "data identify the gain and the closed loop A + BK, but cannot tell A from B."
        )
        size = 0.3 if feedback.switches.any() else None
        yield Fault("closed_loop", text, experiment=experiment_on(evidence, [*findings], size))


def unsigned_command(evidence: Evidence) -> Iterator[Fault]:
    """Name each input that acts much more clearly once it takes the sign of the motion."""
    n, samples = evidence.model.n, evidence.transitions.samples
    _, x, u = windows(excerpt_of(samples, _LAGS + 2), _LAGS, 1)
    if len(x) < 10 * (_LAGS + 1) * (n + samples.m):
        return
    for j in np.flatnonzero((u.min(axis=(0, 1)) == 0) & u.any(axis=(0, 1))).tolist():
        if any(_follows_the_motion(x, u[:, :-1], i, j) for i in range(n)):
            yield Fault(
                "unsigned_command",
                f"{evidence.names[n + j]} is never negative, yet it drives the machine both ways: "
                "it seems to be logged without its sign. Multiply it by the direction.",
            )


def _follows_the_motion(x: Array, u: Array, state: int, command: int) -> bool:
    """The motion is the state itself, if that is a speed, or else its last change."""
    own, after = u[:, :, command], regressors(x[:, -1, state])
    past = regressors(x[:, :-1], np.delete(u, command, axis=2))

    def squares(*parts: Array) -> float:
        return float((regress(regressors(past, *parts), after)[1] ** 2).sum())

    # The change is taken a step back, where it shares no noise with the latest reading.
    for way in np.sign([x[:, -2, state], x[:, -3, state] - x[:, -4, state]]):
        # The bare sign is in every fit, or dry friction would pass for a signed command.
        neither, logged, signed = squares(way), squares(way, own), squares(way, own * way[:, None])
        if neither - signed > _CLEARER * (neither - logged) + _CHANCE * neither / len(x):
            return True
    return False
