"""The path by which copies of the released `replay.launch.py` import `shadow_settings`."""

from arslo_ros.analysis.replay.settings import shadow_settings

__all__ = ["shadow_settings"]
