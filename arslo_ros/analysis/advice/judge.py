"""When a gain counts as safe, and which of the safe ones is best.

A safe gain is stable on each plant of the panel and on the model with a longer history, and keeps
on each a share of its disk margin (or of `MARGIN`, or of that of the gain in use, if less). It
passes the live controller's certificate, and the second opinion.

A CSV file with no feedback in it cannot show that its commands are a row late. There the gain must
also bear one more period of delay, unless a margin is asked for, or the model is an exact rigid
body and that would cost more than `SLACK_PRICE`.

The best has the least mean cost on the panel, with a price on a disk margin under the aim. The
price is slight for a model with no past states, and steep for a margin that was asked for. A model
with past states also pays for a small margin at a sensor.
"""

import math
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.advice.loop import margin_if_late
from arslo_ros.analysis.advice.panel import Panel, radius_of
from arslo_ros.analysis.advice.second_opinion import SecondOpinion
from arslo_ros.analysis.models.rivals import SLIDING
from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.identification.model import Model
from arslo_ros.learning.practical.certificate import Ensemble, passes_small_gain
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.history import pad_columns
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Judge", "Rated"]

MARGIN = 0.5  # the disk margin aimed for: 4.4 dB and 28°
SENSOR_MARGIN = 0.25  # the same at each sensor, for a model with past states
# A shortfall multiplies a gain's cost by (aim / margin) to this power. A model that needs past
# states describes a machine with lags and friction, and is the less to be relied on.
PRICE_ASKED, PRICE_WITH_PAST, PRICE_WITHOUT = 8.0, 1.5, 0.1
# Each plant of the panel must keep this share of the estimate's margin, or of the aim.
KEPT = 0.3
# Friction hides some of a resonance even from the model of the sliding, so that one must keep more.
KEPT_SLIDING = 0.6
# What an exact model of a rigid body pays at most to bear one more period of delay.
SLACK_PRICE = 1.06
UNCERTIFIED_PRICE = 1e6  # so that a gain fails `certificate: robust` only if all do


class Rated(NamedTuple):
    """A gain, with its mean cost on the panel times the price of its margin; inf if unsafe."""

    score: float
    K: Array


class Judge:
    """Rates gains on a panel.

    Args:
        longer: A model with more history, on which a gain must be stable too.
        long_memory: The same, with its posterior.
        in_use: The gain that stabilised the plant in the recording; zero for open loop.
        timing_is_known: Whether feedback shows which state each command answers. If not, the log
            may hide a period of delay, which a gain must then bear, unless a margin is asked for.
        is_rigid: Whether the states are positions and velocities.
    """

    def __init__(
        self,
        panel: Panel,
        longer: Model | None,
        long_memory: Model | None,
        settings: LearnerSettings,
        in_use: Array,
        *,
        timing_is_known: bool,
        is_rigid: bool,
    ) -> None:
        self.panel, self.design = panel, panel.design
        self.settings, self.in_use = settings, in_use
        model, margin = self.design.model, settings.stability_margin
        structure = model.structure
        self._longer = self._panel_of(longer, None) if longer else None
        self._second_opinion = None
        if long_memory:
            draws = self._panel_of(long_memory, np.random.default_rng(settings.seed))
            self._second_opinion = SecondOpinion(draws, in_use)
        # The live controller's own certificate has many more draws than the panel.
        self._size = max(in_use.shape[1], len(self.design.A))
        rng = np.random.default_rng(settings.seed)
        self._ensemble = Ensemble(model, pad_columns(in_use, self._size), rng)
        self._aim = MARGIN if margin is None else margin
        self._price = PRICE_WITH_PAST if structure.past_states else PRICE_WITHOUT
        self._price = self._price if margin is None else PRICE_ASKED
        self._delay_price = SLACK_PRICE if is_rigid and not structure.history else math.inf
        self.needs_slack = not timing_is_known and margin is None
        self._kept = np.full(len(panel), KEPT)
        self._kept[1 : panel.fitted][[r.name == SLIDING for r in panel.rivals]] = KEPT_SLIDING
        # A plant on which even the gain in use has little margin cannot ask much more of another.
        self._proven: Array | float = MARGIN
        fits = in_use.any() and in_use.shape[1] <= len(self.design.A)
        if fits and (held := np.isfinite(panel.costs(in_use))).any():
            self._proven = np.where(held, np.minimum(panel.disk_margins(in_use), MARGIN), MARGIN)

    @property
    def is_disputed(self) -> bool:
        """Whether the model with a long memory has refused a gain that all the others allowed."""
        return bool(self._second_opinion and self._second_opinion.has_objected)

    def cost(self, K: Array) -> float:
        """Return the cost of a step on the estimate; inf if `K` does not stabilise it."""
        try:
            return self.design.cost(pad_columns(K, len(self.design.A)))
        except SolveError:
            return math.inf

    def rate(self, K: Array, to_beat: float = math.inf) -> Rated:
        """Rate `K`. One that cannot beat `to_beat` gets inf, to save the work."""
        unsafe, cost = Rated(math.inf, K), self.cost(K)
        if not cost < to_beat:
            return unsafe
        own = self.panel.disk_margins(K, 1)[0]
        price = max(self._aim / own, 1.0) ** self._price
        if self.design.model.structure.past_states:
            price *= max(SENSOR_MARGIN / self.panel.sensor_margin(K), 1.0) ** PRICE_WITH_PAST
        if not cost * price < to_beat:
            return unsafe
        least = KEPT * min(own, MARGIN)
        if self.needs_slack and not self._bears_delay(K, least):
            price *= self._delay_price
        if (
            price == math.inf
            or (self.panel.disk_margins(K) < self._kept * np.minimum(own, self._proven)).any()
        ):
            return unsafe
        score = price * max(cost, float(self.panel.costs(K).mean()))
        if not (score < to_beat and self._ensemble.does_no_harm(pad_columns(K, self._size))):
            return unsafe
        if self._longer and not (
            self._longer.disk_margins(K)[0] >= least and self._longer.costs(K)[0] < math.inf
        ):
            return unsafe
        if self._second_opinion and not self._second_opinion.allows(K, least):
            return unsafe
        return Rated(score * (1.0 if self.is_robust(K) else UNCERTIFIED_PRICE), K)

    def is_robust(self, K: Array) -> bool:
        """Whether `K` passes the small-gain test, where the settings ask for it."""
        if self.settings.certificate != "robust":
            return True
        return passes_small_gain(self.design.model, pad_columns(K, self._size), self.settings.delta)

    def _bears_delay(self, K: Array, margin: float) -> bool:
        """A model with past states is never exact, so `K` must keep `margin`, also in sliding."""
        model = self.design.model
        if not model.structure.past_states:
            return margin_if_late(model, K) > 0
        sliding = (rival.model for rival in self.panel.rivals if rival.name == SLIDING)
        return all(margin_if_late(each, K, radius_of(model)) > margin for each in (model, *sliding))

    def _panel_of(self, model: Model, rng: np.random.Generator | None) -> Panel:
        Q, history = self.design.Q[: model.n, : model.n], model.structure.history
        return Panel(Design.of(model, Q, self.design.R, history), [], rng)
