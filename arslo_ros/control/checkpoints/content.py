"""Read the content of a checkpoint of each format version. Damage raises ValueError or its kin.

In version 1, `statistics` is what is now `experience.statistics`; `tracking` and `recent` start
empty. Its one `policy` was u = K [x, u₋₁, x₋₁, …] + bias [1, r], with holding [1, r] the command at
rest. It becomes the newest gain, after K0, and gives the same commands at a steady setpoint once
the gentle start is over. It has no margins, integral or feed-forward for motion until the next
update. The other keys are as in version 2.

Version 2 lacks `decimation`, which was always 1, `rate_limit`, which is then unknown, and `arm`.
Its `recent` began with all the features, of which only the constant was ever used.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.gains import Gain
from arslo_ros.identification.experience import Experience
from arslo_ros.identification.motion import Moments
from arslo_ros.identification.statistics import Statistics
from arslo_ros.law.arm.model import ArmModel
from arslo_ros.law.feed_forward import LinearFeedForward, width
from arslo_ros.law.policy import Integral, Policy
from arslo_ros.learning.practical.forward import absolute_feed_forward
from arslo_ros.lqr.decimation import expanded_history
from arslo_ros.lqr.history import history_of
from arslo_ros.settings.rules.decimation import MOST_DECIMATION

__all__ = ["from_version_1", "from_version_2", "from_version_3", "to_version_3"]


def to_version_3(fields: dict[str, Any]) -> dict[str, Any]:
    """Return the content for a `Checkpoint` as a dictionary, with each policy flat."""
    for gain in fields["rungs"]:
        gain["policy"] |= gain["policy"].pop("feed_forward")
        fields["arm"] = gain["policy"].pop("arm")  # all gains share one
    return fields


def from_version_2(content: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of a `Checkpoint`."""
    saved = content["experience"]
    recent = _moments(saved["recent"], saved["statistics"]["n"])
    kept = np.r_[0, len(recent.low) : len(recent.gram)]
    plain = {"gram": recent.gram[np.ix_(kept, kept)], "turn": 0.0, "low": 0.0, "high": 1.0}
    added = {"experience": saved | {"recent": plain}, "decimation": 1, "rate_limit": None}
    return from_version_3(content | added | {"arm": None})


def from_version_3(content: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of a `Checkpoint`."""
    saved = content["experience"]
    statistics = _statistics(saved["statistics"])
    n, m = statistics.n, statistics.m
    tracking = _moments(saved["tracking"], n)
    recent = _moments(saved["recent"], 0)
    lags = (len(recent.gram) - 1) // (n + m) - 1
    if content["decimation"] not in range(1, MOST_DECIMATION + 1):
        raise ValueError("its decimation is not a count of steps")
    lags = expanded_history(lags, content["decimation"])
    if content["rate_limit"] is not None:
        _matrix(content["rate_limit"], (m,))
    if len(tracking.gram) != width(n) + n + m or not content["rungs"]:
        raise ValueError("its parts have the wrong size")
    content = dict(content)
    if arm := content.pop("arm"):
        numbers = {key: np.array(value, dtype=float) for key, value in arm.items()}
        arm = ArmModel(float(numbers.pop("lead")), **numbers)
    rungs = tuple(
        Gain(**gain | {"policy": _policy(gain["policy"], n, m, lags, arm)})
        for gain in content["rungs"]
    )
    return content | {"experience": Experience(statistics, tracking, recent), "rungs": rungs}


def from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """The same. Its one policy acted on the state, not the error, and knew nothing of motion."""
    fields = dict(content)
    statistics = _statistics(fields.pop("statistics"))
    saved = fields.pop("policy")
    n, m = statistics.n, statistics.m
    K = _gain(saved["K"], n, m, statistics.lags)
    bias, holding = (_matrix(saved[key], (m, n + 1)) for key in ("bias", "holding"))
    policy = Policy(K, absolute_feed_forward(K, holding, bias))
    K0 = _matrix(fields["identity"]["initial_gain"], (m, n))
    first = Gain(Policy(K0, policy.feed_forward.without_bias()))
    lower = () if np.array_equal(K, K0) else (first,)
    experience = replace(Experience.empty(n, m, statistics.lags), statistics=statistics)
    return fields | {"experience": experience, "rungs": (*lower, Gain(policy))}


def _matrix(rows: Any, shape: tuple[int, ...]) -> Array:
    return np.array(rows, dtype=float).reshape(shape)


def _statistics(saved: dict[str, Any]) -> Statistics:
    n = saved["n"]
    m = saved["m"]
    lags = saved["lags"]
    plain = 2 * n + m + 1
    lagged = plain + lags * (n + m)
    factors = {
        "plain": _matrix(saved["plain"], (plain, plain)),
        "lagged": _matrix(saved["lagged"], (lagged, lagged)),
    }
    return Statistics(**{**saved, **factors})


def _moments(saved: dict[str, Any], n: int) -> Moments:
    low, high = (_matrix(saved[key], (width(n),)) for key in ("low", "high"))
    return Moments(
        _matrix(saved["gram"], 2 * (len(saved["gram"]),)),
        _matrix(saved["turn"], 2 * (width(n),)),
        low,
        high,
    )


def _gain(rows: Any, n: int, m: int, lags: int) -> Array:
    K = _matrix(rows, (m, -1))
    history = history_of(K, n)
    if K.shape[1] != n + history * (n + m) or not 0 <= history <= lags:
        raise ValueError("its gain has the wrong size")
    return K


def _policy(saved: dict[str, Any], n: int, m: int, lags: int, arm: ArmModel | None) -> Policy:
    bias, holding = (_matrix(saved[key], (m, width(n))) for key in ("bias", "holding"))
    low, high = (_matrix(saved[key], (width(n),)) for key in ("low", "high"))
    integral = saved["integral"] and Integral(
        _matrix(saved["integral"]["curable"], (n, n)),
        _matrix(saved["integral"]["inverse"], (m, n)),
        float(saved["integral"]["steps"]),
    )
    K = _gain(saved["K"], n, m, lags)
    return Policy(K, LinearFeedForward(holding, bias, low, high), integral, arm)
