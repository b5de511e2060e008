"""Every setting, once: its type, default, bounds and meaning."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from typing_extensions import Self

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.settings.document import plain_key
from arslo_ros.settings.messages import explain, refuse_unknown_keys
from arslo_ros.settings.rules.arm import is_arm, watched_topic
from arslo_ros.settings.rules.command_range import range_of
from arslo_ros.settings.rules.decimation import decimation_of
from arslo_ros.settings.rules.normalise import MAX_HISTORY, normalise_learner, normalise_signals
from arslo_ros.settings.rules.state_range import breach, state_range_of
from arslo_ros.settings.rules.trajectories import normalise_trajectories
from arslo_ros.settings.shapes import filled

__all__ = ["LearnerSettings", "Settings"]

Vector = list[float]
Matrix = list[list[float]]
Limits = list[float | None]
Positive = Annotated[float, Field(gt=0)]


class LearnerSettings(BaseModel):
    """The settings of the learning loop. Vectors and matrices are held in their full shape."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    period: Positive = Field(1.0, description="Seconds between commands.")
    initial_gain: Matrix = Field(
        description="K0, with one row per input and one column per state, for u = K x (the "
        "negative of python-control's and MATLAB's gain). It must stabilise the plant. Columns "
        "for u₋₁, x₋₁, u₋₂, ... may follow, as in a learned gain."
    )
    initial_ki: Vector | None = Field(
        None,
        description="The integral gain of today's PI or PID, for each command: u = −ki·∫e dt. The "
        "error is that of the command's joint, or of its own signal. It acts as long as K0 does.",
    )
    interface: Literal["effort", "velocity", "position"] = Field(
        "effort",
        description="What an arm's drives take. Before learning, a position command is the "
        "reference, and a velocity command is the reference's velocity, plus K0's feedback in "
        "both cases. For any machine that is not an arm, leave it at effort.",
    )
    urdf: str | None = Field(
        None,
        description="An arm's URDF, from which its feed-forward is learned; it needs Pinocchio. "
        "On an effort interface, the URDF's gravity is part of the command from the first step. A "
        "relative path starts at the configuration's folder.",
    )
    joints: list[str] = Field(
        [],
        description="The URDF's joints, in the order of the commands. By default, the joints that "
        "are named in state; in the library, all joints that move.",
    )
    gravity_compensated: bool = Field(
        False,
        description="The drives carry the robot's weight themselves, as Franka's do. No gravity is "
        "then added to an effort, and `arslo sim` rehearses with none.",
    )
    state_cost: Matrix = Field(
        description="Q: a scalar, a diagonal or a matrix. Some weights may be 0."
    )
    input_cost: Matrix = Field(description="R: a scalar, a diagonal or a matrix.")
    excitation: Vector = Field(
        [1.0], description="Largest standard deviation of the noise, in input units."
    )
    input_limit: Limits | None = Field(None, description="Commands are clipped to ± this.")
    input_min: Limits | None = Field(
        None, description="The lowest command. Where input_limit is tighter, that applies."
    )
    input_max: Limits | None = Field(
        None, description="The highest command. Where input_limit is tighter, that applies."
    )
    input_rate_limit: Limits | None = Field(
        None, description="Largest change of a command, in input units per second."
    )
    input_acceleration_limit: Limits | None = Field(
        None, description="Largest second derivative of a command, in input units per second²."
    )
    input_jerk_limit: Limits | None = Field(
        None, description="Largest third derivative of a command, in input units per second³."
    )
    state_limit: Limits | None = Field(
        None,
        description="Largest distance of each state from the reference. At 80% of it, the noise "
        "and any trial end. At 90%, K0 takes over for a while. If it is exceeded, the controller "
        "stops. If any limit is given, the first new gain waits for 7 s or 350 steps, whichever "
        "is longer.",
    )
    state_min: Limits | None = Field(
        None,
        description="The lowest value of each state. A setpoint under it is refused, and a state "
        "under it stops the controller.",
    )
    state_max: Limits | None = Field(
        None,
        description="The highest value of each state. A setpoint over it is refused, and a state "
        "over it stops the controller.",
    )
    setpoint: Vector = Field([0.0], description="The state to hold.")
    trim: Vector = Field(
        [0.0],
        description="Constant added to K0's command, such as a known gravity torque. "
        "Unless given, the allowed command nearest 0.",
    )
    safe_command: Vector = Field(
        [0.0],
        description="The effort that is sent whenever control ends. Unless given, the allowed "
        "command nearest 0. On a velocity interface the safe command is 0, and on a position "
        "interface the arm stays where it is.",
    )
    safe_holding: bool = Field(
        False,
        description="In place of safe_command, send the learned command that holds the reference "
        "at rest; until one is learned, trim. It has no feedback.",
    )
    auto_resume: bool = Field(
        True,
        description="False keeps the safe command until a person calls resume: after a break in "
        "control, drives that were off, a stuck sensor, or a restart from a checkpoint.",
    )
    approve_gains: bool = Field(
        False, description="Each new gain waits for a person's approval before its trial."
    )
    screening: bool = Field(
        True,
        description="Detect outliers, pushes, stuck sensors and commands that have no effect, and "
        "do not learn from them. A state that jumps past a limit is first taken for an outlier, "
        "so the stop comes up to 3 steps late. Practical tuning only.",
    )
    angles: list[int] = Field(
        [],
        description="States that wrap at ±π, by index from 0 or by signal. The node adds "
        "roll, pitch and yaw.",
    )
    positions: list[int] = Field(
        [],
        description="The states that are joints' positions, by index from 0 or by signal. Unless "
        "given, the node takes each JOINT.position that has a JOINT.velocity.",
    )
    velocities: list[int] = Field([], description="Those joints' velocities, in the same order.")
    algorithm: Literal["arslo_plus", "arslo"] = Field(
        "arslo_plus",
        description="The paper's ARSLO⁺(ρ̄), or its ARSLO, which is treated as ρ̄ = 8 with β = 1.",
    )
    rho_bar: float = Field(
        2.0,
        ge=0,
        lt=8,
        description="ρ̄, in [0, 8): a larger value gives smaller, more frequent updates.",
    )
    optimism: float = Field(
        1.0,
        ge=0,
        le=100,
        description="A factor on the optimism μ. 0 turns it off, which leaves certainty "
        "equivalence with the same checks and trials. The paper's guarantees are for 1.",
    )
    tuning: Literal["practical", "scaled", "theory"] = Field(
        "practical",
        description="practical is for real machines. scaled is the paper's algorithm with smaller "
        "constants, and theory is exactly the paper's.",
    )
    history: Literal["auto"] | int = Field(
        "auto",
        description=f"Past inputs and measurements in the state: a count up to {MAX_HISTORY}, or "
        "auto, for as many as the data need, up to 16 and fewer on a large plant. 0 turns it off. "
        "Only the practical tuning uses history. With auto and a state_limit, a loop of 400 Hz or "
        "more is learned from the means of several steps.",
    )
    certificate: Literal["sampled", "robust"] = Field(
        "sampled",
        description="Before its trial, a gain is checked on plants drawn from the posterior; "
        "robust adds the worst plant of the confidence set, and learns more slowly.",
    )
    stability_margin: float | None = Field(
        None,
        ge=0,
        lt=2,
        description="The disk margin that a new gain keeps at each input, on the model; 0 turns "
        "it off. The default is 0.35, which allows a factor 1.42 in gain or 20° in phase. While "
        "the model has no history, the default is 0.3. If there is no `state_limit` either, it "
        "shrinks as data come in, so that the gain can reach the optimum. A gain on the way to "
        "the optimum may have as little as half of the margin.",
    )
    partial_steps: bool = Field(
        True,
        description="Let warm-up leave K0 before the model's optimal gain passes the certificate. "
        "Either way, each change of the gain is limited in size and runs on trial.",
    )
    solver: Literal["fast", "clarabel"] = Field(
        "fast",
        description="The SDP solver. fast is the package's own, with Clarabel as a last "
        "resort; clarabel uses only Clarabel.",
    )
    seed: int = Field(
        0, ge=0, lt=2**63, description="Seed of the noise and of the certificate's random plants."
    )
    delta: float = Field(
        0.05, gt=0, lt=1 / 3, description="δ, in (0, 1/3): the confidence sets' failure rate."
    )
    noise_std: Positive | None = Field(
        None,
        description="Theory tuning: σ, the standard deviation of the process noise. The "
        "scaled tuning estimates it and ϑ, unless both are given.",
    )
    theta_bound: Positive | None = Field(
        None, description="Theory tuning: ϑ, a bound on the spectral norm of [A B]."
    )
    b_bound: Positive | None = Field(
        None, description="Theory tuning: a bound on the spectral norm of B; ϑ unless given."
    )
    kappa0: Positive | None = Field(
        None,
        description="Theory tuning: κ₀ of K0, which sizes the warm-up noise. Scaled tuning: a "
        "factor on that noise's deviation.",
    )
    initial_estimate: Matrix | None = Field(
        None, description="Theory and scaled tunings: Θ₀ as [A B], which replaces warm-up."
    )
    a_scale: Positive = Field(
        1.0,
        description="Theory and scaled tunings: factor on a. Any value but 1 voids the guarantee.",
    )
    p_scale: Positive = Field(
        1.0,
        description="Theory and scaled tunings: factor on p̄. Any value but 1 voids the guarantee.",
    )
    beta_scale: Positive = Field(1.0, description="Scaled tuning: factor on β.")
    unscaled: Literal["none", "a", "p", "mu", "beta", "all"] = Field(
        "none",
        description="Scaled tuning: the constant that keeps the paper's value. The constant a "
        "determines λ, c̄ and ε. With all, every constant is the paper's.",
    )

    @property
    def n(self) -> int:
        """The number of states."""
        return len(self.state_cost)

    @property
    def m(self) -> int:
        """The number of inputs."""
        return len(self.input_cost)

    @property
    def leans(self) -> bool:
        """Whether it has too few inputs for its joints, as a balancer or a drone has."""
        return self.n > 2 * self.m

    @property
    def is_arm(self) -> bool:
        """Whether it has a `urdf`, or takes positions or velocities."""
        return is_arm(vars(self))

    @property
    def decimation(self) -> int:
        """The steps whose mean makes one sample for the learner."""
        return decimation_of(vars(self), self.n)

    def largest_differences(self) -> list[Array]:
        """Return the limits on each command's first three differences, from step to step."""
        limits = self.input_rate_limit, self.input_acceleration_limit, self.input_jerk_limit
        return [
            filled(limit, self.m, np.inf) * self.period**order
            for order, limit in enumerate(limits, 1)
        ]

    def command_range(self) -> tuple[Array, Array]:
        """Return each input's lowest and highest command; ±inf where it has no bound."""
        return range_of(vars(self), self.m)

    def state_range(self) -> tuple[Array, Array]:
        """Return each state's lowest and highest value; ±inf where it has no bound."""
        return state_range_of(vars(self), self.n)

    def out_of_bounds(self, state: Array) -> str | None:
        """Describe the first component of a state or setpoint that is outside `state_range`."""
        return breach(state, *self.state_range(), self.state_name)

    def state_name(self, index: int) -> str:
        """Name a state in a message."""
        return f"state {index}"

    def input_name(self, index: int) -> str:
        """Name an input in a message."""
        return f"input {index}"

    @classmethod
    def parse(cls, values: Mapping[str, Any], source: str | None = None) -> Self:
        """Validate `values`. Raises SettingsError, which names `source`, the key and the fix."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            message = explain(error, cls.model_fields)
        raise SettingsError(f"{source}: {message}" if source else message)

    @model_validator(mode="before")
    @classmethod
    def _fill_shapes(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        refuse_unknown_keys(given, cls.model_fields)
        values = {
            key: value.item() if isinstance(value, np.generic) else value
            for key, value in given.items()
            if value is not None
        }
        for key, field in cls.model_fields.items():
            if field.is_required() and key not in values and key != "initial_gain":
                raise SettingsError(f"{key}: missing. {field.description}")
            if isinstance(values.get(key), bool) and field.annotation is not bool:
                raise SettingsError(f"{key}: cannot be true or false. {field.description}")
            if isinstance(values.get(key), str) and get_origin(field.annotation) is Literal:
                values[key] = plain_key(values[key])
        return cls._normalise(values)

    @classmethod
    def _normalise(cls, values: dict[str, Any]) -> dict[str, Any]:
        return normalise_learner(values)


class Settings(LearnerSettings):
    """A node's configuration: the learner's settings, and how it meets the robot."""

    period: float = Field(ge=1e-6, le=1e6, description="Seconds between commands.")
    state: list[str] = Field(description="The state, one topic:field per component.")
    command: list[str] = Field(description="The inputs, one topic:field each.")
    topic_types: dict[str, str] = Field(
        {}, description="Message types of topics that cannot be discovered."
    )
    # These four become initial_gain as they are parsed, and are not kept.
    initial_kp: Vector | None = Field(
        None,
        description="In place of initial_gain: each joint's stiffness, u = −kp·q − kd·q̇. With one "
        "state for each command, the proportional gain of that signal.",
    )
    initial_kd: Vector | None = Field(None, description="With initial_kp: each joint's damping.")
    rough_a: Matrix | None = Field(
        None, description="In place of initial_gain: a rough A, over one period. K0 is its LQR."
    )
    rough_b: Matrix | None = Field(None, description="With rough_a: a rough B.")
    state_timeout: Positive | None = Field(
        None,
        description="Seconds without a state before the safe command; unless given, five "
        "periods and at least 0.1.",
    )
    path_tolerance: Limits | None = Field(
        None,
        description="How far each joint's position may be from a trajectory before the trajectory "
        "is aborted. Unless given, half its state_limit. It is at most 70% of state_limit.",
    )
    goal_tolerance: Limits | None = Field(
        None,
        description="How near each joint's position must come to a trajectory's last point. "
        "Unless given, a tenth of its state_limit.",
    )
    goal_time_tolerance: Positive = Field(
        1.0, description="Seconds after a trajectory's end, by which the joints must have arrived."
    )
    trajectory_acceleration_limit: Limits | None = Field(
        None,
        description="Each joint's largest acceleration on a trajectory; a faster one is slowed. "
        "Unless given, it follows from the command's limits, or from state_limit.",
    )
    allow_nonzero_velocity_at_trajectory_end: bool = Field(
        False,
        description="Take a trajectory that ends in motion, as those of a servo stream do, and "
        "brake after its last point.",
    )
    enable: str | None = Field(
        None,
        description="A topic:field that is true, or not 0, while the drives are on. While it is "
        "off, or has not been received yet, the safe command is sent and nothing is learned.",
    )
    plugin: str | None = Field(
        None,
        description="The name of the ros2_control plugin that runs the law. The node then only "
        "learns, from that plugin's samples, and publishes no command.",
    )
    handover: str | list[str] | None = Field(
        None,
        description="The name of today's ros2_control controller, or a list of "
        "them. For chained controllers, name the first. The joints are taken at the start, and "
        "handed back on a stop. With no plugin, an exit hands them back too.",
    )
    handover_tolerance: Positive = Field(
        0.02,
        description="How far a joint may sag, in rad or m, after it is handed back to a controller "
        "that commands efforts. A hand-over that could exceed this is refused.",
    )
    listener: str | None = Field(
        None,
        description="The ros2_control controller that takes our commands; unless given, the name "
        "in the first command topic.",
    )
    controller_manager: str = Field(
        "/controller_manager",
        description="The name of ros2_control's controller manager, which switches the joints "
        "between handover and listener.",
    )
    shadow: bool = Field(
        False, description="Learn from another controller's commands, and publish none."
    )
    controller_state: str | None = Field(
        None,
        description="For an arm in shadow mode: the topic of the trajectory controller to learn "
        "from, in place of state and command. Unless given, that of handover.",
    )
    checkpoint: str | None = Field(
        None,
        description="File that keeps what was learned, and resumes it at the next start. A "
        "relative path starts at the configuration's folder.",
    )
    checkpoint_period: Positive = Field(
        10.0, description="Seconds between checkpoints, while there is something new to keep."
    )

    @property
    def timeout(self) -> float:
        """`state_timeout`, or its default."""
        return self.state_timeout or max(5 * self.period, 0.1)

    @property
    def watched(self) -> str | None:
        """The trajectory controller's topic from which an arm learns in shadow mode, if any."""
        return watched_topic(vars(self))

    def state_name(self, index: int) -> str:
        """Name a state in a message."""
        return self.state[index]

    def input_name(self, index: int) -> str:
        """Name an input in a message."""
        return self.command[index]

    @classmethod
    def _normalise(cls, values: dict[str, Any]) -> dict[str, Any]:
        values = normalise_signals(values)
        normalise_trajectories(values)
        return normalise_learner(values, len(values["state"]))

    @model_validator(mode="after")
    def _check_timeout(self) -> Self:
        if self.state_timeout is not None and self.state_timeout <= self.period:
            raise SettingsError(
                f"state_timeout: {self.state_timeout:g} s would pass between any two states; "
                f"give more than period, {self.period:g} s"
            )
        return self
