"""Random variations of a machine, so that a tuning is not judged only where it was developed.

A draw that K0 alone does not survive, under the same disturbances, is counted and drawn again, so
every break is the learner's. No expert runs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.simulation import Simulation

__all__ = ["Variation", "variations"]

# A factor is drawn between 1/spread and spread, evenly in its logarithm.
MASS_SPREAD = 1.4  # of each body
PERIOD_SPREAD = 2.0
ENCODER_SPREAD = 4.0
GAIN_SPREAD, COLUMN_SPREAD = 1.5, 1.2  # of all of K0, and of each state's column besides
EXCITATION_SPREAD = 3.0
MOST_FRICTION = 3.0
MOST_DELAY = 3
_STREAM = 0x76617279  # apart from the plant's and the controller's, which have the same seed


@dataclass(frozen=True)
class Variation:
    """Keys of a plant file, and the controller's settings, in place of the machine's own."""

    plant: dict[str, Any]
    controller: dict[str, Any]
    summary: str


def variations(machine: str, seed: int) -> Iterator[Variation]:
    """Yield variations without end. The machine and the seed alone fix them."""
    nominal = Simulation(machine)
    options = nominal.options
    settings = controller_settings(nominal)
    random = np.random.default_rng([seed, _STREAM])

    def factors(spread: float, count: int = 1) -> Array:
        return np.round(spread ** random.uniform(-1, 1, count), 2)

    while True:
        masses = factors(MASS_SPREAD, nominal.plant.masses)
        delay = random.integers(MOST_DELAY + 1)
        friction = round(random.uniform(0, MOST_FRICTION), 2) if options.model else 1.0
        spreads = (PERIOD_SPREAD, ENCODER_SPREAD, GAIN_SPREAD, EXCITATION_SPREAD)
        period, encoder, gain, excitation = (float(factors(spread)[0]) for spread in spreads)
        K0 = gain * factors(COLUMN_SPREAD, settings.n) * settings.initial_gain
        plant = {
            "mass_scale": masses.tolist(),
            "friction_scale": friction,
            "delay": int(delay),
            "period": period * settings.period,
            "encoder": np.multiply(encoder, options.encoder).tolist(),
        }
        controller = {
            "initial_gain": K0.tolist(),
            "excitation": np.multiply(excitation, settings.excitation).tolist(),
            "trim": _trim(nominal, nominal.again(**plant), settings.setpoint, settings.trim),
        }
        summary = (
            f"masses ×{masses.min():g} to ×{masses.max():g}, friction ×{friction:g}, "
            f"delay {delay}, period ×{period:g}, encoder ×{encoder:g}, K0 ×{gain:g}, "
            f"excitation ×{excitation:g}"
        )
        yield Variation(plant, controller, summary)


def _trim(
    nominal: Simulation, varied: Simulation, setpoint: list[float], trim: list[float]
) -> list[float]:
    """An owner who guesses at the weight guesses as well for the varied machine."""
    before, after = (each.plant.holding(np.array(setpoint)) for each in (nominal, varied))
    return (
        np.array(trim) * np.divide(after, before, np.ones(len(trim)), where=before != 0)
    ).tolist()
