"""Each sample, measured from what was asked of the machine."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.controller.tracking import quadratic_form
from arslo_ros.arrays import Array

__all__ = ["Deviations", "Rows"]

_BLOCK = 4096


class Rows(NamedTuple):
    """Consecutive samples."""

    sample: Array  # the index of each
    time: Array
    step: Array  # the controller's count, if the samples are its own
    x: Array
    u: Array
    setpoint: Array
    reference: Array  # the same, but on the way to a jump and after a start
    error: Array  # x from the reference
    effort: Array  # u from the command that holds the reference


class Deviations:
    """`holding` is the command that keeps the setpoint on the identified plant, if that is known.

    Attributes:
        settings: The recorded controller's, or else those that were given.
        has_costs: Whether `costs` means anything.
    """

    def __init__(self, findings: Findings, holding: Array | None) -> None:
        self._findings, request, log = findings, findings.request, findings.log
        self.settings = log.settings if log else request.settings
        self.has_costs = request.has_costs or log is not None
        weights = request.settings if request.has_costs else self.settings
        self._Q, self._R = np.array(weights.state_cost), np.array(weights.input_cost)
        self._follows_model = findings.tracking is not None and not findings.doubts
        if holding is None:
            holding = self._usual_command() if log else np.array(self.settings.trim)
        self._holding = holding

    def __iter__(self) -> Iterator[Rows]:
        return self.between(0, len(self._findings.samples))

    def between(self, start: int, stop: int) -> Iterator[Rows]:
        """Yield the samples from `start` up to `stop`, a block at a time."""
        for first in range(start, stop, _BLOCK):
            yield self._rows(first, min(first + _BLOCK, stop))

    def costs(self, error: Array, effort: Array) -> Array:
        """Return the cost of each row."""
        return (quadratic_form(error, self._Q) + quadratic_form(effort, self._R))[:, 0]

    def _rows(self, start: int, stop: int) -> Rows:
        findings, log = self._findings, self._findings.log
        time, _, x, u = findings.samples.block(start, stop)
        index = start + np.arange(len(time))
        setpoint, holding = np.broadcast_to(self.settings.setpoint, x.shape), self._holding
        if log and log.setpoints:
            setpoint = log.setpoints.block(start, stop).x
        reference = log.references.block(start, stop).x if log and log.references else setpoint
        if findings.tracking and self._follows_model:
            holding = findings.tracking.ideal(index).command
        error = x - reference
        if log:  # as the controller takes them
            angles = self.settings.angles
            error[:, angles] = (error[:, angles] + math.pi) % math.tau - math.pi
        step = log.steps_at(time) if log else index
        # What an arm's reference needs is its own model's to say, so only its errors cost.
        effort = 0 * u if log and self.settings.is_arm else u - holding
        return Rows(index, time, step, x, u, setpoint, reference, error, effort)

    def _usual_command(self) -> Array:
        """With no model to tell it, the mean command toward the end is what holds the machine."""
        samples = self._findings.samples
        start = len(samples) - max(len(samples) // 4, 1)
        blocks = (samples.block(i, i + _BLOCK) for i in range(start, len(samples), _BLOCK))
        return np.sum([block.u.sum(axis=0) for block in blocks], axis=0) / (len(samples) - start)
