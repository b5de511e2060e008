"""Undoes what word processors, web pages and East Asian keyboards do to YAML."""

import re

from ftfy.fixes import fix_character_width, uncurl_quotes

__all__ = ["plain_layout", "plain_word", "unquoted"]

_DASHES = str.maketrans("−–—‐‑", "-----")
_INVISIBLE = re.compile("[\u200b\u200c\u200d\u2060\ufeff\u00ad\x1a]")
# YAML would take the brackets of `[/state:data[0]]` for a second list.
_INDEXED_SIGNAL = re.compile(
    r"(^ *|[\[,] *)[“‘]?([/A-Za-z~][\w/.:]*\w(?:\[\d+\][\w/.]*)+)[”’]?(?= *([,\]#]|$))"
)


def plain_layout(text: str) -> str:
    """Mend the tabs, wide spaces and bullets that shape each line. Text within a value stays."""
    return "\n".join(map(_plain_line, _INVISIBLE.sub("", text).split("\n")))


def plain_word(text: str) -> str:
    """Return a key or a number in lower case, with narrow characters and plain minus signs."""
    return fix_character_width(text).translate(_DASHES).lower()


def unquoted(text: str) -> str:
    """Return `text` without the curly quotes that stand in place of straight ones."""
    is_quoted = re.fullmatch(r"""["«].*["»]|'.*'""", uncurl_quotes(text))
    return text[1:-1] if is_quoted and not text[0].isascii() else text


def _plain_line(line: str) -> str:
    if line.lstrip().startswith("```"):  # the fence round a block copied from Markdown
        return ""
    line = re.sub(r"^\s+", lambda run: " " * len(run[0].expandtabs()), line.rstrip())
    line = re.sub(r"^( *)[−–—•](?=\s)", r"\1-", line)
    line = re.sub(r"(?<=[-:,\[{ ])[^\S ]+|[^\S ](?=[-:,\]}# ])", " ", line)
    return _INDEXED_SIGNAL.sub(r"\1'\2'", line.replace("\t", " "))
