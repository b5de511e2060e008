"""The settings to replay a bag with: those recorded in it, a user's, or one over the other."""

from collections.abc import Sequence

from arslo_ros.analysis.replay.recorded_runs import RecordedRun, RecordedRuns
from arslo_ros.errors import RecordingError, SettingsError
from arslo_ros.recordings.bag import Bag
from arslo_ros.settings.files import read_mapping
from arslo_ros.settings.model import Settings
from arslo_ros.signals.paths import SignalPath, near

__all__ = ["other_settings", "shadow_settings"]

# Seconds. The stamps show a bag's gaps; a player that falls behind must not count as one.
_PATIENCE = 3600.0


def other_settings(config: str, runs: Sequence[RecordedRun]) -> Settings:
    """The settings in the file `config`. One with no `state` changes those of the first run."""
    given = read_mapping(config)
    if not runs or "state" in given:
        return Settings.parse(given, config)
    kept = runs[0].settings.model_dump()
    if given.keys() & {"initial_kp", "rough_a"}:
        del kept["initial_gain"]
    return Settings.parse(kept | given, config)


def shadow_settings(path: str, config: str | None, checkpoint: str | None) -> Settings:
    """The settings of a controller that shadows the bag at `path`. Raises ArsloError.

    It saves to `checkpoint` alone, so that a replay never writes over the robot's own.
    """
    if not path:
        raise SettingsError("bag: missing; start with bag:=FOLDER")
    with Bag(path) as bag:
        runs, topics = RecordedRuns(bag).runs, bag.topics
    if not config and not runs:
        raise SettingsError(f"config: missing; {path} holds no settings, so give config:=FILE")
    settings = other_settings(config, runs) if config else runs[0].settings
    types = {}
    for signal in settings.state + settings.command:
        topic = "/" + SignalPath.parse(signal).topic.lstrip("/")
        if topic not in topics:
            raise RecordingError(f"{path}: no topic {topic!r}{near(topic, topics)}")
        types[topic] = topics[topic].type
    changes = {"shadow": True, "topic_types": types, "checkpoint": checkpoint}
    # Nobody is there to answer, and only states and commands are replayed.
    unattended = {"enable": None, "auto_resume": True, "approve_gains": False}
    return settings.model_copy(update=changes | unattended | {"state_timeout": _PATIENCE})
