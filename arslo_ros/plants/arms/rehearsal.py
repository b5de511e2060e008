"""From an arm's configuration to the simulation that rehearses it."""

from typing import Any, NamedTuple

from arslo_ros.plants.arms.bearable import bearable
from arslo_ros.plants.arms.fitting import assumed_options, check_waypoints, stuck_joints
from arslo_ros.plants.ordering import PlantOrder
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.model import Settings

__all__ = ["Rehearsal", "arm_rehearsal"]

JOB_SECONDS = 120.0
_CURE = "Give the gains that the robot runs today, with `arslo init --kp --kd`."


class Rehearsal(NamedTuple):
    """The arm with all that was left open filled in, and the steps that its job takes."""

    simulation: Simulation
    steps: int
    warnings: list[str]


def arm_rehearsal(
    simulation: Simulation, settings: Settings, waypoints: list[list[float]] | None = None
) -> Rehearsal:
    """Raises SettingsError. Without `waypoints`, the job is the plant's own, or random moves."""
    given: dict[str, Any] = {"period": settings.period}
    if waypoints is not None:
        given["waypoints"] = waypoints
    options = simulation.again(**given).options
    sizes = simulation.arm.sizes
    ordered = PlantOrder(simulation.plant, settings).settings()
    assumed = assumed_options(options, sizes, ordered)
    arm = Simulation(simulation.name, seed=settings.seed, **simulation.overrides | given | assumed)
    assert arm.job is not None
    check_waypoints(arm.job, sizes, ordered)
    steps = round(max(JOB_SECONDS, arm.job.lap) / settings.period)
    warnings = []
    if arm.job.slowing > 1:
        warnings.append(
            f"the job takes {arm.job.slowing:.3g} times as long, to stay within the limits"
        )
    if options.interface == "effort" and arm.job.moves and {"job_min", "job_max"} <= assumed.keys():
        arm, shares = bearable(arm, ordered)
        cuts = [f"{j} {s:.0%}" for j, s in zip(arm.plant.joints, shares, strict=True) if s < 1]
        if cuts:
            warnings.append(
                "K0 is too soft for moves across the workspace, so these joints keep only a part "
                f"of their range: {', '.join(cuts)}. {_CURE}"
            )
    if stuck := [arm.plant.joints[index] for index in stuck_joints(arm.options, ordered)]:
        warnings.append(
            f"K0 cannot move {', '.join(stuck)} against the dry friction within state_limit, so it "
            f"cannot recover from a failed trial. {_CURE}"
        )
    return Rehearsal(arm, options.steps if "steps" in options.model_fields_set else steps, warnings)
