"""The manual's list of settings. Print it with `python -m arslo_ros.settings.table`."""

import json
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from arslo_ros.settings.model import LearnerSettings, Settings

__all__ = ["described", "settings_table"]

_ALTERNATIVES = {
    "initial_gain": " (required, unless initial_kp or rough_a is given, "
    "or the interface is position)"
}


def settings_table() -> str:
    """Every setting as an item of a Markdown list, with its default and meaning."""
    learner, node = ["## The learner", ""], ["## Only in the node", ""]
    for key, field in Settings.model_fields.items():
        section = learner if key in LearnerSettings.model_fields else node
        section.append(described(key, field))
    return "\n".join([*learner, "", *node])


def described(key: str, field: FieldInfo) -> str:
    """Return one item of such a list."""
    default = _ALTERNATIVES.get(key) or _default(field)
    return f"- `{key}`{default}: {_meaning(field)}"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return " (required)"
    value: Any = field.default
    if value is None or value in ([], {}):
        return ""
    if isinstance(value, list):  # one number, which serves every component
        value = value[0]
    return f" (`{value if isinstance(value, str) else json.dumps(value)}`)"


def _meaning(field: FieldInfo) -> str:
    if get_origin(field.annotation) is not Literal:
        return str(field.description)
    choices = " or ".join(f"`{choice}`" for choice in get_args(field.annotation))
    return f"{choices}. {field.description}"


if __name__ == "__main__":
    print(settings_table())
