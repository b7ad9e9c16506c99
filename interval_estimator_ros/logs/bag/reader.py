"""A ROS 2 or ROS 1 bag as a recording."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

from ...settings.errors import InputError, named_in_errors, nearest, shown
from ...signals.listing import entry_names, paths_in
from ...signals.paths import SignalPath
from ...signals.topics import Topics
from ..damage import damage_reported
from ..recording import Feed, Feeds, Message
from .decoding import Decoder, SignalReader, Stored
from .mcap import McapFile
from .sqlite import Connection
from .storage import METADATA, open_file, readable_paths, storage_paths

_KEY = re.compile(r"\[.*?\]")
_NAMES_IN_ERRORS = 16
# Several publishers may share a topic, each with joints or frames of its own, and at its own rate.
_LISTED_MESSAGES = 200


class Bag:
    """`stack` closes the files."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self.path = path
        self._files, self._warnings = [], []
        self.counts: Counter[str] = Counter()
        self.types: dict[str, str] = {}
        """The type of each topic that has messages."""
        for each in readable_paths(path, stack):
            with damage_reported(each):
                file = open_file(each, stack)
                connections = [c for c in file.connections() if c.messages]
                for connection in connections:
                    self.counts[str(connection.topic)] += connection.messages
                    self.types[str(connection.topic)] = str(connection.type)
            if isinstance(file, McapFile) and file.cut:
                self._warnings.append(
                    f"{each.name} has no end, as when its recorder is killed. It was read as far "
                    "as it is whole."
                )
            self._files.append((each, file, connections))
        if not self.types:
            raise InputError(f"{path} holds no messages")
        self._decoders: dict[tuple[str, str], Decoder] = {}

    @property
    def files(self) -> list[Path]:
        """See `Recording`. One file of a split bag stands for the others too."""
        paths = storage_paths(self.path)
        patterns = (METADATA, "*.db3*", "*.mcap*", "*.bag")
        return paths + [each for pattern in patterns for each in paths[0].parent.glob(pattern)]

    @property
    def ros1(self) -> bool:
        """Whether its messages are in ROS 1's form."""
        return self._files[0][1].ros1

    def feed(self, signals: Sequence[str], node: str = "") -> Feed:
        """See `Recording`."""
        return self._feed(signals, node)[0]

    def feed_from(self, signals: Sequence[str], topics: Sequence[str]) -> Feed:
        """Return the signals as they are on these topics, whatever topics they name."""
        return self._feed(signals, "", topics)[0]

    def feeds(self, groups: Sequence[Sequence[str]], nodes: Sequence[str] = ()) -> Feeds:
        """See `Recording`."""
        feeds = []
        subscribers: dict[str, list[tuple[int, int, Feed]]] = {}
        for index, (signals, node) in enumerate(
            zip(groups, nodes or [""] * len(groups), strict=True)
        ):
            feed, names = self._feed(signals, node)
            feeds.append(feed)
            for topic, name in enumerate(names):
                subscribers.setdefault(name, []).append((index, topic, feed))

        def readings() -> Iterator[tuple[int, Message]]:
            by_position = list(subscribers.values())
            for position, time, stored in self.messages(list(subscribers)):
                for index, topic, feed in by_position[position]:
                    values, stamp = feed.read(topic, stored)
                    yield index, (topic, time, values, stamp)

        return Feeds(feeds, readings)

    def entries(self, signal: str) -> list[str]:
        """See `Recording`."""
        topic = self._find(SignalPath(signal).topic, "")
        if names := entry_names(signal, self._first_messages(topic)):
            return names
        raise InputError(f"{shown(signal)}: the first messages on {topic} have no such entries")

    def beside(self, signal: str) -> list[str]:
        """See `Recording`. Of an array's entries, only those of the same name count."""
        path = SignalPath(signal)
        messages = islice(self._first_messages(self._find(path.topic, "")), 1)
        found = (each for message in messages for each in paths_in(path.topic, message))
        keys = _KEY.findall(path.text)[:1]
        return [each for each in found if each != path.text and _KEY.findall(each)[:1] == keys]

    def _feed(
        self, signals: Sequence[str], node: str, on: Sequence[str] = ()
    ) -> tuple[Feed, list[str]]:
        """Return the bag's names for the feed's topics too."""
        topics = Topics(signals)
        names = [self._find(name, node) for name in on or topics.names]
        if len(set(names)) < len(names):
            raise InputError(f"write each topic in one way only, not as {', '.join(topics.names)}")

        def absence(signal: int) -> str:
            seen = topics.paths[signal].names_seen
            return f"its messages name {', '.join(seen[:_NAMES_IN_ERRORS])}" if seen else ""

        feed = Feed(
            topics.routes,
            [self.counts[name] for name in names],
            lambda: self.messages(names),
            SignalReader(topics).content,
            absence=absence,
            warnings=list(self._warnings),
        )
        return feed, names

    def _find(self, name: str, node: str) -> str:
        """Return the bag's topic for a name that may be relative to a node's, or private."""
        namespace = node.rpartition("/")[0]
        if name.startswith("~"):
            expanded, ending = node + name[1:], name[1:]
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
        """Yield the position in `topics`, the receive time, and the bytes with their decoder."""
        for path, file, connections in self._files:
            with damage_reported(path):
                wanted = {
                    each.key: (topics.index(each.topic), self._decoder(each, file.ros1))
                    for each in connections
                    if each.topic in topics
                }
                for key, time, data in file.messages(wanted) if wanted else ():
                    topic, decoder = wanted[key]
                    yield topic, int(time), (decoder, data)

    def listing(self) -> list[str]:
        """See `Recording`."""
        lines = []
        for topic, kind in sorted(self.types.items()):
            lines.append(f"{topic} ({kind}, {self.counts[topic]} messages)")
            signals: dict[str, None] = {}
            try:
                for message in self._first_messages(topic):
                    signals.update(dict.fromkeys(paths_in(topic, message)))
            except InputError as error:
                lines.append(f"    cannot be read: {error}")
            lines += [f"    {signal}" for signal in signals]
        return lines

    def _first_messages(self, topic: str) -> Iterator[Any]:
        for _, _, (decoder, data) in islice(self.messages([topic]), _LISTED_MESSAGES):
            yield decoder.message(data)

    def _decoder(self, connection: Connection, ros1: bool) -> Decoder:
        key = (connection.type, connection.definition)
        if key not in self._decoders:
            with named_in_errors(connection.topic):
                self._decoders[key] = Decoder(self.path, *key, ros1)
        return self._decoders[key]
