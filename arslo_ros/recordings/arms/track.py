"""Reads an arm's track: its positions, their references and its commands, one row a period.

Long rests are left out, and only the last minutes of motion are kept, so memory does not grow.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import RecordingError
from arslo_ros.learning.arm.recorded import RecordedPiece
from arslo_ros.recordings.alignment import align, state_rhythm
from arslo_ros.recordings.arms import lerobot
from arslo_ros.recordings.arms.sources import Source, in_bag, in_columns, is_current
from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.bags.signals import read_bag_series
from arslo_ros.recordings.samples import Selection
from arslo_ros.recordings.series import RESET_GAP, Series, Unwrapper
from arslo_ros.recordings.tables.layout import read_layout
from arslo_ros.recordings.tables.signals import read_csv_series
from arslo_ros.settings.model import Settings
from arslo_ros.settings.rules.arm import driven_states
from arslo_ros.signals import regridding
from arslo_ros.signals.regridding import Grid, Regridder

__all__ = ["Hints", "Track", "find_source", "read_track"]


@dataclass(frozen=True)
class TrackRules:
    """The constants of a track."""

    chunk: float = 2.0  # seconds that are kept or dropped together
    kept: float = 300.0  # seconds
    beyond: float = 0.5  # rad or m past a joint's bound, which only other units or zeros explain
    turns: float = 2.0  # either way, that a joint with no bounds is believed to make


RULES = TrackRules()
_BETWEEN = 1.0  # seconds that stand for a reset of the clock, as between two episodes


@dataclass(frozen=True)
class Hints:
    """What the user says of a recording. Signals that are named replace those that are found."""

    positions: list[str] | None = None
    references: list[str] | None = None
    commands: list[str] | None = None
    topic: str | None = None
    in_degrees: bool = False
    input_scale: list[float] | None = None  # such as each motor's torque for an ampere
    window: tuple[float, float] = (0.0, math.inf)
    time_column: str | None = None
    time_unit: float | None = None
    with_commands: bool = True  # a comparison needs none, so its controller may have any interface


@dataclass(frozen=True)
class Track:
    """Unbroken pieces, each with the seconds from the recording's start at which it begins."""

    starts: list[float]
    pieces: list[RecordedPiece]
    period: float
    source: Source = field(default_factory=Source)

    def __len__(self) -> int:
        return sum(len(piece.q) for piece in self.pieces)

    @property
    def time(self) -> Array:
        """That of each row of `whole`."""
        pairs = zip(self.starts, self.pieces, strict=True)
        return np.concatenate([start + self.period * np.arange(len(p.q)) for start, p in pairs])

    @property
    def whole(self) -> RecordedPiece:
        """All pieces, end to end."""
        return RecordedPiece(*map(np.concatenate, zip(*self.pieces, strict=True)))

    def rows(self, first: int, end: int) -> "Track":
        """Return the rows of `whole` from `first` up to `end`."""
        starts, pieces = [], []
        for start, piece in zip(self.starts, self.pieces, strict=True):
            if (low := max(first, 0)) < min(end, len(piece.q)):
                starts.append(start + low * self.period)
                pieces.append(RecordedPiece(*(each[low:end] for each in piece)))
            first, end = first - len(piece.q), end - len(piece.q)
        return replace(self, starts=starts, pieces=pieces)


def find_source(recording: Bag | Path, settings: Settings, hints: Hints) -> Source:
    """Return the signals that the recording has for this arm. Raises RecordingError."""
    is_named = bool(hints.positions and hints.commands)
    if isinstance(recording, Bag):
        found = in_bag(recording, settings, hints.topic, with_commands=hints.with_commands)
    elif recording.is_dir() or lerobot.is_episode(names := read_layout(recording).names):
        unnamed = settings.model_copy(update={"joints": []}) if is_named else settings
        found = lerobot.in_episodes(recording, unnamed)
        found = replace(found, references=[]) if is_named else found
    else:
        found = in_columns(recording, names, settings)
    positions = hints.positions or found.positions
    if len(positions) == settings.n:
        positions = [positions[i] for i in driven_states(vars(settings), settings.n, settings.m)]
    references = hints.references or found.references
    commands = hints.commands or found.commands
    for option, signals in (("state", positions), ("reference", references), ("input", commands)):
        if len(signals) not in (0, settings.m):
            raise RecordingError(
                f"--{option} must name one for each of {', '.join(settings.joints)}, in order."
            )
    is_output = found.is_output and not hints.commands
    return Source(positions, references, commands, found.files, is_output, found.warnings)


