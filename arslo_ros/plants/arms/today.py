"""The controller that an arm's owner runs today, written apart from the learner that it judges."""

from collections.abc import Callable

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.building import arm_of
from arslo_ros.plants.simulation import Simulation
from arslo_ros.robot.dynamics import Dynamics
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.settings.shapes import filled

__all__ = ["todays_feed_forward", "todays_law"]


def todays_feed_forward(settings: LearnerSettings) -> Callable[[Array], Array]:
    """Return what a reference is given: its position, its velocity, or the URDF's gravity."""
    trim = np.array(settings.trim)
    positions = settings.positions
    velocities = settings.velocities
    if settings.interface != "effort":
        given = np.array(positions if settings.interface == "position" else velocities)
        return lambda reference: trim + reference[given]
    arm = arm_of(settings)
    if not (arm and arm.chain) or settings.gravity_compensated:
        return lambda reference: trim
    weights = Dynamics(arm.chain).weight_regressor
    parameters = arm.chain.parameters.ravel()
    return lambda reference: trim + weights(reference[arm.positions]).dot(parameters)


def todays_law(simulation: Simulation, settings: LearnerSettings) -> Callable[[Array], Array]:
    """Return that feed-forward with K0 and its integral, within the command's range and rate."""
    K0, setpoint = np.array(settings.initial_gain), np.array(settings.setpoint)
    forward, (low, high) = todays_feed_forward(settings), settings.command_range()
    largest_change = settings.period * filled(settings.input_rate_limit, settings.m, np.inf)
    integral_gain = settings.period * np.array(settings.initial_ki or np.zeros(settings.m))
    positions, past = np.array(settings.positions), np.zeros(K0.shape[1] - settings.n)
    integral, last = np.zeros(settings.m), forward(setpoint)

    def law(reading: Array) -> Array:
        nonlocal integral, last, past
        reference = setpoint + simulation.motion.offset(simulation.steps)
        window = np.concatenate((reading - reference, past))
        base = forward(reference) + integral
        wanted = base + K0.dot(window)
        command = np.minimum(np.maximum(wanted, last - largest_change), last + largest_change)
        last = command = np.minimum(np.maximum(command, low), high)
        integral = integral - integral_gain * window[positions] * (command == wanted)
        if len(past):
            past = np.concatenate((command - base, window))[: len(past)]
        return command

    return law
