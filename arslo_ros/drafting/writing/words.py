"""Numbers, names and comments, as YAML reads them back."""

import json
import math
import re
import textwrap

import numpy as np

from arslo_ros.settings.text import printable

__all__ = ["comment", "number", "word"]

_WIDTH = 100
_PLAIN = re.compile(r"[/A-Za-z_][\w/.:\[\]-]*[\w\]]", re.ASCII)
_YAML_WORDS = {"yes", "no", "on", "off", "true", "false", "null", "nan", "inf", "infinity"}


def number(value: float) -> str:
    """Return it with no exponent, which YAML 1.1 would take for text."""
    return np.format_float_positional(value + 0.0, trim="0") if math.isfinite(value) else "null"


def word(text: str) -> str:
    """Return it as it is, or in quotes where it would be taken for something else."""
    is_plain = _PLAIN.fullmatch(text) and text.lower() not in _YAML_WORDS
    return text if is_plain else json.dumps(text)


def comment(text: str) -> str:
    """Return it as comment lines."""
    lines = textwrap.wrap(
        printable(text), _WIDTH - 2, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(f"# {line}" for line in lines)
