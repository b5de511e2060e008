"""Turns YAML text, as people type and paste it, into plain Python values.

PyYAML finds the structure. The values are read here, by the rules of YAML 1.2, because those of
YAML 1.1 misread a configuration: `1e-2` is text there, `010` is 8 and `1:30` is 90.

So `1e-2`, `[1, 1.1]` and `[/state:data[0]]` are what they look like. Tabs, curly quotes, the sign
−, no-break spaces and a Markdown fence are read as their plain forms. A key may be spelt
`Input-Limit`, but topics, joints and paths keep their case. A decimal comma, as in `0,02`, `[0,5,
1,5]` or `[0,05]`, is an error that names its line, while `[2,5]` is two numbers. A key that stands
twice is an error that names both lines.
"""

import re
from itertools import pairwise
from typing import Any

import yaml

from arslo_ros.errors import SettingsError

__all__ = ["MAX_DEPTH", "MAX_VALUES", "parse_document", "plain_key"]

MAX_DEPTH = 20
MAX_VALUES = 100_000

_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {_TAG + name for name in ("str", "int", "float", "bool", "null", "seq", "map")}
_UNTAGGED = "?"
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.?inf|\.nan")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9][0-9.]*,[0-9]+(e[-+]?[0-9]+)?")
# Minus signs, and the full-width forms of an East Asian keyboard.
_TO_ASCII = str.maketrans("−–—‐‑", "-----") | {c + 0xFEE0: c for c in range(0x21, 0x7F)}
_CURLY_QUOTED = re.compile(r"[“”„«](.*)[“”»]|[‘’‚](.*)[‘’]")
_SPACES = "\t\u00a0\u2002\u2003\u2007\u2009\u202f\u3000"
# YAML would take the brackets of `[/state:data[0]]` for a second list.
_INDEXED_SIGNAL = re.compile(
    r"(^ *|[\[,] *)[“‘]?([/A-Za-z~][\w/.:]*\w(?:\[\d+\][\w/.]*)+)[”’]?(?= *([,\]#]|$))"
)
_INVISIBLE = re.compile("[\u200b\u200c\u200d\u2060\ufeff\u00ad\x1a]")


class _Composer(yaml.SafeLoader):
    """Builds the node tree, leaves plain scalars unresolved, and stops at the limits."""

    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise _Refusal(self.peek_event(), f"nested more than {MAX_DEPTH} levels deep.")
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        if kind is yaml.ScalarNode and implicit[0]:
            return _UNTAGGED
        return super().resolve(kind, value, implicit)


class _Refusal(Exception):
    """What is wrong, and on which line."""

    def __init__(self, where: Any, reason: str) -> None:
        super().__init__(f"line {_line(where)}: {reason}")


def parse_document(text: str, source: str) -> Any:
    """The one YAML document in `text`, or None if it is empty.

    Raises SettingsError, naming `source` and the line, for bad syntax, a duplicate key, a decimal
    comma, or a document past `MAX_DEPTH` or `MAX_VALUES` once its aliases are expanded.
    """
    text = "\n".join(_tidy(line) for line in _INVISIBLE.sub("", text).split("\n"))
    try:
        roots = [root for root in yaml.compose_all(text, _Composer) if root.value != ""]
        if len(roots) > 1:
            raise _Refusal(roots[1], "a second document starts here. Remove the `---` above it.")
        return _Builder().build(roots[0], "", 0) if roots else None
    except _Refusal as refusal:
        raise SettingsError(f"{source}, {refusal}") from None
    except yaml.MarkedYAMLError as error:
        raise SettingsError(f"{source}, {_syntax_message(error, text)}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise SettingsError(
            f"{source}, line {line}: remove the control character U+{error.character:04X}."
        ) from None


def plain_key(key: str) -> str:
    """`key` in the spelling of a setting: `Input-Limit` gives `input_limit`."""
    return re.sub(r"[-\s]+", "_", key.translate(_TO_ASCII).strip()).lower()


def _tidy(line: str) -> str:
    """Mend the tabs, wide spaces and bullets that shape a line. Text within a value stays."""
    if line.lstrip().startswith("```"):  # the fence round a block copied from Markdown
        return ""
    line = re.sub(f"^[ {_SPACES}]+", lambda run: " " * len(run[0].expandtabs()), line.rstrip())
    line = re.sub(r"^( *)[−–—•](?=\s)", r"\1-", line)
    line = re.sub(f"(?<=[-:,\\[{{ ])[{_SPACES}]+|[{_SPACES}](?=[-:,\\]}}# ])", " ", line)
    return _INDEXED_SIGNAL.sub(r"\1'\2'", line.replace("\t", " "))


