"""Your own plant and algorithms in one call: the regret curves as arrays, and a figure."""

import os
import pickle
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from arslo_ros.arrays import Array
from arslo_ros.benchmark.batch import MOST_SEEDS, outcomes_of
from arslo_ros.benchmark.own_plants import problem_from, resolved_plant
from arslo_ros.benchmark.problems import OwnPlant
from arslo_ros.benchmark.regret import plots
from arslo_ros.benchmark.regret.curves import bands_of, checked_figure_path, write_csv
from arslo_ros.benchmark.regret.experiment import MOST_STEPS, checked_runs, failures_of
from arslo_ros.benchmark.regret.own import OwnMethod
from arslo_ros.benchmark.regret.runs import Outcome, log_times, simulate
from arslo_ros.errors import SettingsError

__all__ = ["Comparison", "compare"]

Method = str | Callable[..., Any]

UNNAMED = "plant"
MOST_WORKERS = 1024


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` measured.

    Attributes:
        plant: Its name in the figure.
        times: The step counts at which regret is kept: eight per decade, and the last.
        outcomes: For each method, one `Outcome` per seed.
    """

    plant: str
    times: Array
    outcomes: dict[str, list[Outcome]]

    @property
    def regret(self) -> dict[str, Array]:
        """For each method, one row per seed and one column per time; infinite after a failure."""
        return {name: np.array([run.curve for run in runs]) for name, runs in self.outcomes.items()}

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw the medians with 95% bands, as PDF, SVG or PNG. Their numbers go to a CSV beside it.

        Raises SettingsError.
        """
        grid = {(self.plant, name): runs for name, runs in self.outcomes.items()}
        target = checked_figure_path(Path(path))
        bands = bands_of(grid)
        plots.regret_curves(grid, bands, self.times, target, titled=self.plant != UNNAMED)
        write_csv(grid, bands, self.times, target)


def compare(
    plant: Any,
    methods: Iterable[Method] | Mapping[str, Method] = ("arslo_plus", "ce"),
    *,
    Q: ArrayLike | None = None,
    R: ArrayLike | None = None,
    K0: ArrayLike | None = None,
    W: ArrayLike | None = None,
    steps: int = 10_000,
    seeds: int = 10,
    workers: int = 1,
    scheduler: str | None = None,
) -> Comparison:
    """Run each method on x⁺ = A x + B u + w from x = 0. All meet the same disturbances.

    Args:
        plant: (A, B), or a `StateSpace` in discrete time. A plant's name or a plant file brings its
            own Q, R, K0 and W.
        methods: Names as for `arslo bench regret`, and classes; or a mapping from labels to those.
            A class is made as `Class(K0, Q, R, seed=seed)`, and needs `step(x)` and `gain`.
        Q, R: The costs, each a number, a diagonal or a matrix. They are the identity unless given.
        K0: The stabilising gain that each method starts from, for **u = K x**. Unless given, it is
            the LQR gain for 30 R.
        W: The covariance of w, in the same forms as Q.
        workers: Processes. With more than one, the call must stand under
            `if __name__ == "__main__":`, and a class must come from a file.
        scheduler: The address of a Dask cluster to run on.

    A run that raises or diverges gives a RuntimeWarning, and the others go on. Raises SettingsError
    for an argument that cannot be used.
    """
    steps = _count("steps", steps, MOST_STEPS)
    seeds = _count("seeds", seeds, MOST_SEEDS)
    workers = _count("workers", workers, MOST_WORKERS)
    name = _plant_of(plant, {"Q": Q, "R": R, "K0": K0, "W": W})
    runs = {
        label: checked_runs(name, method, seeds, steps)
        for label, method in _labelled(methods).items()
    }
    wanted = list(dict.fromkeys(run for listed in runs.values() for run in listed))
    if workers > 1 and not scheduler:
        _require_picklable(wanted)
    with threadpool_limits(1):  # which gives the caller's threads back afterwards
        made = dict(outcomes_of(simulate, wanted, workers, scheduler))
    outcomes = {label: [made[run] for run in listed] for label, listed in runs.items()}
    for label, listed in outcomes.items():
        for failure in failures_of(label, listed):
            warnings.warn(failure, RuntimeWarning, stacklevel=2)
    return Comparison(str(name), log_times(steps), outcomes)


def _plant_of(plant: Any, given: dict[str, Any]) -> str:
    if not isinstance(plant, str | os.PathLike):
        return OwnPlant.of(UNNAMED, problem_from(plant, **given))
    for key, value in given.items():
        if value is not None:
            raise SettingsError(f"{key}: {plant} has its own; to change it, give (A, B)")
    return resolved_plant(os.fspath(plant))


def _labelled(methods: Iterable[Method] | Mapping[str, Method]) -> dict[str, str]:
    """Return each method by its label. A class's own name is unlike that of any other method."""
    if isinstance(methods, Mapping):
        pairs = list(methods.items())
    else:
        listed = [methods] if isinstance(methods, str) or callable(methods) else methods
        pairs = [(_name_of(method), method) for method in listed]
    labelled: dict[str, str] = {}
    for label, method in pairs:
        if not (isinstance(method, str) or callable(method)):
            raise SettingsError(f"methods: {label} is neither a name nor a class; give the class")
        if label in labelled:
            raise SettingsError(f"methods: two are called {label}; give a mapping from labels")
        labelled[label] = method if isinstance(method, str) else OwnMethod.of(f":{label}", method)
    if not labelled:
        raise SettingsError("methods: give at least one")
    return labelled


def _name_of(method: Any) -> str:
    if isinstance(method, str):
        return method
    return getattr(getattr(method, "func", method), "__name__", type(method).__name__)


def _count(key: str, value: Any, limit: int) -> int:
    if not (isinstance(value, Real) and 1 <= float(value) <= limit and float(value).is_integer()):
        raise SettingsError(f"{key}: give a whole number from 1 to {limit}, not {value!r}")
    return int(float(value))


def _require_picklable(runs: object) -> None:
    try:
        pickle.dumps(runs)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise SettingsError(
            f"workers: a class cannot be sent to another process ({error})"
        ) from None
