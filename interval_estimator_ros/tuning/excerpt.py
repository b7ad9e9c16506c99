"""The messages that tuning works on: all of them, or stretches spread over a long recording."""

from dataclasses import replace
from typing import NamedTuple

from ..logs.pipeline_run import estimate
from ..logs.progress import progress
from ..logs.recording import Feed, Feeds, Message
from ..logs.run import Run
from ..settings.definitions import Settings
from .sample_arrays import SampleArrays, sampled

MAX_VALUES = 150_000
_STRETCHES = 5
# An input with fewer messages than this share of MAX_VALUES may be sent only when it changes.
_RARE = 0.1


class Excerpt(NamedTuple):
    """One estimator's messages, to be tried under any settings."""

    feed: Feed
    messages: list[Message]
    part: str
    """Which part of the recording this is, in words. Empty for the whole."""

    def samples(self, settings: Settings) -> SampleArrays:
        """Return the samples that the node would take."""
        return sampled(self.feed, self.feed.completed(self.messages, settings), settings)

    def run(self, settings: Settings) -> Run:
        """Return what the node would make of them."""
        return estimate(self.feed, progress(self.messages, "verifying"), settings)

    def with_output_as_input(self) -> "Excerpt":
        """Return the excerpt with the output's values once more, for a new last input."""
        output = self.feed.output_topic
        routes = [
            [*route, route[-1] + 1] if topic == output else route
            for topic, route in enumerate(self.feed.routes)
        ]
        messages = [
            (topic, time, [*values, values[-1]] if topic == output else values, stamp)
            for topic, time, values, stamp in self.messages
        ]
        return Excerpt(replace(self.feed, routes=routes), messages, self.part)


def excerpts(feeds: Feeds) -> list[Excerpt]:
    """Read the recording once, and keep about MAX_VALUES values at most for each estimator."""
    selections = [_Selection(feed) for feed in feeds.each]
    for index, message in feeds.readings():
        selections[index].add(message)
    return [each.excerpt() for each in selections]


class _Selection:
    """Keeps equal stretches from the start to the end. The pipeline sees the rest as gaps."""

    def __init__(self, feed: Feed) -> None:
        self._feed, self._seen, total = feed, 0, sum(feed.counts)
        self._messages: list[Message] = []
        pairs = zip(feed.counts, feed.routes, strict=True)
        values = max(sum(count * len(route) for count, route in pairs), 1)
        self._length = max(total * MAX_VALUES // (values * _STRETCHES), 1)
        self._stride = (total - self._length) // (_STRETCHES - 1)
        self._whole = [
            values <= MAX_VALUES or (topic != feed.output_topic and count <= _RARE * MAX_VALUES)
            for topic, count in enumerate(feed.counts)
        ]

    def add(self, message: Message) -> None:
        if self._whole[message[0]] or self._seen % self._stride < self._length:
            self._messages.append(message)
        self._seen += 1

    def excerpt(self) -> Excerpt:
        output = self._feed.output_topic
        used = sum(message[0] == output for message in self._messages)
        part = (
            f"{used} of the {self._feed.counts[output]} outputs, in {_STRETCHES} equal stretches "
            "spread evenly from the start to the end"
        )
        return Excerpt(self._feed, self._messages, "" if all(self._whole) else part)