class _Builder:
    """Walks the node tree, and counts the values so that aliases cannot blow it up."""

    def __init__(self) -> None:
        self.values = 0

    def build(self, node: yaml.Node, key: str, depth: int) -> Any:
        self.values += 1
        if self.values > MAX_VALUES:
            raise _Refusal(node, f"more than {MAX_VALUES} values, with the aliases expanded.")
        if depth > MAX_DEPTH:
            raise _Refusal(node, f"nested more than {MAX_DEPTH} levels deep, through aliases.")
        if node.tag != _UNTAGGED and node.tag not in _PLAIN_TAGS:
            tag = node.tag.replace(_TAG, "!!")
            raise _Refusal(node, f"{key}: the tag {tag} is not read. Write plain values and lists.")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth)
        if isinstance(node, yaml.SequenceNode):
            _refuse_decimal_commas(node, key)
            return [self.build(item, key, depth + 1) for item in node.value]
        return _scalar(node, key)

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise _Refusal(key_node, "a key must be a name, as in `period: 0.02`.")
            key = _unquoted(key_node.value)
            value = self.build(value_node, key, depth + 1)
            if key == "<<":
                merged = _merge(value, key_node) | merged
                continue
            # Topic names differ by their case; the names of settings do not.
            identity = key if "/" in key else plain_key(key)
            if identity in lines:
                raise _Refusal(
                    key_node, f"{key}: duplicate key, also on line {lines[identity]}. Keep one."
                )
            lines[identity] = _line(key_node)
            own[key] = value
        return merged | own


def _merge(value: Any, where: yaml.Node) -> dict[str, Any]:
    parts = value if isinstance(value, list) else [value]
    if not all(isinstance(part, dict) for part in parts):
        raise _Refusal(where, "`<<` merges mappings only, as in `<<: *defaults`.")
    return {key: item for part in reversed(parts) for key, item in part.items()}


def _scalar(node: yaml.Node, key: str) -> Any:
    if node.tag == _TAG + "str":
        return node.value
    word = node.value.translate(_TO_ASCII).lower()
    if word in _WORDS:
        return _WORDS[word]
    if _INTEGER.fullmatch(word):
        return int(word)
    if _REAL.fullmatch(word):
        return float(word)
    if _NOT_FINITE.fullmatch(word):
        return float(word.replace(".", ""))
    if _DECIMAL_COMMA.fullmatch(word):
        raise _Refusal(node, _comma_message(key, node.value))
    return _unquoted(node.value)


def _unquoted(text: str) -> str:
    """`text` without the curly quotes that a word processor puts in place of straight ones."""
    quoted = _CURLY_QUOTED.fullmatch(text)
    return text if quoted is None else quoted[1] or quoted[2] or ""


def _refuse_decimal_commas(node: yaml.SequenceNode, key: str) -> None:
    """Refuse `[0,5, 1,5]` and `[0,05]`, which YAML would read as whole numbers."""
    if not node.flow_style or not all(isinstance(item, yaml.ScalarNode) for item in node.value):
        return
    groups = [node.value[:1]]  # runs of items with no space after their commas
    for before, item in pairwise(node.value):
        if item.start_mark.index != before.end_mark.index + 1:
            groups.append([])
        groups[-1].append(item)
    for group in groups:
        for before, item in pairwise(group):
            text = f"{before.value},{item.value}"
            set_apart = len(group) == 2 and len(groups) > 1 and "." not in text
            suspect = set_apart or re.match(r"0[0-9]", item.value)
            if ";" in text or (suspect and _DECIMAL_COMMA.fullmatch(text.translate(_TO_ASCII))):
                raise _Refusal(item, _comma_message(key, text))


def _comma_message(key: str, text: str) -> str:
    return (
        f"{key}: {text} looks like a number with a decimal comma. Write decimals with a point "
        "and no thousands separator, and lists with a comma and a space, as in [0.5, 1000]."
    )


def _syntax_message(error: yaml.MarkedYAMLError, text: str) -> str:
    # An unclosed bracket or a missing colon shows only on a later line: name where it began.
    began = error.context_mark is not None and "block" not in str(error.context)
    mark = error.context_mark if began else error.problem_mark
    number = mark.line if mark else 0
    line = text.split("\n")[number].strip()[:80]
    return (
        f"line {number + 1}: not valid YAML ({error.problem}): {line!r}. Check the indentation, "
        "that brackets and quotes are closed, and that a space follows each key's colon."
    )


def _line(where: Any) -> int:
    return int(where.start_mark.line) + 1
