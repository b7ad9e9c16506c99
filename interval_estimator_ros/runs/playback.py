"""Plays a feed into a sampler, as the node's subscriptions and its timer would."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from ..logs.progress import progress
from ..logs.recording import Feed, Message
from ..settings.definitions import Settings
from ..settings.errors import InputError, shown
from ..settings.units import SECOND
from ..signals.sources import sources
from ..timing.intake import Intake
from ..timing.sampler import Sampler
from ..timing.tape import Tape

_TICK = SECOND // 10  # as often as the node's timer


def readings(feed: Feed) -> Iterator[Message]:
    """Yield every message of the feed."""
    read = feed.read
    for topic, received, stored in progress(feed.messages(), "analyzing", sum(feed.counts)):
        values, stamp = read(topic, stored)
        yield topic, received, values, stamp


class Player:
    """Hands messages to a sampler, in as many turns as need be. The caller finishes the sampler."""

    def __init__(self, sampler: Intake) -> None:
        self._sampler = sampler
        self._times: tuple[int | None, int, int] = None, 0, 0

    def play(self, messages: Iterable[Message]) -> None:
        """Hand over the next messages."""
        take, advance = self._sampler.take, self._sampler.advance
        previous, listened, due = self._times
        for topic, received, values, stamp in messages:
            # The sampler's patience needs a time that never goes back, as a table's may.
            if previous is not None and received > previous:
                listened += received - previous
            previous = received
            if listened >= due:
                advance(listened)
                due = listened + _TICK
            take(topic, values, stamp, received)
        self._times = previous, listened, due


def taped(feed: Feed, messages: Iterable[Message], settings: Settings) -> Tape:
    """Return the samples that the node would take from all the messages."""
    sampler = partial(
        Sampler, feed.adapted(settings), feed.routes, native=feed.native, exact=feed.exact
    )
    tape = Tape(sampler, partial(progress, action="trying"))
    if feed.empty_inputs:
        messages = map(feed.completer(settings), messages)
    Player(tape.sampler).play(messages)
    tape.sampler.finish()
    check_heard(feed, sources(settings), tape.sampler)
    return tape


def check_met(settings: Settings, unmet: int, met: int) -> None:
    """Raise an InputError if the conditions have left no sample."""
    if unmet and not met:
        both = " and ".join(map(shown, settings.when))
        raise InputError(
            f"{both} {'is never' if len(settings.when) == 1 else 'are never all'} true"
        )


def check_heard(feed: Feed, signals: Sequence[str], sampler: Intake) -> None:
    """Raise an InputError if a signal never had a value."""
    for index, signal in enumerate(signals):
        if not sampler.heard[index]:
            instead = feed.absence(index)
            raise InputError(
                f"the recording has no value of {shown(signal)}" + (instead and f"; {instead}")
            )
