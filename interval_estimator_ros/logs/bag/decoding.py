"""Turns the bytes of messages into messages, or into just their signals."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ...settings.errors import InputError
from ...signals.topics import Topics
from ..damage import detail
from ..optional import available
from .fields import InstalledTypes, StoredTypes, Types
from .message_types import type_store
from .ros_reader import deserializer
from .shortcut import Content, Shortcut, shortcut
from .storage import ZSTD, zstd

# A topic with more shapes than this, as one with changing text has, is decoded in full.
_MOST_SHAPES = 64


class Decoder:
    """For the messages of type `name` in `source`, a bag or a topic.

    Without the `definition` that a bag may hold, or without `rosbags`, ROS decodes.
    """

    def __init__(
        self, source: Path | str, name: str, definition: str | None = None, ros1: bool = False
    ) -> None:
        self._path, self.name, self.ros1 = source, name, ros1
        self.types: Types = InstalledTypes()
        if definition is not None and available("rosbags"):
            store = type_store(name, definition, ros1)
            decode = store.deserialize_ros1 if ros1 else store.deserialize_cdr
            self._decode: Callable[[bytes], Any] = partial(decode, typename=name)
            self.types = StoredTypes(store)
        else:
            self._decode = deserializer(name)
        self._last: tuple[bytes | None, Any] = None, None

    def message(self, data: bytes) -> Any:
        """Return the whole message. Several estimators may ask for the same one in turn."""
        if data is not self._last[0]:
            self._last = data, self._decoded(data)
        return self._last[1]

    def unpacked(self, data: bytes) -> bytes:
        """Each message may be compressed by itself. No CDR message begins as those do."""
        return zstd().decompress(data) if data[: len(ZSTD)] == ZSTD and not self.ros1 else data

    def _decoded(self, data: bytes) -> Any:
        try:
            return self._decode(self.unpacked(data))
        except InputError:
            raise
        except Exception as error:  # see damage.py
            raise InputError(
                f"{self._path} has a message that is damaged, or was recorded with another "
                f"definition of its type ({detail(error)})"
            ) from None


Stored = tuple[Decoder, bytes]


class SignalReader:
    """Reads one estimator's signals from its topics."""

    def __init__(self, topics: Topics) -> None:
        self._topics = topics
        # An angle is computed, so no shortcut can stand in for reading it.
        angles = [any(topics.paths[each].angle for each in route) for route in topics.routes]
        self._tries_left = [0 if angle else _MOST_SHAPES for angle in angles]
        self._shortcuts: dict[tuple[int, Decoder, int], list[Shortcut]] = defaultdict(list)

    def content(self, topic: int, stored: Stored) -> Content:
        """Return the topic's signals and the stamp."""
        decoder, data = stored
        key = topic, decoder, len(data)
        for quick in self._shortcuts.get(key, ()):
            if content := quick(data):
                return content
        read = partial(self._topics.read, topic)
        content = read(decoder.message(data))
        if self._tries_left[topic]:
            self._tries_left[topic] -= 1
            found = shortcut(decoder.types, decoder.name, decoder.ros1, bytes(data), read)
            if found and _same(found(data), content):
                self._shortcuts[key].append(found)
        return content


def _same(one: Content | None, other: Content) -> bool:
    """NaN counts as equal to itself here."""
    return bool(one and repr((*one[0], one[1])) == repr((*other[0], other[1])))