def read_track(recording: Bag | Path, settings: Settings, hints: Hints) -> Track:
    """Read the arm's track. Raises RecordingError, which says what to name or to convert."""
    source = find_source(recording, settings, hints)
    path = getattr(recording, "path", recording)
    if settings.interface == "position":  # today's controller sends its reference
        source = replace(
            source,
            references=source.references or source.commands,
            commands=source.commands or source.references,
        )
    if not hints.with_commands:
        source = replace(source, commands=source.references)
    _require_signals(path, source, settings, hints)
    chunks, was_cut = _in_motion(_grids(recording, source, settings, hints), settings.m)
    if not chunks:
        raise RecordingError(
            f"{path}: the arm's reference never moves. Record it at its job, or check --start and "
            "--end."
        )
    if was_cut:
        source.warnings.append(
            f"Only the motion from {chunks[0].time[0]:.0f} s on is used. For another part, give "
            "--end."
        )
    firsts = [index for index, chunk in enumerate(chunks) if not (index and chunk.linked)]
    pieces = [
        _converted(np.vstack([chunk.rows for chunk in chunks[first:end]]), settings, hints)
        for first, end in zip(firsts, [*firsts[1:], len(chunks)], strict=True)
    ]
    track = Track([float(chunks[i].time[0]) for i in firsts], pieces, settings.period, source)
    _check_units(path, track, settings)
    return track


def _require_signals(path: object, source: Source, settings: Settings, hints: Hints) -> None:
    for signals, what, option in (
        (source.positions, "positions", "--state"),
        (source.references, "references", "--reference"),
        (source.commands, "commands", "--input"),
    ):
        if not signals:
            raise RecordingError(
                f"{path}: the {what} of {', '.join(settings.joints)} are not found. Record the "
                f"trajectory controller's controller_state, or name them with {option}."
            )
    if is_current(source.commands[0]) and settings.interface == "effort" and not hints.input_scale:
        raise RecordingError(
            f"{path}: {source.commands[0]} is a current, and the law must give efforts. Give each "
            "joint's effort for one ampere, with --input-scale."
        )
    if len(hints.input_scale or [1]) not in (1, settings.m):
        raise RecordingError(f"--input-scale: give one number, or {settings.m}.")


def _grids(
    recording: Bag | Path, source: Source, settings: Settings, hints: Hints
) -> Iterator[Grid]:
    """Yield the chunks within the window, with their times from the recording's start."""
    names = source.positions + source.references + source.commands
    elapsed = 0.0
    files: Sequence[Bag | Path] = source.files
    for file in files or [recording]:
        series = {name: Series(name) for name in names}
        if isinstance(file, Bag):
            read_bag_series(file, [*series.values()], math.inf)
            warnings = file.warnings
        else:
            selection = Selection([], [], None, hints.time_column, time_unit=hints.time_unit)
            warnings = read_csv_series(file, [*series.values()], selection)[0]
        source.warnings.extend(text for text in warnings if text not in source.warnings)
        lead = series[names[0]]
        interval = state_rhythm(lead).interval
        if interval > regridding.RULES.longest_interval:
            raise RecordingError(
                f"{lead.name} comes only every {interval:.3g} s, and a law needs 20 samples a "
                "second. Record faster; or, if a time column is not in seconds, give --time-unit."
            )
        regridder = Regridder(settings.period, interval, settings.m)
        last = None
        for time, rows in _aligned(series, names, isinstance(file, Bag), settings):
            steps = np.diff(time, prepend=time[0] if last is None else last)
            last = time[-1]
            time = elapsed + np.cumsum(np.where(steps > RESET_GAP / 2, _BETWEEN, steps))
            elapsed = time[-1]
            is_inside = (hints.window[0] <= time) & (time <= hints.window[1])
            time = time[is_inside]
            rows = rows[is_inside]
            size = math.ceil(RULES.chunk / interval)
            for first in range(0, len(time), size):
                yield from regridder.take(time[first : first + size], rows[first : first + size])
        elapsed += _BETWEEN


