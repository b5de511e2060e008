"""Writes rclpy's serialised messages to a standard rosbag2 folder, in MCAP."""

import importlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from rosbags.interfaces import (
    Connection,
    Nodetype,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import StoragePlugin, Writer, WriterError
from rosbags.rosbag2.storage_mcap import McapWriter
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from arslo_ros.errors import RecordingError

__all__ = ["BagWriter"]


class BagWriter:
    """A new bag. What has been flushed survives a kill; `close` adds the index and metadata."""

    def __init__(self, folder: Path) -> None:
        """Raises RecordingError if `folder` exists."""
        try:
            # Humble cannot read the QoS profiles of version 9.
            self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
            self._writer.open()
        except WriterError:
            raise RecordingError(
                f"{folder} exists already, and is never overwritten: name a new folder"
            ) from None
        release = f"ROS2_{os.environ.get('ROS_DISTRO', '').upper()}"  # some types differ by it
        self._types = get_typestore(Stores.__members__.get(release, Stores.ROS2_JAZZY))
        self._connections: dict[str, Connection] = {}

    def __contains__(self, topic: str) -> bool:
        return topic in self._connections

    def add_topic(self, topic: str, message_type: type, offered: Sequence[Any]) -> None:
        """Declare a topic, with the rclpy QoS profiles that its publishers offer."""
        type_name = f"{message_type.__module__.partition('.')[0]}/msg/{message_type.__name__}"
        self._learn_type(type_name)
        self._connections[topic] = self._writer.add_connection(
            topic,
            type_name,
            typestore=self._types,
            offered_qos_profiles=[_qos(profile) for profile in offered],
        )

    def write(self, topic: str, time: int, data: bytes) -> None:
        """Append one CDR message, at `time` nanoseconds."""
        self._writer.write(self._connections[topic], time, data)

    def flush(self) -> None:
        """Hand the messages written so far to the system."""
        # Left alone, rosbags holds a megabyte back: most of a minute of a small robot.
        storage = cast(McapWriter, self._writer.storage)
        if storage.chunk.msgs:
            storage.close_chunk()
        storage.bio.flush()

    def close(self) -> None:
        """Finish the bag."""
        self._writer.close()

    def _learn_type(self, name: str) -> None:
        """Register a type that rosbags does not ship, and those in it, from their .msg files."""
        if name in self._types.fielddefs:
            return
        definitions = get_types_from_msg(_definition_file(name).read_text("utf-8"), name)
        for _, field in definitions[name][1]:
            kind, detail = cast(Any, field)
            if kind in (Nodetype.ARRAY, Nodetype.SEQUENCE):
                kind, detail = detail[0]
            if kind == Nodetype.NAME:
                self._learn_type(detail)
        self._types.register(definitions)


def _definition_file(name: str) -> Path:
    # Every install puts share/ under the same prefix as the module; only some set an ament index.
    module = importlib.import_module(name.partition("/")[0])
    for prefix in Path(str(module.__file__)).parents:
        if (file := prefix / "share" / f"{name}.msg").is_file():
            return file
    raise RecordingError(f"{name}: its .msg file is not installed; record with `ros2 bag record`")


def _qos(profile: Any) -> Qos:
    return Qos(
        QosHistory(profile.history),
        profile.depth,
        QosReliability(profile.reliability),
        QosDurability(profile.durability),
        _duration(profile.deadline),
        _duration(profile.lifespan),
        QosLiveliness(profile.liveliness),
        _duration(profile.liveliness_lease_duration),
        profile.avoid_ros_namespace_conventions,
    )


def _duration(duration: Any) -> QosTime:
    return QosTime(*divmod(duration.nanoseconds, 1_000_000_000))
