"""The parts of the manual that come from the code. Run this file to bring them up to date."""

import re
from pathlib import Path

from arslo_ros.cli.ctl import ACTIONS
from arslo_ros.control.modes import Mode
from arslo_ros.control.responses import RESPONSES, Action, When
from arslo_ros.plants.options import PlantOptions
from arslo_ros.settings.table import described, settings_table

ROOT = Path(__file__).parents[2]
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
GENERATED = re.compile(r"(<!-- generated:(\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def modes():
    def words(member):
        return member.name.lower().replace("_", " ").replace("k0", "K0")

    rows = ["| finding | in mode | if | new mode | action |", "|---|---|---|---|---|"]
    taken = set()  # the first row that fits applies, so later rows leave these out
    for row in RESPONSES:
        others = set(Mode) - set(row.modes)
        listed = ", ".join(m for m in Mode if m in row.modes and (row.finding, m) not in taken)
        if row.when is When.ALWAYS:
            taken |= {(row.finding, mode) for mode in row.modes}
        if len(others) <= 2:
            listed = " or ".join(mode for mode in Mode if mode in others)
            listed = f"any but {listed}" if others else "any"
        when = "" if row.when is When.ALWAYS else words(row.when)
        action = "" if row.action is Action.NONE else words(row.action)
        rows.append(f"| {words(row.finding)} | {listed} | {when} | {row.after or ''} | {action} |")
    return "\n".join(rows)


def services():
    return "\n".join(f"- `{name}`: {does}." for name, does in ACTIONS.items() if name != "status")


def plants():
    return "\n".join(described(*item) for item in PlantOptions.model_fields.items())


PARTS = {"modes": modes, "plants": plants, "services": services, "settings": settings_table}


def regenerated(text):
    return GENERATED.sub(lambda found: f"{found[1]}{PARTS[found[2]]()}\n{found[3]}", text)


if __name__ == "__main__":
    for page in MANUAL:
        page.write_text(regenerated(page.read_text("utf-8")), "utf-8")
