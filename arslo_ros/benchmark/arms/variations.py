"""Random variations of an arm, so that the defaults are not judged only where they were chosen."""

from dataclasses import replace

import numpy as np

from arslo_ros.benchmark.arms.spec import BenchArm
from arslo_ros.benchmark.arms.trial import HEADROOM

__all__ = ["varied"]

# A factor is drawn between 1/spread and spread, evenly in its logarithm.
SPREADS = {
    "masses": 1.2,  # of the true arm, while the URDF stays
    "friction": 2.5,
    "period": 1.6,
    "stiffness": 2.0,
    "payload": 2.0,
    "speed": 1.5,
    "gains": 1.6,
}
MOST_DELAY = 3  # periods
_STREAM = 0x61726D73  # apart from the plant's and the controller's, which have the same seed


def varied(arm: BenchArm, seed: int) -> tuple[BenchArm, str]:
    """Return the variation that the seed fixes, and what was varied in words."""
    spec = arm.spec
    random = np.random.default_rng([seed, _STREAM])
    by = {key: round(spread ** random.uniform(-1, 1), 2) for key, spread in SPREADS.items()}
    delay = int(random.integers(MOST_DELAY + 1))
    factors = {
        "mass_scale": by["masses"],
        "coulomb": by["friction"],
        "viscous": by["friction"],
        "servo_kp": by["stiffness"],
        "servo_kd": by["stiffness"] ** 0.5,  # which keeps the damping ratio
        "payload": by["payload"],
        "speed": by["speed"],
        "kp": by["gains"],
        "kd": by["gains"] ** 0.5,
    }
    changes = {
        key: np.multiply(factor, getattr(spec, key)).tolist()
        for key, factor in factors.items()
        if getattr(spec, key) is not None
    }
    # No planner asks a joint for more than its URDF allows, and the draft would clip it.
    joints = arm.robot.joints
    allowed = HEADROOM * min(joints[name].velocity for name in arm.joints)
    changes["speed"] = min(changes["speed"], max(allowed, spec.speed))
    changes |= {"delay": delay, "period": round(by["period"] * spec.period, 5)}
    idle = {"effort": "stiffness", "position": "gains"}.get(spec.interface)
    words = [f"{key} ×{factor:g}" for key, factor in by.items() if key != idle]
    return replace(arm, spec=spec.model_copy(update=changes)), ", ".join([*words, f"delay {delay}"])
