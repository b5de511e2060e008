"""Compares the law that the plugin has loaded with the configuration's."""

import time
from typing import Any

from arslo_ros.control.remote.arslo import RemoteArslo
from arslo_ros.errors import LawError
from arslo_ros.nodes.clients.remote import Visitor
from arslo_ros.nodes.plugin.link import RELOAD, LawReader, plugin_node
from arslo_ros.nodes.preflight.severity import Finding
from arslo_ros.settings.model import Settings

__all__ = ["check_plugin"]


def check_plugin(visitor: Visitor, settings: Settings, patience: float) -> Finding:
    """Wait up to `patience` seconds for the plugin's law."""
    name, laws = plugin_node(settings), list[Any]()
    LawReader(visitor.node, settings, laws.append)
    if not visitor.wait_for(lambda: laws, time.monotonic() + patience):
        return Finding("problem", f"{name} offers no law: configure it, with learn: true")
    try:
        RemoteArslo.from_settings(settings).meet(laws[0])
    except LawError as error:
        return Finding("problem", f"{name}: {error}. {RELOAD}")
    return Finding("ok", f"{name} has a law of this configuration")
