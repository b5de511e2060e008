"""The public names of the rivals in `regret.rivals`."""

from arslo_ros.benchmark.regret.rivals.arbmle import Arbmle
from arslo_ros.benchmark.regret.rivals.certainty import CertaintyEquivalence
from arslo_ros.benchmark.regret.rivals.epochs import EpochLearner
from arslo_ros.benchmark.regret.rivals.fixed import FixedGain
from arslo_ros.benchmark.regret.rivals.greedy import Greedy
from arslo_ros.benchmark.regret.rivals.medlq import MedLq
from arslo_ros.benchmark.regret.rivals.nominal import Nominal
from arslo_ros.benchmark.regret.rivals.oslo import Oslo
from arslo_ros.benchmark.regret.rivals.robust import Robust
from arslo_ros.benchmark.regret.rivals.thompson import ThompsonSampling

__all__ = [
    "Arbmle",
    "CertaintyEquivalence",
    "EpochLearner",
    "FixedGain",
    "Greedy",
    "MedLq",
    "Nominal",
    "Oslo",
    "Robust",
    "ThompsonSampling",
]
