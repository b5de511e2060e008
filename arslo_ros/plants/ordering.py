"""A controller's settings and gains, with the states and commands in the plant's order."""

from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.lqr.history import history_of
from arslo_ros.plants.defaults import wiring
from arslo_ros.plants.protocol import Plant
from arslo_ros.settings.model import LearnerSettings, Settings
from arslo_ros.settings.rules.arm import driven_states

__all__ = ["PlantOrder"]

_ABSENT = -1  # a velocity that the controller is not given, which reads the padding
_FOR_EACH_INPUT = ("initial_ki", "input_rate_limit", "input_acceleration_limit", "input_jerk_limit")
_FOR_EACH_STATE = ("state_limit", "state_min", "state_max")


class PlantOrder:
    """A state that the controller lacks has no gain, cost or limit."""

    def __init__(self, plant: Plant, settings: Settings) -> None:
        self._given = settings
        self._plant_states, inputs = wiring(plant, settings.model_dump())
        self._states = np.full(len(plant.state), _ABSENT)
        self._states[self._plant_states] = np.arange(settings.n)
        self._inputs = np.argsort(inputs)

    def settings(self) -> LearnerSettings:
        """Return those that say what today's controller does, and what a step costs."""
        given = self._given
        x = self._states
        u = self._inputs
        low, high = given.command_range()
        values = {
            "period": given.period,
            "initial_gain": self.gain(np.array(given.initial_gain)),
            "state_cost": np.pad(given.state_cost, (0, 1))[np.ix_(x, x)],
            "input_cost": np.array(given.input_cost)[np.ix_(u, u)],
            "setpoint": np.pad(given.setpoint, (0, 1))[x],
            "trim": np.array(given.trim)[u],
            "input_min": low[u].tolist(),
            "input_max": high[u].tolist(),
        }
        return LearnerSettings.parse(values | (self._of_an_arm() if given.is_arm else {}))

    def gain(self, gain: Array) -> Array:
        """Return a gain of the controller's, with any history."""
        x = self._states
        u = self._inputs
        (n, m) = (self._given.n, self._given.m)
        columns = list(x)
        for lag in range(history_of(gain, n)):
            first = n + lag * (m + n)
            columns += [*(first + u), *np.where(x == _ABSENT, _ABSENT, first + m + x)]
        return np.pad(gain, ((0, 0), (0, 1)))[np.ix_(u, columns)]

    def _of_an_arm(self) -> dict[str, Any]:
        given, u = self._given, self._inputs
        driven = driven_states(vars(given), given.n, given.m)
        positions = [self._plant_states[driven[index]] for index in u]
        values = {
            "interface": given.interface,
            "urdf": given.urdf,
            "gravity_compensated": given.gravity_compensated,
            "joints": [given.joints[index] for index in u],
            "positions": positions,
            "velocities": [given.m + position for position in positions],
        }
        for keys, order in ((_FOR_EACH_INPUT, u), (_FOR_EACH_STATE, self._states)):
            for key in keys:
                if listed := getattr(given, key):
                    values[key] = [[*listed, None][index] for index in order]
        return values
