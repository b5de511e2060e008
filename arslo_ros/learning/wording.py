"""A controller's figures in words, for the log, the live view and the report alike."""

from collections.abc import Mapping
from typing import Any

__all__ = ["compared_with_k0", "margins_in_words", "short_names"]

_MARGINS = {
    "disk": "disk {:.2f}",
    "gain_db": "gain {:.1f} dB",
    "phase_deg": "phase {:.0f}°",
    "delay_s": "delay {:.3g} s",
}


def compared_with_k0(ratio: float) -> str:
    """Complete "the cost is …" for a cost that is `ratio` times K0's."""
    if 0 < ratio < 0.5:
        return f"{float(f'{1 / ratio:.2g}'):,g} times lower than under K0"
    if ratio < 0.995:
        return f"{1 - ratio:.0%} lower than under K0"
    if ratio < 1.005:
        return "the same as under K0"
    excess = f"{ratio - 1:.0%}" if ratio < 2 else f"{ratio:.3g} times"
    return f"{excess} higher than under K0"


def margins_in_words(margins: Mapping[str, Any]) -> str:
    """List the margins of an event or a status. One that is None has no bound."""
    known = (name for name in _MARGINS if isinstance(margins.get(name), int | float))
    return ", ".join(_MARGINS[name].format(margins[name]) for name in known) or "unbounded"


def short_names(signals: list[str]) -> list[str]:
    """Drop the topic where all signals share it."""
    parts = [name.partition(":") for name in signals]
    is_shared = len({topic for topic, _, _ in parts}) == 1 and all(field for _, _, field in parts)
    return [field for _, _, field in parts] if is_shared else signals
