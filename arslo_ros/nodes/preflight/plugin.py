"""Compares the law that the plugin has loaded with the configuration's."""

import time
from typing import Any

from arslo_ros.control.remote.arslo import RemoteArslo
from arslo_ros.errors import LawError
from arslo_ros.nodes.clients.remote import Visitor
from arslo_ros.nodes.plugin.link import RELOAD, LawReader, plugin_node
from arslo_ros.nodes.preflight.severity import Remark
from arslo_ros.settings.model import Settings

__all__ = ["check_plugin"]


def check_plugin(visitor: Visitor, settings: Settings, patience: float) -> Remark:
    """Wait up to `patience` seconds for the plugin's law."""
    name = plugin_node(settings)
    laws = list[Any]()
    LawReader(visitor.node, settings, laws.append)
    if not visitor.wait_for(lambda: laws, time.monotonic() + patience):
        return Remark("problem", f"{name} offers no law: configure it, with learn: true")
    try:
        RemoteArslo.from_settings(settings).meet(laws[0])
    except LawError as error:
        return Remark("problem", f"{name}: {error}. {RELOAD}")
    return Remark("ok", f"{name} has a law of this configuration")
