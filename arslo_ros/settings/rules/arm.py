"""The settings of an arm: a machine with a `urdf`, or one that takes positions or velocities."""

import posixpath
from collections.abc import Mapping
from typing import Any

import numpy as np

from arslo_ros.errors import SettingsError
from arslo_ros.settings.shapes import as_vector

__all__ = ["driven_states", "is_arm", "normalise_arm", "watched_topic"]


def is_arm(values: Mapping[str, Any]) -> bool:
    """Say whether the feed-forward is that of an arm."""
    return bool(values.get("urdf")) or values.get("interface") in ("position", "velocity")


def watched_topic(values: Mapping[str, Any]) -> str | None:
    """Return the `controller_state` topic from which an arm learns in shadow mode, if any."""
    if not (values.get("shadow") is True and is_arm(values)):
        return None
    own = values["state"][0].partition(":")[0].strip()
    owners = values.get("handover") or ""
    owner = owners if isinstance(owners, str) else owners[0]
    if given := values.get("controller_state"):
        return str(given)
    if own.endswith("/controller_state"):
        return str(own)
    namespace = values.get("controller_manager", "").rpartition("/")[0]
    return posixpath.join(namespace or "/", owner, "controller_state") if owner else None


def driven_states(values: Mapping[str, Any], n: int, m: int) -> list[int]:
    """Return the state that each command drives: its joint's position, or else its own signal."""
    if len(values["positions"]) == m:
        return list(values["positions"])
    return list(range(m)) if n == m else []


def normalise_arm(values: dict[str, Any], n: int, m: int) -> None:
    """Check `initial_ki`, and what an arm needs. With no signals, its state is [q, v] or [q]."""
    if is_arm(values) and n == 2 * m and not values["positions"] and "state" not in values:
        values["positions"], values["velocities"] = list(range(m)), list(range(m, n))
    if "initial_ki" in values:
        _check_integral(values, n, m)
    if not is_arm(values):
        return
    key = "urdf" if values.get("urdf") else "interface"
    if not driven_states(values, n, m) or n not in (m, 2 * len(values["positions"])):
        raise SettingsError(
            f"{key}: an arm needs one command for each joint, and a state of the joints' "
            f"positions, with or without their velocities; there are {n} states and {m} commands. "
            "For another kind of machine, leave the key out"
        )
    if (tuning := values.get("tuning")) in ("theory", "scaled"):
        raise SettingsError(f"{key}: the {tuning} tuning has no model of an arm; leave one out")
    if "state" in values and not values.get("joints"):
        signals = (values["state"][index] for index in driven_states(values, n, m))
        values["joints"] = [name.rpartition(":")[2].strip().rpartition(".")[0] for name in signals]
    if len(values.get("joints") or range(m)) != m:
        raise SettingsError(f"joints: give {m} names, one for each command")
    if values.get("interface") == "position" and values["angles"]:
        raise SettingsError(
            "angles: a position command must not wrap, or its joint would make a whole turn; "
            "leave the key out"
        )


def _check_integral(values: dict[str, Any], n: int, m: int) -> None:
    gains = as_vector("initial_ki", values["initial_ki"], m, "input")
    if (gains < 0).any():
        raise SettingsError("initial_ki: must not be negative; the law is u = −ki·∫e dt")
    if not driven_states(values, n, m):
        raise SettingsError(
            "initial_ki: each command needs a signal to integrate; give one state, or one joint, "
            "for each command"
        )
    if (tuning := values.get("tuning")) in ("theory", "scaled"):
        raise SettingsError(f"initial_ki: the {tuning} tuning has no integral action")
    values["initial_ki"] = gains.tolist() if np.any(gains) else None
