"""Word a failed validation as one message: the key, what is wrong, and the fix."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from arslo_ros.errors import SettingsError

__all__ = ["explain", "refuse_unknown_keys"]


def refuse_unknown_keys(keys: Iterable[Any], known: Iterable[str]) -> None:
    """Raise SettingsError for the first key that is not known, naming the nearest one."""
    known = list(known)
    for key in keys:
        if key not in known:
            near = difflib.get_close_matches(str(key).lower(), known, n=1)
            fix = f"did you mean {near[0]}?" if near else f"the keys are {', '.join(known)}"
            raise SettingsError(f"{str(key)[:80]}: unknown key; {fix}")


def explain(error: ValidationError, fields: Mapping[str, FieldInfo]) -> str:
    """Return the first fault in `error`, with the meaning of its key."""
    fault = error.errors()[0]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, SettingsError) or not fault["loc"]:
        return str(cause or fault["msg"])
    key = str(fault["loc"][0])
    wanted = fault["msg"].replace("Input should", "must")
    return f"{key}: {wanted}, but got {repr(fault['input'])[:80]}. {fields[key].description}"
