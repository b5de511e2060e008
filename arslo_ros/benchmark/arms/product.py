"""Arslo as its owner would run it: the file that `arslo init` drafts, with no edit."""

from pathlib import Path
from typing import Any

import numpy as np

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.benchmark.arms.trial import ArmTestbed, Law, Stopped
from arslo_ros.drafting.draft import make_draft
from arslo_ros.drafting.request import Request
from arslo_ros.drafting.writing.configuration import configuration_text
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.learner import Learner
from arslo_ros.learning.tuning import Tuning
from arslo_ros.settings.model import LearnerSettings

__all__ = ["PRODUCTS", "drafted", "product_law"]

PRODUCTS = ("arslo", "arslo_ahead", "arslo_model_only")
ACCEPTED_ERROR = 0.001  # rad, as `--error`
AHEAD = 0.15  # seconds of the path that `arslo_ahead` is given


class _NoFeedback:
    """A tuning that never proposes a gain and adds no noise."""

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning

    def __getattr__(self, name: str) -> Any:
        return getattr(self._tuning, name)

    def is_due(self, statistics: Statistics) -> bool:
        return False

    def noise_factor(self, statistics: Statistics) -> Array:
        return 0 * self._tuning.noise_factor(statistics)


class _ModelOnly(Arslo):
    """Learns the arm's feed-forward as usual, and keeps today's feedback."""

    def _learner_for(self, settings: LearnerSettings) -> Learner:
        learner = super()._learner_for(settings)
        silent: Any = _NoFeedback(learner.tuning)
        learner.tuning = silent
        return learner


def drafted(trial: ArmTestbed) -> Path:
    """Write the configuration beside the trial's URDF, from what the arm's owner knows."""
    spec = trial.spec
    request = Request(
        joints=trial.arm.joints,
        interface=spec.interface,
        period=spec.period,
        pose=spec.home,
        error=[ACCEPTED_ERROR],
        effort_limit=spec.effort,
        kp=None if spec.interface == "position" else spec.kp,
        kd=spec.kd if spec.interface == "effort" else None,
        acceleration_limit=[spec.acceleration_limit] if spec.acceleration_limit else None,
        jerk_limit=[spec.jerk_limit] if spec.jerk_limit else None,
        gravity_compensated=spec.gravity_compensated if spec.interface == "effort" else None,
    )
    text = configuration_text(make_draft(trial.arm.robot, request), trial.arm.name, trial.urdf.name)
    path = trial.urdf.with_suffix(".yaml")
    path.write_text(text, encoding="utf-8")
    return path


def product_law(trial: ArmTestbed, method: str) -> Law:
    """Return one of `PRODUCTS`. All but `arslo_ahead` are told only each step's setpoint."""
    kind = _ModelOnly if method == "arslo_model_only" else Arslo
    controller = kind.from_file(drafted(trial), seed=trial.seed)
    reference = trial.reference
    rates = np.hstack((trial.v, trial.a))
    rows = round(AHEAD / trial.spec.period) + 1

    def law(step: int, state: Array) -> Array:
        if method == "arslo_ahead":
            controller.follow(reference[step], rates[step], reference[step + 1 : step + 1 + rows])
        else:
            controller.setpoint = reference[step]
        command = controller.step(state)
        if controller.phase == "stopped":
            raise Stopped(controller.status()["warnings"][0].partition(": ")[2])
        return command

    return law
