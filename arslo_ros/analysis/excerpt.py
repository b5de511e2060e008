"""The parts of a long recording that are held in memory, for what cannot be done in a stream.

Past `MOST_ROWS` samples, or fewer with many signals, the repairs and the rival models of friction
and range learn from the `PIECES` pieces whose commands vary most.
"""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.recordings.samples import Block, Samples

__all__ = ["excerpt_of", "liveliest", "regressors", "windows"]

MOST_ROWS = 2**15
MOST_VALUES = 4_000_000
PIECES = 16


def liveliest(samples: Samples, width: int = 1) -> list[tuple[int, int]]:
    """Return ranges of samples: all, or of each sixteenth the piece whose commands vary most.

    `width` is how many numbers will be kept for each sample.
    """
    rows = min(MOST_ROWS, MOST_VALUES // width)
    if len(samples) <= rows:
        return [(0, len(samples))]
    length = rows // PIECES
    starts = range(0, len(samples) - length + 1, length)
    variances = np.array([samples.block(start, start + length).u.var(axis=0) for start in starts])
    life = (variances / np.maximum(variances.max(axis=0), 1e-300)).sum(axis=1)
    regions = np.array_split(np.arange(len(starts)), PIECES)
    chosen = (starts[region[life[region].argmax()]] for region in regions)
    return [(start, start + length) for start in chosen]


def excerpt_of(samples: Samples, lags: int) -> Block:
    """Return the liveliest pieces as one block, for a regression on `lags` of each signal."""
    blocks = [samples.block(*piece) for piece in liveliest(samples, lags * (samples.n + samples.m))]
    for block in blocks:
        block.linked[:1] = False
    return Block(*map(np.concatenate, zip(*blocks, strict=True)))


def windows(block: Block, before: int, after: int) -> tuple[Array, Array, Array]:
    """Return the samples whose neighbours are linked to them, and x and u around each.

    Entry [k, before + d] is `d` steps after sample k.
    """
    breaks, span = np.cumsum(~block.linked), before + after
    first = np.flatnonzero(breaks[span:] == breaks[: max(len(breaks) - span, 0)])
    around = first[:, None] + np.arange(span + 1)
    return first + before, block.x[around], block.u[around]


def regressors(*parts: Array) -> Array:
    """Return the parts, each with a row a sample and about its mean, side by side."""
    rows = np.hstack([part.reshape(len(part), -1) for part in parts])
    return rows - rows.mean(axis=0)
