"""The experiments that people run on a machine: noise, steps or a chirp, in open or closed loop."""

import numpy as np
from scipy.signal import chirp, lfilter

from arslo_ros.arrays import Array
from arslo_ros.benchmark.logs.subjects import Subject
from arslo_ros.errors import ArsloError

__all__ = ["SIGNALS", "run_experiment"]

SIGNALS = ("noise", "steps", "chirp", "none")
SHORTEST, LONGEST = 1200, 4000  # samples
_HALVINGS = 12


def run_experiment(
    subject: Subject, signal: str, rng: np.random.Generator, *, closed: bool
) -> tuple[Array, Array, bool]:
    """Return readings, commands, and whether the loop was closed.

    The signal is halved until the plant stays in its limits. If that leaves too little of it, the
    loop is closed.
    """
    length = round(SHORTEST * (LONGEST / SHORTEST) ** rng.random())
    shape = np.column_stack([_signal(signal, length, rng) for _ in subject.excitation])
    added = shape * subject.excitation * 2 ** rng.uniform(-0.5, 1)
    for _ in range(_HALVINGS):
        if log := subject.record(subject.K0 * closed, added, int(rng.integers(2**32))):
            return *log, closed
        added /= 2
        if not closed and np.std(added / subject.excitation) < 0.2:
            closed, added = True, shape * subject.excitation
    raise ArsloError("the plant exceeds its limits under K0, with no excitation")


def _signal(kind: str, length: int, rng: np.random.Generator) -> Array:
    if kind == "noise":
        pole = rng.choice([0.0, 0.5, 0.9])
        return lfilter([np.sqrt(1 - pole**2)], [1, -pole], rng.standard_normal(length))
    if kind == "steps":
        hold = rng.integers(20, 150)
        levels = rng.uniform(0.5, 1.5, length) * rng.choice([-1, 1], length)
        return np.repeat(levels, rng.integers(hold // 2, 3 * hold // 2, length))[:length]
    if kind == "chirp":
        slowest, fastest = rng.uniform(0.002, 0.006), rng.uniform(0.05, 0.3)  # cycles a sample
        sweep = chirp(np.arange(length), slowest, length, fastest, "logarithmic", phi=90)
        return np.sqrt(2) * np.roll(sweep, rng.integers(length))  # inputs sweep apart
    return np.zeros(length)
