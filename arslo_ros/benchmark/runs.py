"""The public names of one run: what to simulate, the simulation, and what it measured."""

from arslo_ros.benchmark.regret.runs import DISTURBANCE_STREAM, Outcome, log_times, simulate
from arslo_ros.benchmark.store import Run

__all__ = ["DISTURBANCE_STREAM", "Outcome", "Run", "log_times", "simulate"]
