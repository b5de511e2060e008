"""The manual's table of settings. Print it with `python -m arslo_ros.settings.table`."""

import json
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from arslo_ros.settings.model import LearnerSettings, Settings

__all__ = ["settings_table"]


def settings_table() -> str:
    """Every setting as a row of a Markdown table, with its default and meaning."""
    rows = ["| key | default | in the library | meaning |", "|---|---|---|---|"]
    for key, field in Settings.model_fields.items():
        in_library = "yes" if key in LearnerSettings.model_fields else ""
        rows.append(f"| `{key}` | {_default(field)} | {in_library} | {_meaning(field)} |")
    return "\n".join(rows)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value: Any = field.default
    if value is None or value in ([], {}):
        return "none"
    if isinstance(value, list):  # one number, which serves every component
        value = value[0]
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _meaning(field: FieldInfo) -> str:
    meaning = str(field.description).replace("|", r"\|")
    if get_origin(field.annotation) is not Literal:
        return meaning
    return " or ".join(f"`{choice}`" for choice in get_args(field.annotation)) + f". {meaning}"


if __name__ == "__main__":
    print(settings_table())
