"""The processes of a simulation, for `arslo sim` and `sim.launch.py` alike. Needs no ROS."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from arslo_ros.errors import SettingsError
from arslo_ros.launching.robot_programs import STARTUP_TIME
from arslo_ros.nodes.programs import command_line
from arslo_ros.plants.arms.rehearsal import Rehearsal, arm_rehearsal
from arslo_ros.plants.defaults import STATE_TOPIC, command_topic, controller_settings, wiring
from arslo_ros.plants.gazebo.fitting import fit_to_world
from arslo_ros.plants.options import has_rough_model, refuse_arm_options
from arslo_ros.plants.ordering import PlantOrder
from arslo_ros.plants.simulation import Simulation
from arslo_ros.plants.urdf.rehearsal import fitted_overrides
from arslo_ros.settings.files import read_mapping
from arslo_ros.settings.model import Settings
from arslo_ros.signals.paths import SignalPath

__all__ = ["REALTIME_SECONDS", "SimRun", "plan_run", "plant_for"]

REALTIME_SECONDS = 60
# In lockstep no state is ever late, and a safe command would be taken for an answer.
_LOCKSTEP_TIMEOUT = 3600.0


@dataclass(frozen=True)
class SimRun:
    """A simulation whose every input has been checked."""

    simulation: Simulation
    settings: Settings
    steps: int
    realtime: bool
    record: Path | None
    report: Path | None = None
    warnings: tuple[str, ...] = ()
    law: Path | None = None

    @property
    def topics(self) -> tuple[str, str]:
        """The topics of the state and of the command."""
        return _topics(self.settings)

    @property
    def is_recorded(self) -> bool:
        """Whether there is a bag, to keep or for the report."""
        return bool(self.record or self.report)

    def bag(self, folder: Path) -> Path:
        """Return where the bag goes, given the run's temporary folder."""
        return self.record or folder / f"{Path(self.simulation.name).stem}_run"

    def checkpoint(self, folder: Path) -> Path:
        """Return the file from which the law is exported."""
        return Path(self.settings.checkpoint or folder / "checkpoint.json")

    def commands(self, folder: Path, **plant_parameters: Any) -> dict[str, list[str]]:
        """Write the programs' files into `folder`, and return each program's command line.

        They are to be ended in this order. The controller is given nothing of the plant.
        """
        config = folder / "settings.yaml"
        kept = {"checkpoint": str(self.checkpoint(folder))} if self.law else {}
        _write(config, self.settings.model_dump(exclude_none=True) | kept)
        parameters = {
            "arslo_controller": {"config": str(config), "startup_time": STARTUP_TIME},
            "plant_sim": self._plant_parameters(folder) | plant_parameters,
        }
        if self.is_recorded:
            parameters["recorder"] = {"config": str(config), "output": str(self.bag(folder))}
        commands = {}
        for program, values in parameters.items():
            path = folder / f"{program}.yaml"
            _write(path, {"/**": {"ros__parameters": values}})
            commands[program] = [*command_line(program), "--ros-args", "--params-file", str(path)]
        own_topics = STATE_TOPIC, command_topic(self.simulation.plant)
        for own, topic in zip(own_topics, self.topics, strict=True):
            commands["plant_sim"] += ["-r", f"{own}:={topic}"]
        return commands

    def _plant_parameters(self, folder: Path) -> dict[str, Any]:
        overrides = dict(self.simulation.overrides)
        if "waypoints" in overrides:  # too many for a parameter
            np.save(folder / "waypoints.npy", overrides["waypoints"])
            overrides["waypoints"] = str(folder / "waypoints.npy")
        reference: dict[str, Any] = {
            "setpoint": self.settings.setpoint,
            "state_order": wiring(self.simulation.plant, self.settings.model_dump())[0],
        }
        if self.simulation.job:
            ordered = PlantOrder(self.simulation.plant, self.settings).settings()
            reference = {"setpoint": ordered.setpoint}
        return {
            **overrides,
            **(reference if self.simulation.motion.moves else {}),
            "plant": self.simulation.name,
            "seed": self.simulation.seed,
            "steps": self.steps,
            "realtime": self.realtime,
            "recorded": self.is_recorded,
        }


