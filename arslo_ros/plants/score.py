"""Scores a run as it comes in, beside K0 on the same disturbances and beside the optimum.

Costs are of the true state's distance from the reference, and of the command's from the one that
holds the reference's pose at rest; for an arm, from today's feed-forward. In lockstep many steps
pass during a solve, so the regret is higher than in the library.
"""

import math
from contextlib import suppress

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.plants.arms.today import todays_feed_forward
from arslo_ros.plants.arms.tool import ToolErrors, tool_errors
from arslo_ros.plants.defaults import signals
from arslo_ros.plants.judge import Judge, initial_law, run, step_costs
from arslo_ros.plants.motion import holding_commands
from arslo_ros.plants.ordering import PlantOrder
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.model import Settings

__all__ = ["Score"]


class Score:
    """The true states and the commands of a run, in the plant's order, and what they cost.

    Errors are from the reference. Where no linear model about the setpoint gives the plant's
    optimum, all that needs one is None or NaN.
    """

    def __init__(self, simulation: Simulation, settings: Settings) -> None:
        self._order = PlantOrder(simulation.plant, settings)
        self.settings = self._order.settings()
        self._twin = simulation.again()
        self.motion = simulation.motion
        self._initial_law = initial_law(self._twin, self.settings)
        self._forward = todays_feed_forward(self.settings) if settings.is_arm else None
        self._stages = {0: simulation.again()}  # the plant as it is from each of these steps on
        if change_at := simulation.options.change_at:
            self._stages[change_at] = simulation.again(change_at=0)
        self._judges = {start: self._judge(stage) for start, stage in self._stages.items()}
        self.state_names = [name.partition(":")[2] for name in signals(simulation.plant)["state"]]
        # A row a step: state, command, the state under K0, and the three costs.
        self._table = np.empty((0, 2 * self.settings.n + settings.m + 3))
        self.steps = 0

    def add(self, rows: Array) -> None:
        """Take the next steps: in each row the state, then the command."""
        for part in np.split(rows, [max(start - self.steps, 0) for start in self._judges]):
            if len(part):
                self._add(part)

    @property
    def rows(self) -> Array:
        """All that was added."""
        return self._table[: self.steps, : self.settings.n + self.settings.m]

    @property
    def initial_states(self) -> Array:
        """The states under K0 alone; NaN from where they diverge."""
        return self._table[: self.steps, -3 - self.settings.n : -3]

    @property
    def references(self) -> Array:
        """The state that was asked for at each step."""
        return self.settings.setpoint + self.motion.offsets(np.arange(self.steps))

    @property
    def costs(self) -> Array:
        """A row a step: the run's cost, K0's, and the optimum's expected cost."""
        return self._table[: self.steps, -3:]

    def mean_costs(self, steps: int) -> Array:
        """Return the means of `costs` over the last `steps`; NaN before the first."""
        return self.costs[-max(steps, 1) :].mean(axis=0) if self.steps else np.full(3, math.nan)

    def final_costs(self) -> Array:
        """Return the means of `costs` over the last quarter of the run."""
        return self.mean_costs(self.steps // 4)

    def final_cost_over_initial(self) -> float:
        """Return the cost of the last quarter of the run over K0's; NaN where that says nothing."""
        cost, initial, _ = self.final_costs()
        return float(cost / initial) if 0 < initial < math.inf else math.nan

    def tool_errors(self, last: int | None = None) -> tuple[ToolErrors, ToolErrors]:
        """Return an arm's errors, and those under today's controller; in all or the last steps."""
        chain, joints = self._twin.arm.sizes.chain, self.settings.m
        steps = np.arange(max(self.steps - (last or self.steps), 0), self.steps)
        wanted = (self.settings.setpoint + self.motion.offsets(steps))[:, :joints]
        own, today = (
            tool_errors(chain, self.settings.period, states[steps, :joints], wanted)
            for states in (self.rows, self.initial_states)
        )
        return own, today

    def cost_ratio(self, gain: Array, step: int) -> float | None:
        """Return J(K)/J* of a gain of the controller's, on the plant as it was at `step`."""
        judge = self._judge_at(step)
        return judge.cost_ratio(self._order.gain(gain)) if judge else None

    def regret(self) -> float | None:
        """Return Σ (u − K*x)ᵀ Ψ* (u − K*x), with the optimal gain of each step's plant."""
        states, commands = np.hsplit(self.rows, [self.settings.n])
        total = 0.0
        ends = [*list(self._judges)[1:], self.steps]
        for (start, judge), end in zip(self._judges.items(), ends, strict=True):
            if judge is None:
                return None
            total += judge.step_regrets(states[:end], commands[:end])[start:].sum()
        return float(total)

    def _add(self, rows: Array) -> None:
        judge = self._judge_at(self.steps)
        steps = self.steps + np.arange(len(rows))
        trim = judge.model.trim if judge else self._holding(steps)
        offsets = self.motion.offsets(steps)
        states, commands = np.hsplit(rows, [self.settings.n])
        twin_states, twin_commands = self._run_twin(len(rows))
        twin_costs = step_costs(self.settings, trim, twin_states - offsets, twin_commands)
        part = np.column_stack(
            (
                rows,
                twin_states,
                step_costs(self.settings, trim, states - offsets, commands),
                np.nan_to_num(twin_costs, nan=math.inf),
                np.full(len(rows), judge.optimal_cost if judge else math.nan),
            )
        )
        end = self.steps + len(part)
        if end > len(self._table):
            self._table = np.resize(self._table, (2 * end, part.shape[1]))
        self._table[self.steps : end], self.steps = part, end

    def _holding(self, steps: Array) -> Array:
        """The commands from which effort is counted, where there is no judge."""
        if self._forward:
            references = self.settings.setpoint + self.motion.offsets(steps)
            return np.array([self._forward(reference) for reference in references])
        stage = self._stages[self._stage_at(self.steps)]
        if stage.options.is_ideal:  # no command holds it
            return np.array(self.settings.trim)
        return holding_commands(stage.plant, self.motion, np.array(self.settings.setpoint), steps)

    def _run_twin(self, steps: int) -> tuple[Array, Array]:
        if not self._twin.has_diverged():
            with np.errstate(all="ignore"):
                states, commands = run(self._twin, self._initial_law, steps)
            if not self._twin.has_diverged():
                return states, commands
        n, m = self.settings.n, self.settings.m
        return np.full((steps, n), math.nan), np.full((steps, m), math.nan)

    def _judge(self, simulation: Simulation) -> Judge | None:
        with suppress(SolveError, np.linalg.LinAlgError):
            return Judge(simulation, self.settings)
        return None

    def _judge_at(self, step: int) -> Judge | None:
        return self._judges[self._stage_at(step)]

    def _stage_at(self, step: int) -> int:
        return max(start for start in self._stages if start <= step)
