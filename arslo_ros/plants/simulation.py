"""A plant as a controller meets it: late commands, gusts, poor and lost readings, a change."""

from collections import deque
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import MissingExtraError, SettingsError
from arslo_ros.plants.arms.job import Job
from arslo_ros.plants.catalog import LINEAR_PLANTS
from arslo_ros.plants.gazebo.plant import GazeboPlant
from arslo_ros.plants.gusts import Gusts
from arslo_ros.plants.linear import LinearPlant
from arslo_ros.plants.motion import SineReference
from arslo_ros.plants.options import PlantOptions, plant_options, refuse_arm_options
from arslo_ros.plants.protocol import Plant
from arslo_ros.plants.sensors import Sensors

if TYPE_CHECKING:
    from arslo_ros.plants.mujoco.arm import ArmPlant

__all__ = ["Simulation"]

RUNAWAY = 1e30


class Simulation:
    """Runs `plant`: a shipped name, an MJCF, URDF or SDF file, or a plant file.

    `overrides` are keys of `PlantOptions`. A seed fixes the disturbances, whatever the commands
    and the imperfections are. Raises SettingsError, or MissingExtraError without MuJoCo or
    Gazebo.

    Attributes:
        job: The `motion` of an arm, which also says when it carries its payload; else None.
    """

    def __init__(self, plant: str = "cartpole", *, seed: int = 0, **overrides: Any) -> None:
        if not 0 <= seed < 2**63:
            raise SettingsError(f"seed: must be from 0 to 2⁶³ − 1, but got {seed}")
        self.name = plant
        self.seed = seed
        self.overrides = {key: value for key, value in overrides.items() if value is not None}
        self.options = plant_options(plant, **self.overrides)
        # The extra word keeps these streams apart from those of a controller with the same seed.
        streams = np.random.SeedSequence([seed, 0x706C616E]).spawn(5)
        disturbances, sensor, self._network, weather, goals = map(np.random.default_rng, streams)
        try:
            self.plant = _build(self.options, disturbances)
            self._sensors = Sensors(self.options, self.plant, sensor)
            self._gusts = Gusts(self.options, self.plant, weather)
            self.job: Job | None = None
            if self.options.interface:
                self.job = Job(self.options, self.plant, self.arm.sizes, goals)
            self.motion = self.job or SineReference(self.options, self.plant)
        except SettingsError as error:
            raise SettingsError(f"{plant}: {error}") from None
        self.sensor_noise = self._sensors.noise
        self.steps = 0
        self.command = np.zeros(self.plant.inputs)  # the last one sent
        if not self.options.is_ideal:  # a machine is taken over running: a quadrotor would drop
            self.command = self.plant.holding(self.plant.state)
        self._in_flight = deque([self.command] * self.options.delay)
        self._change_if_due()

    @property
    def arm(self) -> "ArmPlant":
        """The plant, for a simulation whose options have an `interface`."""
        return cast("ArmPlant", self.plant)

    def again(self, **overrides: Any) -> "Simulation":
        """Return the same simulation at its start, with the same disturbances to come."""
        return Simulation(self.name, seed=self.seed, **self.overrides | overrides)

    def prepare(self) -> None:
        """Do now what would make the first step a slow one."""
        if isinstance(self.plant, GazeboPlant):
            self.plant.start()

    def measure(self) -> Array | None:
        """Return what the sensors read, or None if this message is lost. The first never is."""
        reading = self._sensors.read(self.plant.state)
        lost = self.options.drop and self._network.random() < self.options.drop
        return None if lost and self.steps else reading

    def advance(self, command: Array, push: Array | None = None) -> None:
        """Send `command`, and let one period pass. `push` adds to the gusts."""
        self.command = np.array(command, dtype=float)
        self._in_flight.append(self.command)
        forces = self._gusts.blow()
        if push is not None:
            forces = push if forces is None else forces + push
        if self.job:
            self.arm.carry(self.options.payload * self.job.load(self.steps))
        self.plant.advance(self._in_flight.popleft(), forces)
        self.steps += 1
        self._change_if_due()

    def has_diverged(self) -> bool:
        """Whether the state has left every range that could mean something."""
        return not np.abs(self.plant.state).max() < RUNAWAY

    def _change_if_due(self) -> None:
        if self.steps == self.options.change_at:
            self.plant.change(self.options.motor_strength, self.options.load)


def _build(options: PlantOptions, random: np.random.Generator) -> Plant:
    if not options.interface:
        refuse_arm_options(options.model_fields_set)
    if options.model is None or options.model in LINEAR_PLANTS:
        return LinearPlant(options, random)
    if options.is_gazebo:
        return GazeboPlant(options, random)
    if options.joints:
        raise SettingsError("joints: a MuJoCo model names its own joints; leave the key out")
    try:
        from arslo_ros.plants.mujoco.arm import ArmPlant
        from arslo_ros.plants.mujoco.plant import MujocoPlant
    except ModuleNotFoundError as error:
        if error.name != "mujoco":
            raise
        raise MissingExtraError(
            "this plant needs MuJoCo. Install it with `pip install mujoco`, or in the checkout "
            "with `pip install '.[mujoco]'`."
        ) from None
    return (ArmPlant if options.interface else MujocoPlant)(options, random)
