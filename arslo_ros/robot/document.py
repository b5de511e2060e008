"""Reads a URDF or xacro file into XML elements, as leniently as ROS does, and within limits."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from arslo_ros.errors import SettingsError
from arslo_ros.settings.text import open_text, printable

__all__ = ["element_tree", "is_urdf", "is_xacro", "parse_xml", "read_text", "urdf_text"]

MAX_CHARACTERS = 5_000_000
MAX_DEPTH = 50
MAX_ELEMENTS = 200_000
XACRO_SECONDS = 30

_CLOSERS = {"<!--": "-->", "<?": "?>", "<![CDATA[": "]]>"}
_OPENER = re.compile("|".join(map(re.escape, _CLOSERS)))
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d{1,8}|#x[0-9a-fA-F]{1,8});)")
_FIRST_TAG = re.compile(r"<([A-Za-z_][\w:.-]*)")
_SNIFFED = 100_000  # characters in which a file's first element is looked for


def read_text(path: str | os.PathLike[str]) -> str:
    """Return the file's text, in whichever encoding it was saved. Raises SettingsError."""
    with open_text(os.path.expanduser(path)) as file:
        return file.read(MAX_CHARACTERS + 1)


def is_urdf(path: Path) -> bool:
    """Whether the file is a URDF or a xacro file, by its suffix or else by its first element."""
    if path.suffix.lower() in (".urdf", ".xacro"):
        return True
    with open_text(path) as file:
        first = _FIRST_TAG.search(_without_remarks(file.read(_SNIFFED)))
    return first is not None and first[1] == "robot"


def is_xacro(root: Element) -> bool:
    """Whether the document has macros, or substitutions that a mass or a joint depends on."""
    if any(element.tag.startswith("xacro:") for element in root.iter()):
        return True
    used = [*root.iterfind("link/inertial"), *root.iterfind("joint")]
    parts = (part for element in used for part in element.iter())
    values = (value for part in parts for value in part.attrib.values())
    return any("${" in value or "$(" in value for value in values)


def urdf_text(path: str | os.PathLike[str], arguments: Sequence[str] = ()) -> str:
    """Return the URDF in a file. A xacro file is expanded, with `arguments` such as `name:=arm`.

    Raises SettingsError, which does not name the file.
    """
    try:
        text = read_text(path)
    except SettingsError as error:
        raise SettingsError(str(error).removeprefix(f"{os.path.expanduser(path)}: ")) from None
    if is_xacro(parse_xml(text)):
        return _expanded(os.path.expanduser(path), arguments)
    if arguments:
        raise SettingsError(f"{arguments[0]} is an argument for xacro, and this is a plain URDF")
    return text


def parse_xml(text: str) -> Element:
    """Return the root element. Raises SettingsError, which names the line."""
    if len(text) > MAX_CHARACTERS:
        raise SettingsError(
            f"more than {MAX_CHARACTERS} characters, too long for a URDF. Check the path."
        )
    text = _without_remarks(text).replace("\ufeff", "").rstrip("\0\x1a \t\r\n")
    if not text.strip():
        raise SettingsError("there is no XML in it. If a command wrote it, see why that failed.")
    return element_tree(_BARE_AMPERSAND.sub("&amp;", text), MAX_DEPTH, MAX_ELEMENTS)


def element_tree(text: str, max_depth: int, max_elements: int) -> Element:
    """Parse XML within limits, and expand no entities. Raises SettingsError, with the line."""
    # With no namespaces, as in ROS and Gazebo: many files use prefixes that they never declare.
    parser = expat.ParserCreate("utf-8")
    builder = TreeBuilder()
    depth = 0
    count = 0

    def refuse(reason: str) -> None:
        raise SettingsError(f"line {parser.CurrentLineNumber}: {reason}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > max_depth:
            refuse(f"nested more than {max_depth} levels deep, the limit.")
        if count > max_elements:
            refuse(f"more than {max_elements} elements, the limit.")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def declare(*_: Any) -> None:
        refuse("XML entities are not expanded, here or by ROS. Write out their text.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.AttlistDeclHandler = declare
    try:
        parser.Parse(text.encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        lines = text.split("\n")
        line = printable(lines[min(error.lineno, len(lines)) - 1].strip()[:80])
        raise SettingsError(
            f"line {error.lineno}: not valid XML ({expat.ErrorString(error.code)}): {line!r}. "
            "Check that the file is whole, and that its tags and straight quotes are closed."
        ) from None
    return builder.close()


def _without_remarks(text: str) -> str:
    """Drop comments and declarations, but not their line ends.

    ROS's parser lets pass a `--` in a comment and a late `<?xml`, which a strict one refuses.
    """
    kept = []
    at = 0
    while opener := _OPENER.search(text, at):
        closer = _CLOSERS[opener[0]]
        if (end := text.find(closer, opener.end())) < 0:
            break
        kept += [text[at : opener.start()], "\n" * text.count("\n", opener.start(), end)]
        at = end + len(closer)
    return "".join(kept) + text[at:]


def _expanded(path: str, arguments: Sequence[str]) -> str:
    """In a process of its own, since macros can loop for ever."""
    program = str(Path(__file__).with_name("xacro_process.py"))
    words = [sys.executable, "-I", program, os.pathsep.join(sys.path), path, *arguments]
    cure = f"xacro {shlex.join([path, *arguments])} > robot.urdf"
    try:
        done = subprocess.run(
            words, stdin=subprocess.DEVNULL, capture_output=True, timeout=XACRO_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise SettingsError(
            f"xacro did not end within {XACRO_SECONDS} s. Look for a macro that calls itself."
        ) from None
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:400]
        raise SettingsError(
            printable(
                f"xacro cannot expand it: {reason}. With the robot's workspace sourced, and any "
                f"NAME:=VALUE that it needs, `{cure}` gives a plain URDF."
            )
        )
    return done.stdout.decode("utf-8", "replace")
