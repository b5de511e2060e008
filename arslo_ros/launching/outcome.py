"""What is known of a simulation: the plant's score, and what the controller has said."""

import math
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.checkpoints.file import Checkpoint
from arslo_ros.launching.not_learned import why_nothing_was_learned
from arslo_ros.launching.sim_programs import SimRun
from arslo_ros.learning.events import Event
from arslo_ros.plants.score import Score

__all__ = ["SimOutcome"]


class SimOutcome:
    """Grows while the simulation runs. Times are those at which the controller published."""

    def __init__(self, run: SimRun) -> None:
        self.run = run
        self.score = Score(run.simulation, run.settings)
        self.events: list[Event] = []
        self.updates = 0
        self.warmup_steps: int | None = None
        self.interrupted = False
        self.failure: str | None = None
        self._event_times: list[int] = []
        self._gains = [(0, np.array(run.settings.initial_gain))]
        self._announced = self._gains[0]  # by the last event that had one

    def add_event(self, time: int, event: Event) -> None:
        """Note an event, and the gain that it puts into use."""
        if event.details.get("action") == "setpoint":  # a moving reference has one a step
            return
        if event.details.get("gain") is not None:
            self._announced = time, np.array(event.details["gain"])
        self.events.append(event)
        self._event_times.append(time)

    def add_gain(self, time: int, gain: Array) -> None:
        """Note the gain that is in use from `time` on."""
        self._gains.append((time, gain))

    def close(self) -> None:
        """End the run at its last step, or at the controller's stop: the rest is a fall."""
        self._forget_the_ending()
        if self.phase == "stopped":
            stop = [event for event in self.events if event.kind == "phase"][-1]
            self.score.steps = min(self.score.steps, self.plant_step(stop) + 1)
            self.failure = f"the controller stopped at step {stop.step}: {stop.reason}"

    def _forget_the_ending(self) -> None:
        """Drop the last interruption, and its return to K0: the end of the run caused them."""
        actions = [event.details.get("action") for event in self.events]
        if "interrupt" not in actions:
            return
        last = len(actions) - 1 - actions[::-1].index("interrupt")
        if last and self.events[last].step == self.events[-1].step:
            del self.events[last:], self._event_times[last:]
            # A gain is published just before the events that explain it.
            self._gains = [entry for entry in self._gains if entry[0] <= self._event_times[-1]]

    @property
    def gain(self) -> Array:
        """The gain in use, for u = K x."""
        if self.phase in ("fallback", "stopped"):  # these change the gain with no word of it
            return self._gains[-1][1]
        return max(self._gains[-1], self._announced, key=lambda entry: entry[0])[1]

    @property
    def margins(self) -> dict[str, float | None] | None:
        """The last margins reported; after a roll-back, those of the gain that came back."""
        known: dict[tuple[float, ...], Any] = {}
        in_use: tuple[float, ...] = ()  # by column, less any history that is all zero
        for event in self.events:
            if event.details.get("gain") is not None:
                in_use = tuple(np.trim_zeros(np.ravel(event.details["gain"], order="F"), "b"))
            if event.details.get("margins") and event.kind != "refused":
                known[in_use] = event.details["margins"]
        margins = known.get(in_use)
        return {name: _finite(value) for name, value in margins.items()} if margins else None

    @property
    def phase(self) -> str:
        """The controller's phase."""
        changes = [event.details["phase"] for event in self.events if event.kind == "phase"]
        return changes[-1] if changes else "learning" if self.warmup_steps == 0 else "warmup"

    def plant_step(self, event: Event) -> int:
        """Return the plant's step at an event; with lost messages, to within their scatter."""
        restored = [e.details["checkpoint"] for e in self.events[:3] if "checkpoint" in e.details]
        first = Checkpoint.from_json(restored[0]).steps if restored else 0
        return max(round((event.step - first) / (1 - self.run.simulation.options.drop)), 0)

    def summary(self) -> dict[str, Any]:
        """Return the result as JSON values. What is infinite or unknown is None."""
        score = self.score
        half = (self.score.steps + 1) // 2
        cost, initial_cost, optimal_cost = score.mean_costs(half)
        figures = {
            "cost_ratio": score.cost_ratio(self.gain, score.steps),
            "initial_cost_ratio": score.cost_ratio(
                np.array(self.run.settings.initial_gain), score.steps
            ),
            "regret": score.regret(),
            "cost": cost,
            "initial_cost": initial_cost,
            "optimal_cost": optimal_cost,
            "final_cost_over_initial": score.final_cost_over_initial(),
        }
        errors = np.abs(score.rows[:, : score.settings.n] - score.references)
        result = {
            "plant": self.run.simulation.name,
            "seed": self.run.simulation.seed,
            "steps": score.steps,
            "phase": self.phase,
            "gain": self.gain.tolist(),
            "warmup_steps": self.warmup_steps,
            "updates": self.updates,
            "rollbacks": sum(event.kind == "rolled_back" for event in self.events),
            **{key: _finite(value) for key, value in figures.items()},
            "moving": score.motion.moves,
            "margins": self.margins,
            "peak_state": errors.max(axis=0, initial=0.0).tolist(),
            "warnings": self.warnings(),
            "not_learned": self.why_nothing_was_learned(),
        }
        return result | self._of_an_arm() if self.run.simulation.job else result

    def why_nothing_was_learned(self) -> str | None:
        """Give the cause and the cure, if no new gain or model has outlived its trial."""
        return why_nothing_was_learned(self.run, self.events, self.updates, self.score.steps)

    def _of_an_arm(self) -> dict[str, Any]:
        errors: list[Any] = [None, None]
        if self.score.steps:
            errors = [
                {key: _finite(value) for key, value in error.figures._asdict().items()}
                for error in self.score.tool_errors()
            ]
        return {
            "interface": self.run.simulation.options.interface,
            "payload": self.run.simulation.options.payload,
            "tool_error": errors[0],
            "initial_tool_error": errors[1],
            "checkpoint": self.run.settings.checkpoint,
        }

    def warnings(self) -> list[str]:
        """List the controller's warnings, failed solves, changes of plant, fallbacks and stops."""
        return [
            f"step {event.step}: {event.reason}"
            for event in self.events
            if event.kind in ("warning", "failed", "changed")
            or event.details.get("phase") in ("fallback", "stopped")
        ]


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
