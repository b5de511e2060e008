"""Turns YAML text, as people type and paste it, into plain Python values.

It is read as YAML 1.2, because YAML 1.1 misreads a configuration: `1e-2` is text there, `010` is 8
and `1:30` is 90. A key may be spelt `Input-Limit`, but topics, joints and paths keep their case.
A decimal comma, as in `0,02` or `[0,5, 1,5]`, is an error, while `[2,5]` is two numbers.
"""

import re
from itertools import pairwise
from typing import Any

from ruamel.yaml import YAML, MappingNode, Node, ScalarNode, SequenceNode
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError

from arslo_ros.errors import SettingsError
from arslo_ros.settings.typography import plain_layout, plain_word, unquoted

__all__ = ["MAX_DEPTH", "MAX_VALUES", "parse_document", "plain_key"]

MAX_DEPTH = 20
MAX_VALUES = 100_000

_TAG = "tag:yaml.org,2002:"
_STRING = _TAG + "str"
_TYPED = {_TAG + name for name in ("int", "float", "bool", "null")}
_READ = _TYPED | {_TAG + name for name in ("str", "timestamp", "value", "merge", "seq", "map")}
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9][0-9.]*,[0-9]+(e[-+]?[0-9]+)?")


class _Refusal(Exception):
    """What is wrong, and on which line."""

    def __init__(self, where: Node, reason: str) -> None:
        super().__init__(f"line {_line(where)}: {reason}")


def parse_document(text: str, source: str) -> Any:
    """The one YAML document in `text`, or None if it is empty.

    Raises SettingsError, naming `source` and the line, for bad syntax, a duplicate key, a decimal
    comma, or a document past `MAX_DEPTH` or `MAX_VALUES` once its aliases are expanded.
    """
    text = plain_layout(text)
    yaml = YAML(typ="safe", pure=True)
    yaml.max_depth = MAX_DEPTH
    yaml.composer.warn_double_anchors = False
    try:
        roots = [root for root in yaml.compose_all(text) if root.value != ""]
        if len(roots) > 1:
            raise _Refusal(roots[1], "a second document starts here. Remove the `---` above it.")
        if not roots:
            return None
        yaml.version = (1, 2)  # whatever the file declares
        _Review(yaml).visit(roots[0], "", 0)
        return yaml.constructor.construct_document(roots[0])
    except _Refusal as refusal:
        raise SettingsError(f"{source}, {refusal}") from None
    except MaxDepthExceededError as error:
        line = error.problem_mark.line + 1
        raise SettingsError(
            f"{source}, line {line}: nested more than {MAX_DEPTH} levels deep."
        ) from None
    except MarkedYAMLError as error:
        raise SettingsError(f"{source}, {_syntax_message(error, text)}") from None
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise SettingsError(
            f"{source}, line {line}: remove the control character U+{error.character:04X}."
        ) from None


def plain_key(key: str) -> str:
    """`key` in the spelling of a setting: `Input-Limit` gives `input_limit`."""
    return re.sub(r"[-\s]+", "_", plain_word(key).strip())


class _Review:
    """Checks and mends the nodes. It counts them, so that aliases cannot blow a document up."""

    def __init__(self, yaml: YAML) -> None:
        self._resolver = yaml.resolver
        self._values = 0

    def visit(self, node: Node, key: str, depth: int) -> None:
        self._values += 1
        if self._values > MAX_VALUES:
            raise _Refusal(node, f"more than {MAX_VALUES} values, with the aliases expanded.")
        if depth > MAX_DEPTH:
            raise _Refusal(node, f"nested more than {MAX_DEPTH} levels deep, through aliases.")
        if node.tag not in _READ:
            tag = str(node.tag).replace(_TAG, "!!")
            raise _Refusal(node, f"{key}: the tag {tag} is not read. Write plain values and lists.")
        if isinstance(node, MappingNode):
            for name, value in _named(node):
                self.visit(value, name, depth + 1)
        elif isinstance(node, SequenceNode):
            _refuse_decimal_commas(node, key)
            for item in node.value:
                self.visit(item, key, depth + 1)
        elif isinstance(node, ScalarNode):
            self._retype(node, key)

    def _retype(self, node: ScalarNode, key: str) -> None:
        """`−0.5` and `inf` are numbers, while a date or `0x1_2` may be a name."""
        if node.tag == _STRING and (node.style or node.ctag.handle):  # quoted, or tagged as text
            return
        word = re.sub(r"^([-+]?)inf$", r"\1.inf", plain_word(node.value))
        word = re.sub(r"^([-+]?)\.(?=\d)", r"\g<1>0.", word)
        if _DECIMAL_COMMA.fullmatch(word):
            raise _Refusal(node, _comma_message(key, node.value))
        tag = str(self._resolver.resolve(ScalarNode, word, (True, False)))
        if tag in _TYPED and not re.search(r"[_box]|^.?\d{101,}$", word):
            node.tag = tag
            node.value = word
        else:
            node.tag = _STRING
            node.value = unquoted(node.value)
            node.style = "'"


def _named(mapping: MappingNode) -> list[tuple[str, Node]]:
    """Make each key a text, and refuse one that stands twice."""
    lines: dict[str, int] = {}
    for key, _ in mapping.value:
        if not isinstance(key, ScalarNode):
            raise _Refusal(key, "a key must be a name, as in `period: 0.02`.")
        if key.tag == _TAG + "merge":
            continue
        key.tag, key.value = _STRING, unquoted(key.value)
        # Topic names differ by their case; the names of settings do not.
        name = key.value if "/" in key.value else plain_key(key.value)
        if name in lines:
            raise _Refusal(
                key, f"{key.value}: duplicate key, also on line {lines[name]}. Keep one."
            )
        lines[name] = _line(key)
    return [(key.value, value) for key, value in mapping.value]


def _refuse_decimal_commas(node: SequenceNode, key: str) -> None:
    """Refuse `[0,5, 1,5]` and `[0,05]`, which YAML would read as whole numbers."""
    if not node.flow_style or not all(isinstance(item, ScalarNode) for item in node.value):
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
            if ";" in text or (suspect and _DECIMAL_COMMA.fullmatch(plain_word(text))):
                raise _Refusal(item, _comma_message(key, text))


def _comma_message(key: str, text: str) -> str:
    return (
        f"{key}: {text} looks like a number with a decimal comma. Write decimals with a point "
        "and no thousands separator, and lists with a comma and a space, as in [0.5, 1000]."
    )


def _syntax_message(error: MarkedYAMLError, text: str) -> str:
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
