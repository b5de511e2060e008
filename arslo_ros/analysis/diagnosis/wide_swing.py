"""An angle that swings so far that gravity pulls one way here and the other way there."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.evidence import Evidence, Fault, experiment_on
from arslo_ros.analysis.excerpt import excerpt_of, regressors, windows
from arslo_ros.analysis.joints import JointIndices
from arslo_ros.analysis.transitions import regress
from arslo_ros.recordings.samples import Block, Samples

__all__ = ["calm_stretches", "check", "find_swing"]

WIDE = 2.5  # radians: the slope of a sine has changed its sign within this
NEAR = 1.0  # radians: the range in which it hardly changes
STRONG = 0.25  # of the joint's acceleration
_LEAST_SAMPLES = 100
_SPANS = (6, 24)  # steps


class Swing(NamedTuple):
    """A state whose sine drives its own velocity."""

    angle: int
    radian: float  # in the state's units
    size: float


def check(evidence: Evidence) -> Iterator[Fault]:
    """Refuse a recording in which the sine of a widely swinging angle matters much."""
    if swing := find_swing(evidence):
        yield Fault(
            "wide_swing",
            f"One linear model does not describe this recording: {evidence.names[swing.angle]} "
            f"swings so widely that nonlinear terms make {swing.size:.0%} of its acceleration. "
            "Hold it near one angle.",
            experiment=experiment_on(evidence, size=0.3),
        )


def find_swing(evidence: Evidence) -> Swing | None:
    """Test each joint, in radians and in degrees, over several steps, which evens out noise."""
    if not evidence.joints:
        return None
    excerpt = excerpt_of(evidence.transitions.samples, 2 * max(_SPANS))
    for joint, radian, span in product(evidence.joints, (1.0, 180 / np.pi), _SPANS):
        is_wide = np.ptp(excerpt.x[:, joint.position]) > WIDE * radian
        if is_wide and (size := _sine_share(excerpt, joint, radian, span)) > STRONG:
            return Swing(joint.position, radian, size)
    return None


def _sine_share(block: Block, joint: JointIndices, radian: float, span: int) -> float:
    _, x, u = windows(block, span // 2, span)
    if len(x) < _LEAST_SAMPLES:
        return 0.0
    x, (earlier, during) = x[:, span // 2 :], np.split(u[:, :-1], [span // 2], axis=1)
    angle = x[:, :, joint.position] / radian
    change = regressors(x[:, -1, joint.velocity] - x[:, 0, joint.velocity])
    linear = regressors(x.mean(axis=1), earlier.mean(axis=1), during.mean(axis=1))
    curved = regressors(linear, np.sin(angle).mean(axis=1), np.cos(angle).mean(axis=1))
    plain, rich = (regress(Z, change)[1].var() for Z in (linear, curved))
    is_real = rich < (0.8 - 5 * span / len(x)) * plain
    return float(np.sqrt((plain - rich) / change.var())) if is_real else 0.0


def calm_stretches(samples: Samples, swing: Swing) -> list[tuple[int, int]]:
    """Return the ranges of samples in which the angle stays near one value, longest first."""
    step = max(len(samples) // 2000, 5)
    values = (
        samples.block(start, start + step).x[:, swing.angle]
        for start in range(0, len(samples), step)
    )
    lows, highs = np.array([(each.min(), each.max()) for each in values]).T
    ranges = []
    for first in range(len(lows)):
        extents = np.maximum.accumulate(highs[first:]) - np.minimum.accumulate(lows[first:])
        ranges.append(
            (first * step, (first + int(np.searchsorted(extents, NEAR * swing.radian))) * step)
        )
    chosen: list[tuple[int, int]] = []
    for start, stop in sorted(ranges, key=lambda each: each[0] - each[1]):
        if stop - start >= _LEAST_SAMPLES and all(stop <= a or b <= start for a, b in chosen):
            chosen.append((start, min(stop, len(samples))))
    return chosen