def plant_for(config: str | None) -> str:
    """Return the plant to simulate when none is named: a robot's own rough model, if it has one."""
    return config if config and has_rough_model(read_mapping(config)) else "cartpole"


def plan_run(
    plant: str,
    *,
    config: str | None = None,
    rho_bar: float | None = None,
    seed: int | None = None,
    steps: int | None = None,
    realtime: bool = False,
    record: str | None = None,
    move: bool | None = None,
    imperfections: Mapping[str, Any] | None = None,
    job: str | None = None,
    job_topic: str | None = None,
) -> SimRun:
    """Check a simulation before any process starts. Raises SettingsError.

    `config` overlays the plant's default settings, and `rho_bar` and `seed` overlay both.
    `job` is a CSV file or a bag with an arm's trajectories.
    """
    if job_topic and not job:
        raise SettingsError("--job-topic: give the bag too, with --job")
    if steps is not None and not 0 <= steps < 2**63:
        raise SettingsError(f"steps: give a count, or 0 for no end, but got {steps}")
    overlay = read_mapping(config) if config else {}
    if config:
        overlay, implied = fit_to_world(plant, overlay, config)
        imperfections = {**(imperfections or {}), **implied}
    given = {"rho_bar": rho_bar, "seed": seed}
    overlay |= {key: value for key, value in given.items() if value is not None}
    fitted = fitted_overrides(plant, overlay, config, {"move": move, **(imperfections or {})})
    simulation = Simulation(plant, seed=seed or 0, **fitted)
    settings = controller_settings(simulation, overlay, config)
    if settings.shadow:
        raise SettingsError(f"{config or plant}: shadow: nothing would drive the plant; remove it")
    usual_steps = simulation.options.steps
    warnings = list[str]()
    if plant == config:
        warnings.append(
            "K0 is already optimal for rough_a and rough_b, so add an imperfection, such as "
            "--delay 2"
        )
    if simulation.job:
        simulation, usual_steps, warnings = _at_its_job(simulation, settings, job, job_topic)
    elif job:
        refuse_arm_options(["job"])
    options = simulation.options
    overrides = simulation.overrides | {"period": settings.period}
    if steps is None:
        steps = round(REALTIME_SECONDS / settings.period) if realtime else usual_steps
    if options.move and options.move_at is None and steps and not simulation.job:
        overrides["move_at"] = steps // 5
    simulation = Simulation(plant, seed=settings.seed, **overrides)
    settings = _for_simulation(controller_settings(simulation, overlay, config), realtime)
    bag = _new_folder(record) if record else None
    return SimRun(simulation, settings, steps, realtime, bag, warnings=tuple(warnings))


def _at_its_job(
    simulation: Simulation, settings: Settings, job: str | None, topic: str | None
) -> Rehearsal:
    waypoints = None
    warnings = list[str]()
    if job:
        from arslo_ros.launching.job_file import read_job  # the readers are slow to import

        if simulation.overrides.get("move") is False:
            raise SettingsError("--job: with --no-move there is no job; leave one out")
        plant = simulation.plant
        rows, warnings = read_job(
            job, topic, plant.joints, plant.state[: plant.inputs], settings.period
        )
        waypoints = rows.tolist()
    found = arm_rehearsal(simulation, settings, waypoints)
    return found._replace(warnings=warnings + found.warnings)


def _for_simulation(settings: Settings, realtime: bool) -> Settings:
    state, command = _topics(settings)
    types = {state: "sensor_msgs/msg/JointState", command: "std_msgs/msg/Float64MultiArray"}
    timeout = settings.state_timeout if realtime else _LOCKSTEP_TIMEOUT
    return settings.model_copy(update={"topic_types": types, "state_timeout": timeout})


def _topics(settings: Settings) -> tuple[str, str]:
    return SignalPath.parse(settings.state[0]).topic, SignalPath.parse(settings.command[0]).topic


def _new_folder(name: str) -> Path:
    path = Path(name).expanduser().absolute()
    if path.exists():
        raise SettingsError(f"record: {name} exists already; name a new folder")
    return path


def _write(path: Path, values: Mapping[str, Any]) -> None:
    # JSON is YAML in which all text is quoted, so that a file called `1e3` or `on` stays a name.
    path.write_text(json.dumps(values, ensure_ascii=False), encoding="utf-8")
