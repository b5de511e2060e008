"""An arm's law from a recording of today's controller, and two recordings side by side."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from arslo_ros.analysis.outcome import Errors, Headline, compared
from arslo_ros.arrays import Array
from arslo_ros.control.arslo import Arslo
from arslo_ros.control.gains import Gain
from arslo_ros.errors import RecordingError
from arslo_ros.law.arm.model import Arm, ArmModel
from arslo_ros.law.building import arm_of
from arslo_ros.learning.arm import recorded
from arslo_ros.learning.arm.doubts import doubts_of
from arslo_ros.recordings.arms.track import Track
from arslo_ros.robot.path_error import Trace, compare, trace_of
from arslo_ros.settings.model import Settings

__all__ = ["ArmFindings", "compare_tracks", "law_from"]

PARTS = 4  # of a track, each of which is predicted by a model of the others
SHORT = 60.0  # seconds of motion
_TOO_LITTLE = "too little continuous motion. Record a minute or two of the arm at its job."
_UNLIKE = "the two share too little motion of similar speed and acceleration. Record the same job."


@dataclass(frozen=True, eq=False)
class ArmFindings:
    """`traces` are the errors before and after. `controller` has the law, if one was learned."""

    outcome: Headline
    traces: tuple[Trace, Trace]
    tracks: list[Track]
    controller: Arslo | None = None


def law_from(track: Track, settings: Settings) -> ArmFindings:
    """Fit the track, and predict each part's errors from the others. Raises RecordingError."""
    arm, errors = _arm(settings), []
    for first, end in pairwise(np.linspace(0, len(track), PARTS + 1).astype(int).tolist()):
        others = track.rows(0, first).pieces + track.rows(end, len(track)).pieces
        model = _model(arm, settings, others)
        pieces = track.rows(first, end).pieces
        errors += [recorded.predicted_errors(arm, settings, model, piece) for piece in pieces]
    model = _model(arm, settings, track.pieces)
    doubts = doubts_of(arm, settings, track.pieces, is_output=track.source.is_output)
    remarks = [
        "Both are RMS errors while the arm moves. The second is a prediction: each quarter of the "
        "recording is judged by a law that was fitted to the other three.",
        "The law has had no trial on the machine.",
    ]
    if (seconds := len(track) * track.period) < SHORT:
        remarks.append(
            f"The recording has only {seconds:.0f} s of motion. Two minutes are advised."
        )
    remarks += doubts
    q, reference, _ = track.whole
    # The law itself is another fit than those four, and must not do worse than they say.
    own = [recorded.predicted_errors(arm, settings, model, piece) for piece in track.pieces]
    predicted = reference + max(np.vstack(errors), np.vstack(own), key=_mean_square)
    known = np.isfinite(predicted).all(axis=1)
    before, after = (
        trace_of(arm.chain, track.period, track.time[known], poses[known], reference[known])
        for poses in (q, predicted)
    )
    if not (before and after and (found := compare(before, after))):
        raise RecordingError(_TOO_LITTLE)
    labels = "under today's controller", "with the learned law"
    outcome = compared(Errors(found, bool(arm.chain), settings.joints, labels, True), remarks)
    if doubts and outcome.tone == "good":
        outcome = replace(outcome, tone="doubtful")
    return ArmFindings(outcome, (before, after), [track], _controller(settings, model, len(track)))


def compare_tracks(tracks: list[Track], settings: Settings) -> ArmFindings:
    """Measure a track from before and one from after, on similar motion. Raises RecordingError."""
    chain = _arm(settings).chain
    before, after = (trace_of(chain, each.period, each.time, *each.whole[:2]) for each in tracks)
    if not (before and after):
        raise RecordingError(f"the {'second' if before else 'first'} has {_TOO_LITTLE}")
    if not (found := compare(before, after)):
        raise RecordingError(_UNLIKE)
    remarks = [
        "Both are RMS errors while the arm moves, at similar speeds and accelerations. The two "
        f"recordings have {found.shared:.0%} of their motion in common."
    ]
    errors = Errors(found, bool(chain), settings.joints, ("before", "after"))
    return ArmFindings(compared(errors, remarks), (before, after), tracks)


def _arm(settings: Settings) -> Arm:
    arm = arm_of(settings)
    assert arm
    return arm


def _mean_square(errors: Array) -> float:
    return float(np.nansum(errors**2) / max(np.isfinite(errors).sum(), 1))


def _model(arm: Arm, settings: Settings, pieces: list[recorded.RecordedPiece]) -> ArmModel:
    if model := recorded.model_of(arm, settings, pieces):
        return model
    raise RecordingError(_TOO_LITTLE)


def _controller(settings: Settings, model: ArmModel, steps: int) -> Arslo:
    controller = Arslo.from_settings(settings)
    start = controller.checkpoint()
    untried = Gain(replace(start.policy, arm=model), tried=False)
    controller.restore(replace(start, rungs=(untried,), steps=steps, updates=1))
    return controller
