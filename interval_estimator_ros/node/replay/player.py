"""Hands a bag's messages to the estimators at the pace at which they were recorded.

They go straight from the file into each sampler, just as in `analyze`. So the results are the same
at any rate, and no recorded command is on any topic for a robot to obey.
"""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...logs.bag.reader import Bag
from ...logs.recording import Feed
from ...runs.playback import Player, check_heard
from ...settings.units import SECOND
from ..estimator import Estimator
from ..guard import Guard

# Time for other nodes, such as a plot or an echo, to find the results' topics.
_LEAD_IN = 2 * SECOND
# When it is behind, the player leaves a turn to services and signals this often.
_LONGEST_TURN = SECOND // 20

Copier = Callable[[str, int, bytes], None]
"""Takes a topic, the time at which a message on it was recorded, and the message."""


class _Listener(NamedTuple):
    estimator: Estimator
    guard: Guard
    feed: Feed
    player: Player


class BagPlayer:
    """Give it the estimators with `add`, and then call `play` often. `rate` is times real time."""

    def __init__(self, bag: Bag, rate: float) -> None:
        self._bag, self._rate = bag, rate
        self._listeners: list[_Listener] = []
        self.topics: dict[str, list[tuple[_Listener, int]]] = {}
        """Who takes each topic, and as which of their own."""
        self.time = 0
        """That of the bag, as far as it has been played."""
        self.ended = False
        self._origin: tuple[int, int] | None = None

    def add(self, estimator: Estimator, guard: Guard) -> None:
        """Raise an InputError if the bag lacks one of the estimator's topics."""
        feed = self._bag.feed_from(estimator.signals, estimator.topic_names)
        listener = _Listener(estimator, guard, feed, Player(estimator.sampler))
        self._listeners.append(listener)
        for index, name in enumerate(estimator.topic_names):
            self.topics.setdefault(name, []).append((listener, index))

    def play(self, copiers: Sequence[Copier]) -> None:
        """Hand over the messages that are due, also to the `copiers`."""
        now, names = time.monotonic_ns(), list(self.topics)
        if self._origin is None:
            self._messages = self._bag.messages(names)
            self._next = next(self._messages, None)
            self._origin = now + _LEAD_IN, self._next[1] if self._next else 0
        due = self._origin[1] + round(self._rate * (now - self._origin[0]))
        while self._next and self._next[1] <= due:
            if time.monotonic_ns() > now + _LONGEST_TURN:
                return
            position, self.time, (decoder, data) = self._next
            for copier in copiers:
                copier(names[position], self.time, decoder.unpacked(data))
            for (_, guard, feed, player), topic in self.topics[names[position]]:
                if not guard.failure:
                    with guard:
                        player.play([(topic, self.time, *feed.read(topic, (decoder, data)))])
            self._next = next(self._messages, None)
        if self._next:
            self.time = due if self.time else 0
        else:
            self._end()

    def _end(self) -> None:
        self.ended = True
        for estimator, guard, feed, _ in self._listeners:
            if not guard.failure:
                with guard:
                    check_heard(feed, estimator.signals, estimator.sampler)
