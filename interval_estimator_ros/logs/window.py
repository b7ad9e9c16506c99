"""Keeps the outputs of one stretch of a recording, as --start and --end ask."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ..settings.errors import InputError
from ..settings.units import SECOND
from .recording import Feed, Feeds, Message, Values

# Inputs that come up to this many seconds after the end may still settle a sample before it.
_AFTERWARDS = 1.0


class Window(NamedTuple):
    """In seconds from the first message of the chosen signals."""

    start: float = 0.0
    end: float = math.inf

    def of(self, feed: Feed, messages: Iterable[Message]) -> Iterable[Message]:
        """Return one feed's messages without the outputs outside."""
        if self == Window():
            return messages
        return (each for _, each in self._kept([feed], ((0, each) for each in messages)))

    def of_all(self, feeds: Feeds) -> Feeds:
        """Return the same for several feeds."""
        if self == Window():
            return feeds
        return Feeds(feeds.each, lambda: self._kept(feeds.each, feeds.readings()))

    def counted(self, feeds: Feeds) -> Feeds:
        """Return the same with true counts, which takes a reading of its own."""
        if self == Window():
            return feeds
        counts = Counter((index, message[0]) for index, message in self.of_all(feeds).readings())
        for index, feed in enumerate(feeds.each):
            feed.counts = [counts[index, topic] for topic in range(len(feed.counts))]
        return self.of_all(feeds)

    def _kept(
        self, feeds: list[Feed], readings: Iterable[tuple[int, Message]]
    ) -> Iterator[tuple[int, Message]]:
        if not all(feed.timed for feed in feeds):
            raise InputError(
                "--start and --end are in seconds, and the table's times are not known in those; "
                "give --row-period or --time-unit"
            )
        filters = [_OutputFilter(feed, lambda: self.start <= now <= self.end) for feed in feeds]
        first, now, outputs, begun = None, 0.0, 0, set()
        for index, message in readings:
            first = message[1] if first is None else first
            now = (message[1] - first) / SECOND
            if now > self.end + _AFTERWARDS:
                break
            if kept := filters[index](message):
                outputs += kept[0] == feeds[index].output_topic
                if index not in begun:
                    begun.add(index)
                    feeds[index].skipped = message[1] - first
                yield index, kept
        if not outputs:
            raise InputError(f"--start and --end leave no output of a recording of {now:.6g} s")


class _OutputFilter:
    """Drops the messages with an output while none is `wanted`, and carries on their inputs."""

    def __init__(self, feed: Feed, wanted: Callable[[], bool]) -> None:
        self._output, self._wanted = feed.output_topic, wanted
        self._carried: Values = ()

    def __call__(self, message: Message) -> Message | None:
        topic, time, values, stamp = message
        if topic != self._output:
            return message
        if self._carried:
            pairs = zip(self._carried[:-1], values, strict=False)
            values = [*(old if new is None else new for old, new in pairs), values[-1]]
        wanted = self._wanted()
        self._carried = () if wanted else values
        return (topic, time, values, stamp) if wanted else None
