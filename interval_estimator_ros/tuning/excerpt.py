"""The messages that tuning works on: all of them, or stretches spread over a long recording."""

from typing import NamedTuple

from ..logs.playback import Message
from ..logs.progress import progress
from ..logs.recording import Feed

MAX_VALUES = 150_000
_STRETCHES = 5


class Excerpt(NamedTuple):
    """`part` says in words which part this is. It is empty for the whole."""

    readings: list[Message]
    part: str


def excerpt(feed: Feed) -> Excerpt:
    """Read about MAX_VALUES values at most. The pipeline sees the rest as gaps."""
    total, output = sum(feed.counts), feed.output_topic
    values = sum(count * len(route) for count, route in zip(feed.counts, feed.routes, strict=True))
    length = max(total * MAX_VALUES // (values * _STRETCHES), 1)
    stride = (total - length) // (_STRETCHES - 1)
    # A rare input may be sent only when it changes, and then none of it may be left out.
    whole = [
        values <= MAX_VALUES or (topic != output and count <= MAX_VALUES // 10)
        for topic, count in enumerate(feed.counts)
    ]
    readings: list[Message] = []
    for index, (topic, time, stored) in enumerate(progress(feed.messages(), "reading", total)):
        if whole[topic] or index % stride < length:
            readings.append((topic, time, *feed.read(topic, stored)))
    if all(whole):
        return Excerpt(readings, "")
    used = sum(reading[0] == output for reading in readings)
    return Excerpt(
        readings,
        f"{used} of the {feed.counts[output]} outputs, in {_STRETCHES} equal stretches spread "
        "evenly from the start to the end",
    )
