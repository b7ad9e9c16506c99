"""Listens to the output, the travel and the conditions, and says when the machine must stop."""

import math
import statistics
import time
from collections import deque
from collections.abc import Callable
from itertools import pairwise

from rclpy.node import Node

from ...logs.bag.decoding import SignalReader, Stored
from ...model.signal_values import SignalValues
from ...settings.checking import signals_only
from ...settings.conditions import Condition
from ...settings.errors import InputError, shown
from ...settings.units import SECOND
from ...signals.messages import message_class
from ...signals.sources import sources
from ...signals.topics import Topics
from ...signals.unwrapping import Unwrapping
from ...timing.sample import UNKNOWN_PERIOD, Sample
from ..subscriptions import Arrival, SharedTopic

# A signal has stopped after so many seconds without a value, or so many of its periods if longer.
_SILENT, _SILENT_PERIODS = 0.35, 3.0
# Its period is known from so many messages, and is taken from up to so many.
_ENOUGH, _REMEMBERED = 4, 200
_PAUSE = 20  # periods

Copy = Callable[[str, str, int, bytes], None]
"""Takes a message's topic, its type, its time of arrival and its bytes."""


class Watched:
    """One signal, with its functions. `on_value` is called with each new value that is known."""

    def __init__(self, text: str, share: Callable[[str], SharedTopic]) -> None:
        self.text, self.value, self.heard = text, math.nan, -math.inf
        self.on_value: Callable[[float], None] = lambda _: None
        # As an input it may be a product. Its first source stands in for the output.
        own = sources(signals_only([text], "y"))[:-1]
        self._settings = signals_only([text], own[0])
        self._topics, self._functions = Topics(own), SignalValues(self._settings)
        self._reader = SignalReader(self._topics)
        self._unwrapping = Unwrapping(own, self._topics.routes)
        self._read, self._times = [math.nan] * len(own), deque[int](maxlen=_REMEMBERED)
        self._stamps_advance = False
        self.stamp = 0
        """That of the latest message, or 0."""
        self.period = 0.0
        """The usual time between two values, in seconds, or 0 before that is known."""
        for index, name in enumerate(self._topics.names):
            share(name).listeners.append(_Listener(self, index, self._topics))

    @property
    def patience(self) -> float:
        """For how many seconds its values may stay away."""
        return max(_SILENT, _SILENT_PERIODS * self.period)

    @property
    def is_silent(self) -> bool:
        """Whether its values have stopped, or have not begun."""
        return not self.period or time.monotonic() - self.heard > self.patience

    def learn_period(self) -> None:
        """Take it from the latest messages. Bursts count, and a rare pause does not."""
        steps = [b - a for a, b in pairwise(self._times)]
        longest = _PAUSE * sum(steps) / (len(steps) or 1)
        usual = [each for each in steps if each <= longest]
        self.period = statistics.fmean(usual) / SECOND if len(self._times) >= _ENOUGH else 0.0

    def take(self, topic: int, message: Stored, arrival: Arrival) -> None:
        """Take a message of one of its topics."""
        values, stamp = self._reader.content(topic, message)
        values = self._unwrapping.apply(topic, values)
        if all(value is None for value in values):
            return
        for place, value in zip(self._topics.routes[topic], values, strict=True):
            self._read[place] = self._read[place] if value is None else value
        self._times.append(arrival.received)
        # A driver that has lost its sensor may repeat the last message, stamp and all.
        repeated = self._stamps_advance and 0 < stamp == self.stamp
        self._stamps_advance |= 0 < self.stamp < stamp
        self.stamp = stamp
        period = (self.period, self.period) if self.period else UNKNOWN_PERIOD
        sample = Sample(arrival.received, self._read[0], list(self._read), 1, (1, 1), period)
        self.value = self._functions.of(sample, self._settings).inputs[0]
        if math.isfinite(self.value):
            if not repeated:
                # A message that has sat in a queue says nothing of now.
                self.heard = time.monotonic() - max(time.time_ns() - arrival.received, 0) / SECOND
            self.on_value(self.value)


