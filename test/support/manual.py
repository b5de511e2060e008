"""The parts of the manual that come from the code. Run this file to bring them up to date."""

import re
from collections import defaultdict
from pathlib import Path

from arslo_ros.cli.ctl import ACTIONS
from arslo_ros.control.modes import CHANGES, Cause, Mode
from arslo_ros.plants.options import PlantOptions
from arslo_ros.settings.table import described, settings_table

ROOT = Path(__file__).parents[2]
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
GENERATED = re.compile(r"(<!-- generated:(\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
# The text under the diagram tells of these.
NOT_DRAWN = {Cause.STOP, Cause.RESET, Cause.FALL_BACK, Mode.FROZEN_CALMING, Mode.FROZEN_RESUMING}


def modes():
    causes = defaultdict(list)
    for (mode, cause), after in CHANGES.items():
        if mode is not after and not NOT_DRAWN & {mode, cause, after}:
            causes[mode, after].append(cause.name.lower().replace("_", " "))
    arrows = [f"    {mode} --> {after}: {', '.join(by)}" for (mode, after), by in causes.items()]
    return "\n".join(
        ["```mermaid", "stateDiagram-v2", "    [*] --> exploring", *sorted(arrows), "```"]
    )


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
