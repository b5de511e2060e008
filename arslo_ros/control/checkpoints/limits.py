"""Check a checkpoint's gains against a rate limit that they have not run under.

A rate limit acts like a delay: the time that it takes to slew the commands that the machine needs.
"""

import numpy as np

from arslo_ros.control.checkpoints.file import Checkpoint
from arslo_ros.control.gains import History
from arslo_ros.identification.motion import Moments
from arslo_ros.learning.practical import headroom
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.settings.shapes import filled

__all__ = ["history_within"]


def history_within(checkpoint: Checkpoint, settings: LearnerSettings) -> History:
    """Return the saved gains, less the newest if their delay margins do not cover the limit."""
    history = History(checkpoint.rungs)
    m = settings.m
    crest = headroom.RULES.deviations
    rate = filled(settings.input_rate_limit, m, np.inf)
    before = filled(checkpoint.rate_limit, m, np.inf)
    if checkpoint.rate_limit is None:  # any limit that the recent commands kept to may be the old
        before = crest * _change(checkpoint.experience.recent, settings) / settings.period
    is_tighter = rate < before
    if not is_tighter.any():
        return history
    tracking = checkpoint.experience.tracking
    commands = np.eye(m, len(tracking.gram), len(tracking.low))
    mean = commands @ tracking.gram[0] / max(tracking.weight, 1.0)
    spread = np.sqrt(np.abs(tracking.mean_square(commands).diagonal() - mean**2))
    delay = float((crest * np.maximum(spread, settings.excitation) / rate)[is_tighter].max())
    while history.learned and not history.top.bears(delay):
        history = History(history.less(1).gains)
    return history


def _change(recent: Moments, settings: LearnerSettings) -> np.ndarray:
    """Return the deviation of each command's change in a step."""
    first, size = len(recent.low), len(recent.gram)
    changes = np.eye(settings.m, size, first) - np.eye(
        settings.m, size, first + settings.m + settings.n
    )
    return np.sqrt(np.abs(recent.mean_square(changes).diagonal()))
