"""What every report leads with. The terminal, the JSON and the page all take it from here."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from arslo_ros.analysis.wording.layout import Table
from arslo_ros.robot.path_error import LikeMotion

__all__ = ["BETTER", "WORSE", "Errors", "Headline", "compared"]

BETTER, WORSE = 0.9, 1.25  # shares of today's error, or of K0's cost


class Errors(NamedTuple):
    """An arm's errors before and after, with what each side is called."""

    found: LikeMotion
    at_tool: bool
    joints: list[str]
    labels: tuple[str, str]
    is_predicted: bool = False

    @property
    def unit(self) -> str:
        """That of the errors."""
        return "mm" if self.at_tool else "mrad"

    @property
    def figures(self) -> list[tuple[str, str, str]]:
        """For each side: its label, its error, and that with its delay taken out."""
        return [
            (label, *(f"{float(f'{error:.3g}'):g} {self.unit}" for error in side[:2]))  # type: ignore[misc]
            for label, side in zip(self.labels, self.found[:2], strict=False)
        ]

    @property
    def table(self) -> Table:
        """The figures, with the delays."""
        header = [f"RMS error {'at the tool' if self.at_tool else 'of the joints'}", "as it is"]
        delays = (f"{round(1e3 * side.delay, 1) + 0.0:g} ms" for side in self.found[:2])
        rows = [[*row, delay] for row, delay in zip(self.figures, delays, strict=True)]
        return Table([*header, "less a constant delay", "that delay"], rows)

    @property
    def by_joint(self) -> Table:
        """Each joint's error, if that is known."""
        pairs = [] if self.found.joints is None else self.found.joints.T.tolist()
        rows = [[n, f"{a:.3g}", f"{b:.3g}"] for n, (a, b) in zip(self.joints, pairs, strict=False)]
        return Table(["RMS error, in mrad or mm", *self.labels], rows)


@dataclass(frozen=True)
class Headline:
    """`tone` is "good", "doubtful" or "bad". `command` is the one that `next_step` speaks of."""

    tone: str
    headline: str
    remarks: list[str] = field(default_factory=list)
    is_worth_keeping: bool = False  # the law
    errors: Errors | None = None
    cost_ratio: float | None = None
    next_step: str = ""
    command: str = ""

    def to_json(self) -> dict[str, Any]:
        """Return the key `outcome` of `arslo analyze --json`."""
        keys = ("tone", "headline", "remarks", "cost_ratio", "next_step")
        errors = self.errors and {
            "unit": self.errors.unit,
            "before": self.errors.found.before._asdict(),
            "after": self.errors.found.after._asdict(),
            "is_predicted": self.errors.is_predicted,
            "like_motion": self.errors.found.shared,
        }
        return {key: getattr(self, key) for key in keys} | {"errors": errors}


def compared(errors: Errors, remarks: list[str]) -> Headline:
    """Say whether the path has improved, and by how much."""
    before, after = errors.found[:2]
    (first, was_whole, was), (second, now_whole, now) = errors.figures
    subject = "The tool was" if errors.at_tool else "The joints were"
    verb = "should be" if errors.is_predicted else "was" if errors.at_tool else "were"
    path = f"from {'its' if errors.at_tool else 'their'} path"
    headline = f"{subject} {was} {path} {first}, and {verb} {now} {second}."
    if after.plain <= BETTER * before.plain and after.path <= BETTER * before.path:
        return Headline("good", headline, remarks, True, errors)
    headline += f" With the delay left in, that is {was_whole} and {now_whole}."
    if after.plain > WORSE * before.plain or after.path > WORSE * before.path:
        return Headline("bad", f"The path is worse. {headline}", remarks, errors=errors)
    if after.plain > BETTER * before.plain:
        return Headline("doubtful", f"Little is gained. {headline}", remarks, errors=errors)
    return Headline("doubtful", f"Only the delay is less. {headline}", remarks, True, errors)
