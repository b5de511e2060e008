"""When a gain counts as safe, and which of the safe ones is best.

A safe gain is stable on every plant that agrees with the recording:

- each plant of the panel, on which it also keeps a share of its disk margin;
- each of those with more delay;
- a `longer` model, whose history is twice as long;
- the estimate, made as much stronger as the band allows, where the loop would begin to oscillate.

It also passes the live controller's certificate. The best has the least mean cost on the panel,
with a price on a disk margin under the aim.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.advice.loop import pulls_back
from arslo_ros.analysis.advice.panel import Panel
from arslo_ros.analysis.joints import JointIndices
from arslo_ros.analysis.models.band import Band
from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.identification.model import Model
from arslo_ros.learning.practical.certificate import Ensemble, passes_small_gain
from arslo_ros.lqr.history import pad_columns
from arslo_ros.settings.model import LearnerSettings

__all__ = ["GainRater", "Rated"]

MARGIN = 0.5  # the disk margin aimed for: 4.4 dB and 28°
SENSOR_MARGIN = 0.25  # the same at each sensor, for a model with past states
# A shortfall multiplies a gain's cost by (aim / margin) to this power. A model that needs past
# states describes a machine with lags and friction, and is the less to be relied on.
PRICE_ASKED, PRICE_WITH_PAST, PRICE_WITHOUT = 8.0, 1.5, 0.1
KEPT = 0.3  # each plant of the panel keeps this share of the estimate's margin, or of the aim
KEPT_LATE = 0.6  # and each fitted one keeps this share of that with more delay
LATE_MARGIN = 0.2  # or this disk margin, if the model has past states: 1.7 dB and 11°
UNCERTIFIED_PRICE = 1e6  # so that a gain fails `certificate: robust` only if all do


class Rated(NamedTuple):
    """A gain, with its mean cost on the panel times the price of its margin; inf if unsafe."""

    score: float
    K: Array


class GainRater:
    """Rates gains. The `panels` have 0, 1, ... more periods of delay. `in_use` may be zero.

    The `free` joints may have no spring, whatever the models say.
    """

    def __init__(
        self,
        panels: list[Panel],
        longer: Model | None,
        band: Band,
        settings: LearnerSettings,
        in_use: Array,
        free: list[JointIndices],
    ) -> None:
        self.panel, *self.late = panels
        self.design, self._band = self.panel.design, band
        self.settings, self.in_use = settings, in_use
        self._free = free
        model, margin = self.design.model, settings.stability_margin
        self._longer = longer and Panel(replace(self.design, model=longer), {}, settings.seed)
        # The live controller's own certificate has many more draws than the panel.
        self._size = max(in_use.shape[1], len(self.design.A))
        rng = np.random.default_rng(settings.seed)
        self._ensemble = Ensemble(model, pad_columns(in_use, self._size), rng)
        self._aim = MARGIN if margin is None else margin
        self._price = PRICE_WITH_PAST if model.structure.past_states else PRICE_WITHOUT
        self._price = self._price if margin is None else PRICE_ASKED

    def cost(self, K: Array) -> float:
        """Return the cost of a step on the estimate; inf if `K` does not stabilise it."""
        try:
            return self.design.cost(pad_columns(K, len(self.design.A)))
        except SolveError:
            return math.inf

    def rate(self, K: Array, to_beat: float = math.inf) -> Rated:
        """Rate `K`. One that cannot beat `to_beat` gets inf, to save the work."""
        unsafe, cost = Rated(math.inf, K), self.cost(K)
        if not cost < to_beat or (self._free and not pulls_back(self.design.model, K, self._free)):
            return unsafe
        own = self.panel.disk_margins(K, 1)[0]
        price = max(self._aim / own, 1.0) ** self._price
        if self.design.model.structure.past_states:
            price *= max(SENSOR_MARGIN / self.panel.sensor_margin(K), 1.0) ** PRICE_WITH_PAST
        if not (cost * price < to_beat and self._keeps_margins(K, own)):
            return unsafe
        score = price * max(cost, float(self.panel.costs(K).mean()))
        if not score < to_beat or any(np.isinf(late.costs(K)).any() for late in self.late):
            return unsafe
        if not self._ensemble.does_no_harm(pad_columns(K, self._size)):
            return unsafe
        return Rated(score * (1.0 if self.is_robust(K) else UNCERTIFIED_PRICE), K)

    def is_robust(self, K: Array) -> bool:
        """Whether `K` passes the small-gain test, where the settings ask for it."""
        if self.settings.certificate != "robust":
            return True
        return passes_small_gain(self.design.model, pad_columns(K, self._size), self.settings.delta)

    def _keeps_margins(self, K: Array, own: float) -> bool:
        panel, delays = self.panel, range(len(self.late) + 1)
        least = KEPT * min(own, MARGIN)
        least_late = LATE_MARGIN if self.design.model.structure.past_states else KEPT_LATE * least
        return (
            all(self._band.bears(panel.sensitivities(K, 1, delay)[0]) for delay in delays[:2])
            and all(panel.disk_margins(K, panel.fitted, d).min() >= least_late for d in delays[1:])
            and panel.disk_margins(K).min() >= least
            and not (self._longer and self._longer.loose_margin(K) < least)
        )
