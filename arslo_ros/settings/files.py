"""Reads configuration files."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from arslo_ros.errors import SettingsError
from arslo_ros.settings.document import parse_document, plain_key
from arslo_ros.settings.model import Settings
from arslo_ros.settings.text import open_text

__all__ = ["MAX_CHARACTERS", "load_settings", "read_mapping"]

MAX_CHARACTERS = 500_000

_CONTROLLER = "arslo_controller"
_PARAMETERS = "ros__parameters"
# A ROS parameter file may hold these beside the settings. They are the node's own.
_NODE_PARAMETERS = {"use_sim_time", "autostart", "startup_time"}


def load_settings(
    path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
) -> Settings:
    """The settings in the YAML file `path`, with `overrides` in place of its values.

    Raises SettingsError, which names the key and the fix, and the file unless the key is among
    `overrides`, which are a node's parameters.
    """
    overrides = dict(overrides or {})
    values = read_mapping(path) | overrides
    try:
        return Settings.parse(values)
    except SettingsError as error:
        source = "parameter" if str(error).partition(":")[0] in overrides else f"{path}:"
        raise SettingsError(f"{source} {error}") from None


def read_mapping(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keys and values of the YAML file `path`, not yet validated.

    The wrapping of a ROS parameter file is removed, the names of settings may be in any letter
    case, and a relative `checkpoint` or `urdf` is taken from the file's folder, so that it means
    the same wherever the node is started. Raises SettingsError.
    """
    with open_text(os.path.expanduser(path)) as file:
        text = file.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise SettingsError(
            f"{path}: more than {MAX_CHARACTERS} characters, too long for a configuration. "
            "Check the path."
        )
    document = parse_document(text, str(path))
    if not isinstance(document, dict):
        found = "is empty" if document is None else "has no keys"
        raise SettingsError(
            f"{path}: the file {found}. Write one setting a line, with a space after the colon, "
            "as in `period: 0.02`."
        )
    mapping = {_setting_name(key): value for key, value in _unwrap(document, path).items()}
    folder = Path(os.path.expanduser(path)).absolute().parent
    for key in ("checkpoint", "urdf"):
        if mapping.get(key) and isinstance(mapping[key], str):
            mapping[key] = str(folder / os.path.expanduser(mapping[key]))
    return mapping


def _setting_name(key: str) -> str:
    return plain_key(key) if plain_key(key) in Settings.model_fields else key


def _unwrap(document: dict[str, Any], path: str | os.PathLike[str]) -> dict[str, Any]:
    """The controller's parameters, if `document` is a ROS parameter file; else `document`."""
    sections = dict(_sections(document, ""))
    if not sections:
        return document
    if outside := [key for key in document if _setting_name(key) in Settings.model_fields]:
        raise SettingsError(f"{path}: {outside[0]} is outside {_PARAMETERS}. Indent it under that.")
    wildcards = [node for node in sections if node.endswith("*")]
    nodes = [node for node in sections if node not in wildcards]
    chosen = [node for node in nodes if node.lower().endswith(_CONTROLLER)] or nodes
    if len(chosen) > 1:
        raise SettingsError(
            f"{path}: has parameters for {', '.join(chosen)}. "
            f"Name exactly one of them {_CONTROLLER}, or give it a file of its own."
        )
    return {
        key: value
        for node in wildcards + chosen
        for key, value in sections[node].items()
        if plain_key(key) not in _NODE_PARAMETERS
    }


def _sections(mapping: dict[str, Any], node: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each node of a ROS parameter file with its parameters. Namespaces may be nested."""
    for key, value in mapping.items():
        if isinstance(value, dict) and key.lower() == _PARAMETERS:
            yield node, value
        elif isinstance(value, dict):
            yield from _sections(value, f"{node}/{key.strip('/')}")
