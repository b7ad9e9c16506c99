"""A ROS 2 or ROS 1 bag as a recording."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...settings.errors import InputError, nearest, shown
from ...signals.paths import fields_of
from ...signals.topics import Topics
from ..optional import require
from ..recording import Feed, Values
from .message_types import decoder
from .sqlite import Connection
from .storage import METADATA, ZSTD, damage_reported, open_file, storage_paths, zstd

_LISTED_ENTRIES = 16
_LISTED_MESSAGES = 20
_UNLISTED_FIELDS = ("header", "layout", "stamp", "covariance")

# The file that a message came from, how to decode it, and its bytes.
Stored = tuple[Path, Callable[[bytes], Any], bytes]


class Bag:
    """`stack` closes the files. `node` is the estimator's full name, for relative topics."""

    def __init__(self, path: Path, stack: ExitStack, node: str = "") -> None:
        require("rosbags", "Reading a bag")
        self.path, self._node = path, node
        self._files = []
        self.counts: Counter[str] = Counter()
        self.types: dict[str, str] = {}
        """The type of each topic that has messages."""
        for each in storage_paths(path):
            with damage_reported(each):
                file = open_file(each, stack)
                connections = [c for c in file.connections() if c.messages]
                for connection in connections:
                    self.counts[str(connection.topic)] += connection.messages
                    self.types[str(connection.topic)] = str(connection.type)
            self._files.append((each, file, connections))
        if not self.types:
            raise InputError(f"{path} holds no messages")
        self._decoders: dict[tuple[str, str], Callable[[bytes], Any]] = {}

    @property
    def files(self) -> list[Path]:
        """See `Recording`. One file of a split bag stands for the others too."""
        folder = self._files[0][0].parent
        patterns = (METADATA, "*.db3*", "*.mcap*", "*.bag")
        return [path for path, _, _ in self._files] + [p for g in patterns for p in folder.glob(g)]

    def feed(self, signals: Sequence[str]) -> Feed:
        """See `Recording`."""
        topics = Topics(signals)
        names = [self.find(name) for name in topics.names]
        if len(set(names)) < len(names):
            raise InputError(f"write each topic in one way only, not as {', '.join(topics.names)}")

        def read(topic: int, stored: Stored) -> tuple[Values, int]:
            return topics.read(topic, decoded(stored))

        def absence(signal: int) -> str:
            seen = topics.paths[signal].names_seen
            return f"its messages name {', '.join(seen[:_LISTED_ENTRIES])}" if seen else ""

        counts = [self.counts[name] for name in names]
        return Feed(topics.routes, counts, lambda: self.messages(names), read, absence=absence)

    def find(self, name: str) -> str:
        """Return the bag's topic for a name that may be relative or private."""
        namespace = self._node.rpartition("/")[0]
        if name.startswith("~"):
            expanded, ending = self._node + name[1:], name[1:]
        elif name.startswith("/"):
            expanded, ending = name, None
        else:
            expanded, ending = f"{namespace}/{name}", "/" + name
        if expanded in self.types:
            return expanded
        # The launch file may have given a namespace, unless the parameter file has one.
        if ending and not namespace:
            matches = [topic for topic in self.types if topic.endswith(expanded)]
            matches = matches or [topic for topic in self.types if topic.endswith(ending)]
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise InputError(f"{name} could be {' or '.join(matches)}; write it in full")
        raise InputError(
            f"{self.path} has no messages on {shown(expanded)}; "
            f"the nearest topic is {nearest(name, self.types)}"
        )

    def messages(self, topics: Sequence[str]) -> Iterator[tuple[int, int, Stored]]:
        """Yield the position in `topics`, the receive time, and what `decoded` takes."""
        for path, file, connections in self._files:
            with damage_reported(path):
                wanted = {
                    c.key: (topics.index(c.topic), self._decoder(c, file.ros1))
                    for c in connections
                    if c.topic in topics
                }
                for key, time, data in file.messages(wanted) if wanted else ():
                    topic, decode = wanted[key]
                    yield topic, int(time), (path, decode, data)

    def listing(self) -> list[str]:
        """See `Recording`."""
        lines = []
        for topic, kind in sorted(self.types.items()):
            lines.append(f"{topic} ({kind}, {self.counts[topic]} messages)")
            signals: dict[str, None] = {}
            try:
                # Several publishers may share a topic, each with joints of its own.
                for _, _, stored in islice(self.messages([topic]), _LISTED_MESSAGES):
                    signals.update(dict.fromkeys(_signals(topic, decoded(stored), [])))
            except InputError as error:
                lines.append(f"    cannot be read: {error}")
            lines += [f"    {signal}" for signal in signals]
        return lines

    def _decoder(self, connection: Connection, ros1: bool) -> Callable[[bytes], Any]:
        key = (connection.type, connection.definition)
        if key not in self._decoders:
            try:
                decode = decoder(*key, ros1)
            except InputError as error:
                raise InputError(f"{connection.topic}: {error}") from None
            self._decoders[key] = decode if ros1 else _unpacking(decode)
        return self._decoders[key]


def decoded(stored: Stored) -> Any:
    """Return the message."""
    path, decode, data = stored
    try:
        return decode(data)
    except Exception as error:  # see `damage_reported`
        raise InputError(
            f"{path} has a message that is damaged, or was recorded with another definition of "
            f"its type ({str(error).rstrip('.')[:200]})"
        ) from None


def _unpacking(decode: Callable[[bytes], Any]) -> Callable[[bytes], Any]:
    """Each message may be compressed by itself. No CDR message begins as those do."""
    decompress = zstd().decompress
    return lambda data: decode(decompress(data) if data[:4] == ZSTD else data)


def _signals(path: str, node: Any, names: list[str]) -> Iterator[str]:
    """Yield the path of each number in a message. Long arrays are shown by their first entry."""
    if isinstance(node, int | float | np.number | np.bool_):
        yield path
    elif isinstance(node, list | np.ndarray):
        if len(node) == len(names) and all(isinstance(name, str) for name in names):
            keys = [name if re.match(r"[^-0-9]", name) else f"'{name}'" for name in names]
        else:
            keys = [str(key) for key in range(len(node) if len(node) <= _LISTED_ENTRIES else 1)]
        for key, entry in zip(keys, node, strict=False):
            yield from _signals(f"{path}[{key}]", entry, names)
    else:
        lists = (getattr(node, field, None) for field in ("name", "joint_names", "names"))
        names = next((each for each in lists if isinstance(each, list)), names)
        for field in fields_of(node):
            if not field.endswith(_UNLISTED_FIELDS) and not field.startswith("structure_needs"):
                yield from _signals(f"{path}.{field}", getattr(node, field), names)
