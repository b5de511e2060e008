"""Which revision of a tuning made a recording. Only the same one can repeat it."""

from collections.abc import Mapping
from typing import Any

__all__ = ["REVISIONS", "revision_of"]

# Raise a number with any change that gives other commands for the same settings, seed and states.
REVISIONS = {"practical": 6, "theory": 1, "scaled": 1}


def revision_of(start: Mapping[str, Any]) -> Any:
    """Return the revision, given the details of a "start" event."""
    settings = start["settings"]
    # Only the node writes the number. Without it, a setting that the first revision lacked tells.
    later = settings.get("tuning", "practical") == "practical" and "stability_margin" in settings
    return start.get("revision", REVISIONS["practical"] if later else 1)
