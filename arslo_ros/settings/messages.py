"""Word a failed validation as one message: the key, what is wrong, and the fix."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from arslo_ros.errors import SettingsError

__all__ = ["explain", "refuse_unknown_keys"]

# What the literature and other tools call a setting.
_OTHER_NAMES = {
    "k": "initial_gain",
    "k0": "initial_gain",
    "q": "state_cost",
    "r": "input_cost",
    "dt": "period",
    "kp": "initial_kp",
    "kd": "initial_kd",
    "ki": "initial_ki",
    "a": "rough_a",
    "b": "rough_b",
    "input": "command",
}


def refuse_unknown_keys(keys: Iterable[Any], known: Iterable[str]) -> None:
    """Raise SettingsError for the first key that is not known, naming the nearest one."""
    known = list(known)
    for key in keys:
        if key not in known:
            word = str(key).lower()
            near = difflib.get_close_matches(_OTHER_NAMES.get(word, word), known, n=1)
            fix = f"did you mean {near[0]}?" if near else f"the keys are {', '.join(known)}"
            if word in ("use_sim_time", "autostart"):
                fix = f"it is a ROS parameter of the node, so start that with {word}:=..."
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
