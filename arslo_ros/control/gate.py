"""What makes the command the safe one without changing the mode."""

from collections.abc import Callable

from arslo_ros.arrays import Array
from arslo_ros.control.findings import Finding

__all__ = ["Gate"]


class Gate:
    """Closed while the drives are off, a sensor is stuck, or a person has yet to say resume."""

    def __init__(self, name: Callable[[int], str]) -> None:
        self._name = name
        self.enabled = True
        self.waiting = False
        self.stuck: dict[int, float] = {}  # each signal, and the value that it repeats

    @property
    def obstacle(self) -> str | None:
        """Why it is closed, if it is."""
        if not self.enabled:
            return "the drives are off"
        if self.stuck:
            names = ", ".join(map(self._name, self.stuck))
            return f"stuck, or braked: {names}; the command is the safe one until that changes"
        return "waiting for a person to call resume" if self.waiting else None

    def close_for(self, stuck: Finding, x: Array) -> Finding:
        """Take in the signals that are stuck at `x`, and return the finding in words."""
        self.stuck = {index: float(x[index]) for index in stuck.value}
        return Finding(stuck.kind, self.obstacle or "", self._name(stuck.value[0]))

    def watch(self, x: Array) -> None:
        """Let go of the stuck signals that have changed."""
        self.stuck = {index: value for index, value in self.stuck.items() if x[index] == value}
