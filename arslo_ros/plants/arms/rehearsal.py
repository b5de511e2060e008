"""From an arm's configuration to the simulation that rehearses it."""

from typing import Any

from arslo_ros.plants.arms.fitting import assumed_options, check_waypoints
from arslo_ros.plants.ordering import PlantOrder
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.model import Settings

__all__ = ["arm_rehearsal"]

JOB_SECONDS = 120.0


def arm_rehearsal(
    simulation: Simulation, settings: Settings, waypoints: list[list[float]] | None = None
) -> tuple[Simulation, int]:
    """Return the arm with all that was left open filled in, and the steps that its job takes.

    Raises SettingsError.
    """
    given: dict[str, Any] = {"period": settings.period, "waypoints": waypoints}
    options = simulation.again(**given).options
    sizes, ordered = simulation.arm.sizes, PlantOrder(simulation.plant, settings).settings()
    assumed = assumed_options(options, sizes, ordered)
    arm = Simulation(simulation.name, seed=settings.seed, **simulation.overrides | given | assumed)
    assert arm.job is not None
    check_waypoints(arm.job, sizes, ordered)
    if "steps" in options.model_fields_set:
        return arm, options.steps
    return arm, round(max(JOB_SECONDS, arm.job.lap) / settings.period)
