"""The controller's random streams."""

import numpy as np

__all__ = ["NOISE", "POSTERIOR", "stream"]

NOISE, POSTERIOR = 0xA5510, 0xA5511


def stream(seed: int, purpose: int, step: int) -> np.random.Generator:
    """Return the generator for one purpose, from one step on.

    None of them is `default_rng(seed)`, which a user's simulation may draw its disturbances from:
    exploring with a copy of the disturbance would bias the estimate.
    """
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, step)))
