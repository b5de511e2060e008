"""Results on disk, a JSON line a run, so that a stopped experiment resumes.

The first line gives the format and the length of the runs. Runs of Arslo carry a digest of the
learner's source, and are made again after it is edited. After a change to a rival or a plant, use a
new `--out`. Runs of a user's class are not saved, since nothing tells when its code has changed.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from pydantic import TypeAdapter

from arslo_ros.benchmark.output import strict_json
from arslo_ros.benchmark.regret.own import OwnMethod
from arslo_ros.errors import SettingsError

FORMAT = 1
# The sources that decide what a run of Arslo does.
LEARNER_SOURCES = (
    *(f"{name}/**/*.py" for name in ("control", "law", "learning", "identification", "lqr")),
    "theory/**/*.py",
    "plants/*.py",
    "plants/mujoco/*.py",
    "settings/model.py",
)

T = TypeVar("T")


class Run(NamedTuple):
    """What to simulate. The plant and the seed alone fix the disturbances."""

    plant: str
    method: str
    seed: int
    steps: int


class Store(Generic[T]):
    """The saved outcomes of runs of one length. The file is only ever appended to.

    Raises SettingsError if it holds anything else. Damaged lines, and runs of Arslo that another
    version of its code made, are left out and counted in `ignored`.
    """

    def __init__(self, path: Path, steps: int, outcome_type: type[T]) -> None:
        self.path = path
        self.outcomes: dict[Run, T] = {}
        self._header = {"arslo_results": FORMAT, "steps": steps}
        self._parse: Callable[[object], T] = TypeAdapter(outcome_type).validate_python
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
            saved = path.read_bytes()
        except OSError as error:
            raise SettingsError(f"--out: cannot use {path}: {error.strerror}") from error
        self.ignored = self._load(saved)

    def add(self, run: Run, outcome: T) -> None:
        """Save one outcome at once."""
        self.outcomes[run] = outcome
        if isinstance(run.method, OwnMethod):
            return
        fields = asdict(outcome)  # type: ignore[call-overload]
        row = run._asdict() | {"code": _code_version(run.method), "outcome": fields}
        self._append(strict_json(row, not_finite=str) + "\n")

    def _load(self, saved: bytes) -> int:
        header = json.dumps(self._header) + "\n"
        if header.encode().startswith(saved):  # new, or cut off within its first line
            self._append(header[len(saved) :])
            return 0
        first, *lines = saved.splitlines()
        self._check_header(first)
        if not saved.endswith(b"\n"):
            self._append("\n")
        damaged = 0
        outdated = set()
        for line in filter(bytes.strip, lines):
            try:
                row = json.loads(line)
                run = Run(*(row[field] for field in Run._fields))
                if row["code"] == _code_version(run.method):
                    self.outcomes[run] = self._parse(row["outcome"])
                else:
                    outdated.add(run)
            except (ValueError, KeyError, TypeError, AttributeError):
                damaged += 1
        return damaged + len(outdated - self.outcomes.keys())

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
            version, steps = header["arslo_results"], header["steps"]
        except (ValueError, KeyError, TypeError):
            cause = "is not a file of results"
        else:
            if header == self._header:
                return
            cause = (
                f"has runs of {steps} steps, not {self._header['steps']}"
                if version == FORMAT
                else f"has format {version}, and this version reads format {FORMAT}"
            )
        raise SettingsError(f"{self.path} {cause}. Give another folder with --out.")

    def _append(self, text: str) -> None:
        try:
            with self.path.open("a", encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            raise SettingsError(f"--out: cannot write {self.path}: {error.strerror}") from error


def _code_version(method: str) -> str | None:
    """A digest of the learner's source, or None for a baseline, whose definition is fixed."""
    return source_digest(*LEARNER_SOURCES) if method.startswith("arslo") else None


@cache
def source_digest(*patterns: str) -> str:
    """Return a short digest of the package's files that match, which changes with any edit."""
    package = Path(__file__).parents[1]
    sources = (path for pattern in patterns for path in sorted(package.glob(pattern)))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