def _aligned(
    series: dict[str, Series], names: list[str], is_bag: bool, settings: Settings
) -> Iterator[tuple[Array, Array]]:
    """Yield a row for each position. A command with no stamp answers the position before it."""
    lead = series[names[0]]
    m = settings.m
    held = [name for name in series if is_bag and lead.stamped and not series[name].stamped]
    smooth = [name for name in series if name not in held]
    order = [[*smooth, *held].index(name) for name in names]
    driven = driven_states(vars(settings), settings.n, m)
    angles = {
        j: Unwrapper(settings.setpoint[i]) for j, i in enumerate(driven) if i in settings.angles
    }
    for block in align(lead, [series[n] for n in smooth], [series[n] for n in held] or [lead]):
        rows = np.hstack((block.x, block.u))[:, order]
        for joint, unwrap in angles.items():
            rows[:, joint] = unwrap(rows[:, joint])
            rows[:, m + joint] += math.tau * np.round(
                (rows[:, joint] - rows[:, m + joint]) / math.tau
            )
        yield block.time, rows


def _in_motion(grids: Iterable[Grid], m: int) -> tuple[list[Grid], bool]:
    """Return the last chunks in which the reference moves, with their neighbours; and if all."""
    kept: deque[Grid] = deque()
    resting: Grid | None = None
    has_moved = was_cut = is_dropped = False
    seconds = 0.0
    for grid in grids:
        moves = bool(np.ptp(grid.rows[:, m : 2 * m], axis=0).any())
        if not (moves or has_moved):
            is_dropped = resting is not None
            resting = grid
            continue
        new = [resting._replace(linked=resting.linked and not is_dropped)] if resting else []
        kept += [*new, grid]
        seconds += sum(float(np.ptp(each.time)) for each in [*new, grid])
        has_moved = moves
        resting = None
        is_dropped = False
        while seconds > RULES.kept:
            seconds = seconds - float(np.ptp(kept.popleft().time))
            was_cut = True
    return list(kept), was_cut


def _converted(rows: Array, settings: Settings, hints: Hints) -> RecordedPiece:
    q, reference, command = np.hsplit(rows, 3)
    unit = math.pi / 180 if hints.in_degrees else 1.0
    scale = hints.input_scale or (1.0 if settings.interface == "effort" else unit)
    return RecordedPiece(unit * q, unit * reference, np.multiply(scale, command))


def _check_units(path: object, track: Track, settings: Settings) -> None:
    driven = driven_states(vars(settings), settings.n, settings.m)
    q = track.whole.q
    for joint, index in enumerate(driven):
        low, high = (side[index] for side in settings.state_range())
        if index not in settings.angles and math.isinf(high - low):
            low, high = -RULES.turns * math.tau, RULES.turns * math.tau
        if q[:, joint].min() < low - RULES.beyond or q[:, joint].max() > high + RULES.beyond:
            raise RecordingError(
                f"{path}: {settings.joints[joint]} goes from {q[:, joint].min():.3g} to "
                f"{q[:, joint].max():.3g}, and its range is {low:.3g} to {high:.3g} rad or m. "
                "Positions must have the URDF's zeros and units. For degrees, give --degrees; "
                "shares of a servo's travel cannot be converted."
            )
