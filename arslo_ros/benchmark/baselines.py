"""The public names of the rivals in `regret.rivals`."""

from arslo_ros.benchmark.regret.rivals.certainty import CertaintyEquivalence
from arslo_ros.benchmark.regret.rivals.epochs import EpochLearner
from arslo_ros.benchmark.regret.rivals.fixed import FixedGain
from arslo_ros.benchmark.regret.rivals.nominal import Nominal
from arslo_ros.benchmark.regret.rivals.oslo import Oslo
from arslo_ros.benchmark.regret.rivals.thompson import ThompsonSampling

__all__ = [
    "CertaintyEquivalence",
    "EpochLearner",
    "FixedGain",
    "Nominal",
    "Oslo",
    "ThompsonSampling",
]
