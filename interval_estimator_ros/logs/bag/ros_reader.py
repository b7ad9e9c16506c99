"""Reads bags with ROS's own libraries, where `rosbags` is not installed, as after rosdep."""

from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

from ...settings.errors import InputError
from ...signals.messages import message_class
from ..optional import missing
from .sqlite import Connection

_WITHOUT_ROS = "Without a sourced ROS 2 that has rosbag2, this bag"


class RosFile:
    """An MCAP file, or the folder of a compressed bag. It has the methods of `SqliteFile`."""

    ros1 = False

    def __init__(self, path: Path) -> None:
        try:
            import rosbag2_py
        except ImportError:
            raise missing("rosbags", _WITHOUT_ROS) from None
        self._ros = rosbag2_py
        self._path, self._storage = str(path), "" if path.is_dir() else "mcap"
        listed = self._ros.Info().read_metadata(self._path, self._storage).topics_with_message_count
        self._topics = [
            (e.topic_metadata.name, e.topic_metadata.type, e.message_count) for e in listed
        ]

    def connections(self) -> list[Connection]:
        """Return the file's topics."""
        return [
            Connection(key, "/" + name.lstrip("/"), kind, "", count)
            for key, (name, kind, count) in enumerate(self._topics)
        ]

    def messages(self, keys: Collection[int]) -> Iterator[tuple[int, int, bytes]]:
        """Yield the connection, the receive time and the bytes of each message, in time order."""
        ros, wanted = self._ros, {self._topics[key][0]: key for key in keys}
        reader = ros.SequentialReader() if self._storage else ros.SequentialCompressionReader()
        reader.open(ros.StorageOptions(self._path, self._storage), ros.ConverterOptions("", ""))
        reader.set_filter(ros.StorageFilter(topics=list(wanted)))
        # Lyrical warns of the second, and Humble lacks the first.
        read = getattr(reader, "read_next_ext", None) or reader.read_next
        while reader.has_next():
            name, data, time, *_ = read()
            yield wanted[name], time, data

    def close(self) -> None:
        """Each reading has closed its own."""


def deserializer(name: str) -> Callable[[bytes], Any]:
    """Return what decodes messages of this type, which must be installed."""
    try:
        from rclpy.serialization import deserialize_message
    except ImportError:
        raise missing("rosbags", _WITHOUT_ROS) from None
    try:
        kind = message_class(name)
    except InputError:
        raise InputError(
            f"the type {name} is not installed; source the workspace that has the package "
            f"{name.partition('/')[0]}"
        ) from None
    return lambda data: deserialize_message(bytes(data), kind)
