"""Plays a feed into a sampler, as the node's subscriptions and its timer would."""

from collections.abc import Iterable, Iterator, Sequence

from ..settings.errors import InputError, shown
from ..settings.units import SECOND
from ..timing.sampler import Sampler
from .progress import progress
from .recording import Feed, Values

_TICK = SECOND // 10

# The topic, the receive time, the topic's signals and the header stamp.
Message = tuple[int, int, Values, int]


def readings(feed: Feed) -> Iterator[Message]:
    """Yield every message of the feed."""
    read = feed.read
    for topic, received, stored in progress(feed.messages(), "analyzing", sum(feed.counts)):
        values, stamp = read(topic, stored)
        yield topic, received, values, stamp


def play(messages: Iterable[Message], sampler: Sampler) -> None:
    """Hand over the messages. The caller finishes the sampler."""
    take, previous, listened, due = sampler.take, None, 0, 0
    for topic, received, values, stamp in messages:
        # The sampler's patience needs a time that never goes back, as a table's may.
        if previous is not None and received > previous:
            listened += received - previous
        previous = received
        if listened >= due:
            sampler.advance(listened)
            due = listened + _TICK
        take(topic, values, stamp, received)


def check_heard(feed: Feed, signals: Sequence[str], sampler: Sampler) -> None:
    """Raise an InputError if a signal never had a value."""
    for index, signal in enumerate(signals):
        if not sampler.heard[index]:
            instead = feed.absence(index)
            raise InputError(
                f"the recording has no value of {shown(signal)}" + (instead and f"; {instead}")
            )
