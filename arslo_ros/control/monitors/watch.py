"""All the monitors that judge a stretch of samples, and when each is due."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.findings import Finding, Kind
from arslo_ros.control.monitors import limits, oscillation
from arslo_ros.control.monitors.screening import Scene, Screening
from arslo_ros.control.monitors.stuck_sensor import REVIEW
from arslo_ros.control.monitors.timing import TimingMonitor
from arslo_ros.control.trail import Trail
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.clock import Clock
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Watch"]


@dataclass(frozen=True)
class Rules:
    """A command is large past both of these, measured from what its reference needs."""

    of_range: float = 0.125
    of_excitation: float = 4.0


RULES = Rules()


class Watch:
    """Reviews come at a steady pace. While a command or an error is large, each sample gets a look.

    Attributes:
        is_alarmed: Whether the last step's command or error may have been large.
        depth: The samples that the monitors look back.
    """

    def __init__(self, settings: LearnerSettings, clock: Clock, limit: Array) -> None:
        self._settings, self._limit, self._d = settings, limit, clock.decimation
        low, high = settings.command_range()
        least = RULES.of_excitation * np.array(settings.excitation) + 1e-100
        large = np.maximum(RULES.of_range * (high - low), least)
        self._large = np.r_[large, limits.RULES.large * limit]
        pull = np.where(np.isfinite(large), large, least)
        self._weights = (
            np.r_[pull if any(settings.state_limit or ()) else large, self._large[settings.m :]]
            ** -2
        )
        self.screening = Screening(settings, clock, limit, pull) if settings.screening else None
        self.timing = TimingMonitor(settings.period, clock)
        self.depth = clock.samples(oscillation.RULES.memory)
        self.is_alarmed = False
        self._since_review = self._since_look = self._since_change = 0  # steps

    def note_new_law(self) -> None:
        """Judge the law that takes over by its own swings."""
        self._since_change = 0

    def is_due(self, deviation: Array) -> bool:
        """Take in the [u, e] of the step that has ended, and say whether `findings` is due."""
        self._since_review += 1
        self._since_look += 1
        self._since_change += 1
        self.is_alarmed = (deviation * deviation).dot(self._weights) > 1
        if self._since_review >= REVIEW * self._d:
            return True
        is_urgent = self.is_alarmed or (self.screening is not None and self.screening.watchful > 0)
        return is_urgent and self._since_look >= self._d

    def findings(self, trail: Trail, scene: Scene, statistics: Statistics) -> list[Finding]:
        """Look, review, or both."""
        screening, found = self.screening, []
        if self.is_alarmed:
            found.append(self._oscillation(trail))
        if screening and (self.is_alarmed or screening.watchful):
            found.append(screening.look(trail, scene))
            screening.watchful = max(screening.watchful - self._d, 0)
        self._since_look = 0
        is_in_doubt = screening is not None and screening.outliers.doubted > 0
        if self._since_review >= REVIEW * self._d and not is_in_doubt:
            found.append(self.timing.review(self._since_review))
            found += screening.review(trail, scene, statistics) if screening else []
            self._since_review = 0
        return [finding for finding in found if finding]

    def _oscillation(self, trail: Trail) -> Finding | None:
        newest = trail.means(1)
        sizes = np.abs(np.concatenate((newest.u[0] - newest.holding[0], newest.x[0] - newest.r[0])))
        count = min(trail.count // self._d, self.depth)
        if count < REVIEW // 2 or not (sizes > self._large).any():
            return None
        since = self._since_change // self._d
        index = oscillation.oscillating(trail.means(count), self._large, self._limit, since)
        if index is None:
            return None
        self.note_new_law()
        settings, m = self._settings, self._settings.m
        name = settings.input_name(index) if index < m else settings.state_name(index - m)
        return Finding(Kind.OSCILLATION, f"{name} oscillates")
