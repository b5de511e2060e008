"""What makes the command the safe one without changing the mode."""

from collections.abc import Callable

from arslo_ros.arrays import Array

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

    def watch(self, x: Array) -> None:
        """Let go of the stuck signals that have changed."""
        self.stuck = {index: value for index, value in self.stuck.items() if x[index] == value}
