"""Shortens the random moves until today's controller bears them, as it bears its real job.

A K0 that was guessed from a URDF is often too soft for moves across the workspace. A rehearsal in
which K0 itself loses the path would say nothing of the learner.
"""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.plants.arms.today import todays_law
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.settings.shapes import filled

__all__ = ["bearable"]

BORNE = 0.55  # of state_limit, which today's errors may reach
CUT = 0.6  # the factor on a joint's range, each time that it strays
SHORTEST = 0.1  # of a joint's range. If it strays even then, the others' motion is the cause
TRIED_STEPS = 12_000
MOST_CUTS = 40


def bearable(simulation: Simulation, settings: LearnerSettings) -> tuple[Simulation, Array]:
    """Return the simulation with such moves, and the share of its range that each joint keeps.

    If shorter moves do not help, they stay as they are. `settings` are in the plant's order.
    """
    home = np.array(settings.setpoint)[: settings.m]
    lowest = np.array(simulation.options.job_min)
    highest = np.array(simulation.options.job_max)
    nearest = np.clip(home, lowest, highest)
    shares = np.ones(settings.m)
    for _ in range(MOST_CUTS):
        box = {
            "job_min": (nearest + shares * (lowest - nearest)).tolist(),
            "job_max": (nearest + shares * (highest - nearest)).tolist(),
        }
        joint = _first_to_stray(simulation.again(**box), settings)
        if joint is None:
            return simulation.again(**box), shares
        if shares.max() <= SHORTEST:
            break
        shares[joint if shares[joint] > SHORTEST else shares > SHORTEST] *= CUT
    return simulation, np.ones(settings.m)


def _first_to_stray(simulation: Simulation, settings: LearnerSettings) -> int | None:
    law = todays_law(simulation, settings)
    setpoint = np.array(settings.setpoint)
    limits = BORNE * filled(settings.state_limit, settings.n, np.inf)
    for step in range(TRIED_STEPS):
        errors = np.abs(simulation.plant.state - setpoint - simulation.motion.offset(step)) / limits
        if not errors.max() < 1:
            return int(errors.argmax()) % settings.m
        reading = simulation.measure()
        simulation.advance(simulation.command if reading is None else law(reading))
    return None
