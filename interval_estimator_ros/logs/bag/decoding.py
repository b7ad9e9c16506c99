"""Turns the bytes of a bag's messages into messages, or into just their signals."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...settings.errors import InputError
from ..damage import detail
from .message_types import type_store
from .shortcut import Content, Shortcut, shortcut
from .storage import ZSTD, zstd

# A topic with more shapes than this, as one with changing text has, is decoded in full.
_MOST_SHAPES = 64


class Decoder:
    """For the messages of type `name` in the bag `path`, which may hold its `definition`."""

    def __init__(self, path: Path, name: str, definition: str, ros1: bool) -> None:
        self._path, self.name, self.ros1 = path, name, ros1
        self.store = type_store(name, definition)
        self._last: tuple[bytes | None, Any] = None, None

    def message(self, data: bytes) -> Any:
        """Return the whole message. Several estimators may ask for the same one in turn."""
        if data is not self._last[0]:
            self._last = data, self._decoded(data)
        return self._last[1]

    def _decoded(self, data: bytes) -> Any:
        try:
            if self.ros1:
                return self.store.deserialize_ros1(data, self.name)
            # Each message may be compressed by itself. No CDR message begins as those do.
            data = zstd().decompress(data) if data[: len(ZSTD)] == ZSTD else data
            return self.store.deserialize_cdr(data, self.name)
        except Exception as error:  # see damage.py
            raise InputError(
                f"{self._path} has a message that is damaged, or was recorded with another "
                f"definition of its type ({detail(error)})"
            ) from None


Stored = tuple[Decoder, bytes]


class SignalReader:
    """Reads one estimator's signals from one topic.

    Args:
        read: takes them from a whole message.
        plain: whether it returns numbers as they stand there, so that a shortcut can stand in.
    """

    def __init__(self, read: Callable[[Any], Content], plain: bool) -> None:
        self._read = read
        self._tries_left = _MOST_SHAPES * plain
        self._shortcuts: dict[tuple[Decoder, int], list[Shortcut]] = defaultdict(list)

    def content(self, stored: Stored) -> Content:
        """Return the signals and the stamp."""
        decoder, data = stored
        key = decoder, len(data)
        for quick in self._shortcuts.get(key, ()):
            if content := quick(data):
                return content
        content = self._read(decoder.message(data))
        if self._tries_left:
            self._tries_left -= 1
            if found := shortcut(
                decoder.store, decoder.name, decoder.ros1, bytes(data), self._read
            ):
                self._shortcuts[key].append(found)
        return content
