"""A user's own algorithm among the methods.

Its class is made as `Class(K0, Q, R, seed=seed)`, and needs `step(x)`, which returns the command,
and `gain`, the K of u = K x that is in use. It may have `warmup_steps`. A protocol with free steps
also calls `observe(x, u)`, `skip()` and `update()`. The class is given copies, and not the plant.
"""

import importlib
import pickle
import sys
import traceback
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.problems import PosedPlant
from arslo_ros.errors import SettingsError

__all__ = ["Guest", "GuestError", "OwnMethod", "imported", "with_their_code"]

T = TypeVar("T")

PACKAGE = Path(__file__).parents[2]
INSTALLED = ("site-packages", "dist-packages")


class OwnMethod(str):
    """The name of a user's method. It carries the class to a worker."""

    make: Callable[..., Any]

    @classmethod
    def of(cls, name: str, make: Callable[..., Any]) -> "OwnMethod":
        """Return the name, with this class or function."""
        method = cls(name)
        method.make = make
        return method


class GuestError(Exception):
    """Ends a run whose class has failed."""


class Failure(NamedTuple):
    """What went wrong, after how many steps."""

    step: int
    text: str


class Guest:
    """Runs a user's class, reports each change of its gain, and keeps its first `failure`."""

    def __init__(
        self, method: OwnMethod, problem: PosedPlant, seed: int, on_gain: Callable[[Array], None]
    ) -> None:
        self.gain: Array = problem.K0
        self.failure: Failure | None = None
        self._on_gain = on_gain
        self._steps = 0
        self._m, self._n = problem.K0.shape
        self._own: Any = None
        try:
            self._own = method.make(
                problem.K0.copy(), problem.Q.copy(), problem.R.copy(), seed=seed
            )
        except (Exception, SystemExit) as error:
            self.failure = Failure(0, f"when it was made: {_described(error)}")

    @property
    def warmup_steps(self) -> int | None:
        """The class's own count, or 0 if it has none."""
        steps = getattr(self._own, "warmup_steps", 0)
        return int(steps) if isinstance(steps, int | np.integer) else None

    def step(self, x: Array) -> Array:
        """Return the class's command. Raises GuestError, as do the methods below."""
        command = self._guarded(self._step, x)
        self._steps += 1
        return command

    def observe(self, x: Array, u: Array) -> None:
        """Show the class another controller's command."""
        self._guarded(lambda: self._own.observe(x.copy(), u.copy()))

    def skip(self) -> None:
        """Tell it of a gap before the next state."""
        self._guarded(lambda: self._own.skip())

    def update(self) -> None:
        """Let it choose a gain now."""
        self._guarded(lambda: self._own.update())

    def _guarded(self, call: Callable[..., T], *arguments: Any) -> T:
        if self.failure is None:
            try:
                return call(*arguments)
            except (Exception, SystemExit) as error:
                self.failure = Failure(self._steps, f"at step {self._steps}: {_described(error)}")
        raise GuestError

    def _step(self, x: Array) -> Array:
        n, m = self._n, self._m
        returned = self._own.step(x.copy())
        command = np.asarray(returned, dtype=float)
        if returned is None or command.size != m:
            got = "None" if returned is None else f"shape {command.shape}"
            raise ValueError(f"step(x) must return the {m} commands, and returned {got}")
        gain = np.array(self._own.gain, dtype=float, ndmin=2)
        if gain.shape != self.gain.shape or gain.tobytes() != self.gain.tobytes():
            columns = gain.shape[-1]
            if gain.shape != (m, columns) or columns < n or (columns - n) % (n + m):
                raise ValueError(f"gain must have shape {(m, n)}, and has {gain.shape}")
            self.gain = gain
            self._on_gain(gain)
        return command.reshape(m)


def imported(module: str, name: str) -> Callable[..., Any]:
    """Return a class of a .py file, or of a module. The working folder is searched first.

    Raises SettingsError.
    """
    label = f"{module}:{name}"
    folder = Path.cwd()
    if module.endswith(".py"):
        path = Path(module).expanduser().absolute()
        module, folder = path.stem, path.parent
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
        sys.path.append(str(PACKAGE.parent))  # or a worker could take a clone there for the package
    try:
        home = importlib.import_module(module)
    except (Exception, SystemExit) as error:
        raise SettingsError(f"{label}: cannot import {module}: {_described(error)}") from None
    found: Any = home
    for part in name.split("."):
        found = getattr(found, part, None)
    if not callable(found):
        where = getattr(home, "__file__", None) or module
        raise SettingsError(f"{label}: there is no class {name} in {where}")
    return found


def with_their_code(tasks: list[Callable[[], T]], methods: Iterable[str]) -> list[Callable[[], T]]:
    """Return tasks that a cluster can run without the files of these methods.

    Each carries what it needs of the modules in its class's folder. Installed packages stay behind.
    """
    classes = [method.make for method in methods if isinstance(method, OwnMethod)]
    if not classes:
        return tasks
    import cloudpickle  # it comes with Dask

    homes = (getattr(getattr(make, "func", make), "__module__", "") for make in classes)
    folders = {_folder_of(sys.modules.get(home.partition(".")[0])) for home in homes}
    folders = {folder for folder in folders if folder and folder.name not in INSTALLED}
    modules = [
        module
        for name, module in list(sys.modules.items())
        if name == getattr(module, "__name__", None)
        and name.isidentifier()
        and name not in (PACKAGE.name, "__main__")
        and _folder_of(module) in folders
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return [partial(_unpacked, cloudpickle.dumps(task)) for task in tasks]
    except (pickle.PicklingError, TypeError) as error:
        raise SettingsError(f"--scheduler: cannot send your class: {error}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _unpacked(task: bytes) -> Any:
    return pickle.loads(task)()


def _folder_of(module: ModuleType | None) -> Path | None:
    """Return the folder on the path in which a module or a package was found."""
    own = vars(module) if module else {}
    place = next(iter(own.get("__path__", ())), None) or own.get("__file__")
    return Path(place).parent if place else None


def _described(error: BaseException) -> str:
    """Return the error in one line, with the last line of the user's code that led to it."""
    text = " ".join(f"{type(error).__name__}: {error}".split())[:300]
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        is_ours = path.is_relative_to(PACKAGE) or "importlib" in frame.filename
        if not is_ours and not {*path.parts} & {*INSTALLED}:
            return f"{text} ({path.name}, line {frame.lineno})"
    return text
