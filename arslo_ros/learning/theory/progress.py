"""What the paper's algorithm works out in every step: whether to update, and how much noise."""

import math

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.theory.solves import PaperSettings, Update, ellipsoid_of
from arslo_ros.theory.confidence import Ellipsoid, warmup_prior

__all__ = ["GramGrowth"]


class GramGrowth:
    """Follows V_t since `update`, or with None through warm-up.

    Attributes:
        constants: Those that warm-up has fixed; None until then.
    """

    def __init__(self, design: PaperSettings, update: Update | None) -> None:
        self._design = design
        self._update = update
        self.constants = None
        self._prior = warmup_prior(design.problem)
        if update is not None:
            self.constants = design.constants(update.start.kappa, update.start.state_norm)
            self._prior = design.prior(update.start)
        self._measured: tuple[Statistics, float, float] | None = None

    def growth(self, statistics: Statistics) -> float:
        """Return log(det V / det λI)."""
        return self._measure(statistics)[0]

    def is_due(self, statistics: Statistics, solved_growth: float) -> bool:
        """Say whether det V has grown by 1 + β since a solve; in warm-up, by 2."""
        beta = 1.0 if self.constants is None else self.constants.beta
        return self.growth(statistics) > solved_growth + math.log1p(beta)

    def exploration(self, statistics: Statistics) -> Array:
        """Return a root of Γ_t (eq:Gama1, eq:Gamarslop). Warm-up must be over.

        p̄_t takes the sum of z zᵀ up to t − 1, since z_t holds the noise that is being drawn.
        """
        assert self._update and self.constants
        growth, norm_V = self._measure(statistics)
        size = self.constants.exploration(
            statistics.count + 1, self._update.kappa, self._prior.radius(growth), norm_V
        )
        factor = self._design.settings.p_scale * math.exp(self._design.factors.p_bar)
        return math.sqrt(factor * size) * self._update.shape

    def ellipsoid(self, statistics: Statistics) -> Ellipsoid:
        """Return the present confidence ellipsoid."""
        return ellipsoid_of(self._prior, statistics)

    def _measure(self, statistics: Statistics) -> tuple[float, float]:
        """log(det V / det λI) and ‖V‖, computed once for each state of the data."""
        if self._measured is None or self._measured[0] is not statistics:
            spectrum = np.linalg.eigvalsh(statistics.gram())
            norm_V = self._prior.ridge + float(spectrum[-1])
            self._measured = statistics, self._prior.growth(spectrum), norm_V
        return self._measured[1:]
