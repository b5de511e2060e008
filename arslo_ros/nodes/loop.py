"""The import path that the manual of release 0.1.0 shows."""

from arslo_ros.nodes.controller.commanding import ControlLoop

__all__ = ["ControlLoop"]
