"""Reads an SDF file as leniently as Gazebo does, and finds what it includes without a network.

Included models and meshes are found beside the file, in GZ_SIM_RESOURCE_PATH, or in Fuel's cache.
"""

import os
import re
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit
from xml.etree.ElementTree import Element, SubElement, tostring

from arslo_ros.errors import SettingsError
from arslo_ros.plants.gazebo.installation import environment, gz_program
from arslo_ros.plants.gazebo.server import complaint
from arslo_ros.robot.document import element_tree
from arslo_ros.settings.text import open_text

__all__ = ["as_text", "expanded", "read_sdf"]

MAX_CHARACTERS = 10_000_000
MAX_DEPTH = 100
MAX_ELEMENTS = MAX_CHARACTERS // len("<a/>")
_EXPANSION_PATIENCE = 60.0
# Gazebo lets pass a declaration that is not first, and `--` inside a comment.
_IGNORED = re.compile(r"<!--.*?(?:-->|\Z)|<\?xml[^>]*>", re.DOTALL)


def read_sdf(path: Path) -> Element:
    """Return the `sdf` element, with one `world`, in which each file has its full path.

    A model alone gets an empty world. Raises SettingsError.
    """
    with open_text(path) as file:
        root = _parse(file.read(MAX_CHARACTERS + 1))
    if root.tag != "sdf" or not (root.findall("world") or root.findall("model")):
        raise SettingsError(
            "this is not an SDF world or model: it needs <sdf><world> or <sdf><model>"
        )
    for extra in root.findall("world")[1:]:
        root.remove(extra)
    if root.find("world") is None:
        models = root.findall("model")
        root[:] = []
        SubElement(root, "world", name="default").extend(models)
    for uri in root.iter("uri"):
        uri.text = _located((uri.text or "").strip(), path.absolute().parent)
    return root


def expanded(root: Element) -> Element:
    """Return the document with each `include` replaced by its model. Raises ArsloError."""
    if root.find(".//include") is None:
        return root
    variables = environment()
    variables["SDF_PATH"] = os.pathsep.join(map(str, _resource_folders()))
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".sdf") as file:
        file.write(as_text(root))
        file.flush()
        try:
            done = subprocess.run(
                [gz_program(), "sdf", "-p", file.name],
                env=variables,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                timeout=_EXPANSION_PATIENCE,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise SettingsError(f"`gz sdf -p` cannot expand it: {error}") from None
    if done.returncode or "<sdf" not in done.stdout:
        said = complaint(done.stderr + done.stdout) or f"status {done.returncode}"
        raise SettingsError(f"Gazebo cannot read it or a model that it includes: {said}")
    whole = _parse(done.stdout[done.stdout.index("<sdf") :])
    for uri in whole.iter("uri"):
        _require_downloaded((uri.text or "").strip())
    return whole


def as_text(root: Element) -> str:
    """Return the document as a file would hold it."""
    return tostring(root, encoding="unicode")


def _parse(text: str) -> Element:
    if len(text) > MAX_CHARACTERS:
        raise SettingsError(f"more than {MAX_CHARACTERS} characters, too long for a world")
    lines_kept = _IGNORED.sub(lambda found: "\n" * found[0].count("\n"), text)
    return element_tree(lines_kept.rstrip("\0\x1a"), MAX_DEPTH, MAX_ELEMENTS)


def _located(uri: str, folder: Path) -> str:
    """The world is run from a copy elsewhere, so it cannot find its neighbours by itself."""
    if downloaded := _require_downloaded(uri):
        return str(downloaded) if "/files/" not in uri else uri
    name = re.sub(r"^(model|package|file)://", "", uri)
    for base in (folder, *_resource_folders(), folder.parent) if name else ():
        if os.path.exists(base / name):
            return str(base / name)
    return uri


def _resource_folders() -> list[Path]:
    paths = (os.environ.get(name, "") for name in ("GZ_SIM_RESOURCE_PATH", "SDF_PATH"))
    return [Path(folder).absolute() for path in paths for folder in path.split(":") if folder]


def _require_downloaded(uri: str) -> Path | None:
    """Return the copy in Fuel's cache of the model that a URL names. Gazebo would fetch it."""
    if not uri.lower().startswith(("http://", "https://")):
        return None
    cache = Path(os.environ.get("GZ_FUEL_CACHE_PATH") or "~/.gz/fuel").expanduser()
    address = urlsplit(unquote(uri).lower())
    if found := re.search(r"([^/]+)/models/([^/]+)(?:/(\d+))?", address.path):
        owner, name, version = found.groups()
        for spelling in (name, quote(name)):
            model = cache / address.netloc / owner / "models" / spelling
            copies = [copy for copy in model.glob(version or "*") if copy.name.isdigit()]
            if copies:
                return max(copies, key=lambda copy: int(copy.name))
    raise SettingsError(
        f"it needs {uri}, and a run stays off the network. Download that first, with "
        "`gz fuel download -u URL`, or take it out of the world."
    )
