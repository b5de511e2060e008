"""A watchdog for a stream of messages."""

import time
from collections.abc import Callable

__all__ = ["Silence"]

# A simulator may run this many times slower than real time before it counts as gone.
_SLOWEST_SIMULATION = 20


class Silence:
    """Tells when nothing has been heard for `timeout` nanoseconds.

    With `sim_clock` the timeout is in simulation time. The wall clock still watches, because a
    bridge that dies takes the simulator's clock with it.
    """

    def __init__(
        self,
        timeout: int,
        sim_clock: Callable[[], int] | None = None,
        wall_clock: Callable[[], int] = time.monotonic_ns,
    ) -> None:
        self._timeout = timeout
        self._wall_timeout = timeout * _SLOWEST_SIMULATION if sim_clock else timeout
        self._sim_clock = sim_clock
        self._wall_clock = wall_clock
        self.heard()

    def heard(self, ago: int = 0) -> None:
        """Note that something was heard, `ago` nanoseconds back."""
        self._wall_time = self._wall_clock() - ago
        self._sim_time = self._sim_clock() - ago if self._sim_clock else 0

    def expired(self) -> bool:
        """Whether the timeout has passed since."""
        if self._wall_clock() - self._wall_time >= self._wall_timeout:
            return True
        if not self._sim_clock:
            return False
        now = self._sim_clock()
        if not 0 < self._sim_time <= now:  # the clock has just started, or started again
            self._sim_time = now
        return now - self._sim_time >= self._timeout