class _Listener:
    """See `Listener`. A signal that cannot be read is an error here."""

    def __init__(self, signal: Watched, index: int, topics: Topics) -> None:
        self._signal, self._index, self._topics = signal, index, topics
        self._readable: set[str] = set()

    def problem_with(self, kind: str) -> str:
        if kind not in self._readable:
            self._topics.read(self._index, message_class(kind)())
            self._readable.add(kind)
        return ""

    def take(self, message: Stored, arrival: Arrival) -> None:
        self._signal.take(self._index, message, arrival)

    def interrupt(self) -> None: ...


class _Copier:
    """A `Listener` that hands on a topic's messages, also the last one from before it was asked."""

    def __init__(self, topic: str) -> None:
        self.copy: Copy | None = None
        self.last: tuple[str, str, int, bytes] | None = None
        self._topic = topic

    def problem_with(self, kind: str) -> str:
        return ""

    def take(self, message: Stored, arrival: Arrival) -> None:
        self.last = self._topic, message[0].name, arrival.received, message[1]
        if self.copy:
            self.copy(*self.last)

    def interrupt(self) -> None: ...


class Watch:
    """All that `excite` listens to. `travel` is a signal and its two limits."""

    def __init__(
        self, node: Node, output: str, travel: tuple[str, float, float] | None, when: list[str]
    ) -> None:
        self._node, self._ends = node, travel[1:] if travel else (-math.inf, math.inf)
        self.topics: dict[str, SharedTopic] = {}
        self.full_names: dict[str, str] = {}
        """Of each topic as it was typed."""
        self._copiers: list[_Copier] = []
        self.output = Watched(output, self._shared)
        self.travel = Watched(travel[0], self._shared) if travel else None
        self._conditions = {
            text: (condition, Watched(condition.signal, self._shared))
            for text, condition in zip(when, map(Condition.of, when), strict=True)
        }
        self._objection = ""

    def connect(self) -> None:
        """Subscribe to what has appeared, and learn how often each signal comes."""
        for topic in self.topics.values():
            topic.connect()
        conditions = [signal for _, signal in self._conditions.values()]
        for each in filter(None, [self.output, self.travel, *conditions]):
            each.learn_period()

    def begin(self, copy: Copy | None) -> None:
        """From now on hand every message to `copy`, and forget no objection, however brief."""
        for each in self._copiers:
            each.copy = copy
            if copy and each.last:
                copy(*each.last)
        for _, signal in self._conditions.values():
            signal.on_value = self._remember

    def objection(self) -> str:
        """Return why the machine must not move now, or nothing."""
        for each in filter(None, (self.output, self.travel)):
            if each.is_silent:
                return f"no value of {shown(each.text)} is coming"
        if self.travel and not self._ends[0] <= self.travel.value <= self._ends[1]:
            return f"{shown(self.travel.text)} is {self.travel.value:g}, beyond its limits"
        self._objection, before = "", self._objection
        return before or self._false_condition()

    def _false_condition(self) -> str:
        for text, (condition, signal) in self._conditions.items():
            if not condition.holds(signal.value):
                return f"{shown(text)} is {'not known' if math.isnan(signal.value) else 'false'}"
        return ""

    def _remember(self, _: float) -> None:
        self._objection = self._objection or self._false_condition()

    def _shared(self, name: str) -> SharedTopic:
        try:
            full = self._node.resolve_topic_name(name)
        except (RuntimeError, ValueError):
            raise InputError(f"{shown(name)} is not a topic's name") from None
        self.full_names[name] = full
        if full not in self.topics:
            self.topics[full] = SharedTopic(self._node, name)
            self._copiers.append(_Copier(full))
            self.topics[full].listeners.append(self._copiers[-1])
        return self.topics[full]
