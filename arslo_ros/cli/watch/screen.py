"""The view in a terminal: as much as fits, the most urgent first."""

from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

from arslo_ros.cli.watch import phrases
from arslo_ros.cli.watch.glyphs import ASCII, bar, plain, sparkline
from arslo_ros.cli.watch.signal_rows import signal_lines
from arslo_ros.nodes.clients.vitals import Watched

__all__ = ["Screen"]

_HINT = "q ends"
_LABEL = 9  # columns
_LEAST_EVENTS = 3  # lines
_PHASES = {"warmup": "yellow", "learning": "green", "fallback": "magenta", "stopped": "red"}
_LEVELS = {"error": "bold red", "warning": "yellow"}


class Screen:
    """One frame. `absence` is shown while there is no controller.

    Attributes:
        lines: No more, and none wider, than the console has room for.
    """

    def __init__(self, console: Console, controllers: Sequence[Watched], absence: str) -> None:
        self._console = console
        (self._width, height) = console.size
        if not controllers:
            lines = self._wrapped(plain(absence))
        elif len(controllers) == 1:
            lines = self._whole(controllers[0], height)
        else:
            lines = self._several(controllers, height)
        self.lines = lines[:height]
        for line in self.lines:
            line.truncate(self._width, overflow="ellipsis")

    def renderable(self) -> Text:
        """Return the lines as one text."""
        text = Text("\n", no_wrap=True, overflow="crop").join(self.lines)
        if self._console.options.ascii_only:
            text.plain = text.plain.translate(ASCII).encode("ascii", "replace").decode()
        return text

    def _whole(self, watched: Watched, height: int) -> list[Text]:
        top = self._heading(watched)
        if (spare := self._width - top[0].cell_len) > len(_HINT) + 1:
            top[0].append(_HINT.rjust(spare), "dim")
        figures = self._figures(watched)
        alarms = self._alarms(watched, max(height - len(top) - len(figures) - 2, height // 3))
        room = height - len(top) - len(alarms) - len(figures)
        gap = [Text()] if room > 12 else []
        room -= 3 * len(gap)
        for_events = min(_LEAST_EVENTS, room // 4, len(watched.events))
        signals = signal_lines(watched.vitals, self._width, room - for_events)
        count = max(room - len(signals), 0)
        events = [
            plain(phrases.event_line(event), "yellow" if event.is_bad_news else "dim")
            for event in [*watched.events][::-1][:count][::-1]
        ]
        body = [*figures, *map(Text.copy, gap), *signals, *map(Text.copy, gap), *events]
        if watched.is_silent:  # these are no longer the present
            body = [Text(line.plain, "dim") for line in body]
        return [*top, *alarms, *gap, *body]

    def _several(self, controllers: Sequence[Watched], height: int) -> list[Text]:
        hint = f"{len(controllers)} controllers. For all of one: arslo watch --node NAME"
        lines = self._wrapped(plain(hint, "dim"))
        share = (height - len(lines)) // len(controllers)
        for watched in controllers:
            block = [*self._heading(watched), *self._alarms(watched, max(share // 2, 1))]
            block += [] if watched.is_silent else self._figures(watched)
            lines += [Text(), *block[: share - 1]] if share > 3 else block[: max(share, 1)]
        return lines

    def _heading(self, watched: Watched) -> list[Text]:
        vitals = watched.vitals
        phase = "silent" if watched.is_silent else phrases.phase(vitals)
        is_bad = watched.is_silent or vitals.level == "error"
        colour = "red" if is_bad else _PHASES.get(phase, "default")
        first = plain(f" {phase.upper()} ", f"bold reverse {colour}")
        first = Text.assemble(first, " ", plain(watched.name, "bold"))
        if watched.is_silent:
            return [first]
        second = plain(phrases.doing(watched))
        if len(first) + len(second) + 2 <= self._width:
            return [first + "  " + second]
        return [first, second]

    def _alarms(self, watched: Watched, most: int) -> list[Text]:
        alarms = phrases.alarms(watched.vitals)
        if watched.is_silent:
            alarms = [("error", phrases.silence(watched))]
        texts = [plain(f"{level}: {text}", _LEVELS[level]) for level, text in alarms]
        lines = [line for text in texts for line in self._wrapped(text)]
        if len(lines) <= most:
            return lines
        if len(texts) <= most or most < 2:  # the beginning of each
            return texts[:most]
        return [*texts[: most - 1], plain(f"and {len(texts) - most + 1} more", "yellow")]

    def _figures(self, watched: Watched) -> list[Text]:
        vitals = watched.vitals
        room = self._width - _LABEL
        cost, source = phrases.cost(vitals)
        share, trial = phrases.trial(watched)
        progress = plain(trial)
        if share is not None:
            progress += " "
            progress += bar(share, max(min(room - len(progress), 20), 0), "cyan")
        rows = [("cost", plain(cost, "bold")), ("", plain(source, "dim"))]
        if len(watched.costs) > 1 and room > 0:
            rows.append(("", Text(sparkline([*watched.costs][-room:]), "cyan")))
        rows += [
            ("margins", plain(phrases.margins(vitals))),
            ("payload", plain(phrases.payload(vitals))),
            ("trial", progress),
            ("gains", plain(phrases.counts(watched))),
            ("step", plain(phrases.progress(vitals))),
        ]
        return [
            Text.assemble((f"{'' if index else label:{_LABEL}}", "bold"), line)
            for label, text in rows
            if text
            for index, line in enumerate(self._two_lines(text, max(room, 1)))
        ]

    def _two_lines(self, text: Text, width: int) -> list[Text]:
        first, *rest = text.wrap(self._console, width)
        return [first, Text(" ").join(rest)] if rest else [first]

    def _wrapped(self, text: Text) -> list[Text]:
        return list(text.wrap(self._console, max(self._width, 1)))
