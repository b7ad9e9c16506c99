"""What the commands need of a recording, be it a bag or a table."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ..settings.definitions import Settings
from ..settings.units import SECOND
from ..signals.sources import condition_sources, sources

Values = Sequence[float | None]
# The topic, the receive time, the topic's signals and the header stamp.
Message = tuple[int, int, Values, int]
# A fitted step may be a little longer than the one that a period is a multiple of.
NEARLY = 0.95


class TimeOptions(NamedTuple):
    """What the user says about a table's times."""

    row_period: float | None = None
    column: str | None = None
    unit: str | None = None


@dataclass
class Feed:
    """Some signals of a recording, as the topics that a `Sampler` takes."""

    routes: Sequence[Sequence[int]]
    counts: list[int]
    """How many messages each topic has."""
    messages: Callable[[], Iterator[tuple[int, int, Any]]]
    """Yields the topic, the receive time in nanoseconds, and the message as it is stored."""
    read: Callable[[int, Any], tuple[Values, int]]
    """Turns a topic and a stored message into its signals and its header stamp."""
    native: int = 0
    """The time between a table's outputs."""
    exact: bool = False
    """Whether a table's times were counted, and not read from a clock."""
    timed: bool = True
    """False if the times only put the samples in order, because their unit is not known."""
    column_step: float = 0.0
    """Then a step in the numbers that a long sampling.period counts: the column's, or rows."""
    unit_advice: str = ""
    """And the option that would give that column its likeliest unit, in words."""
    former_step: float = 0.0
    """A step in what the first release's sampling.period counted, if that was not seconds."""
    empty_inputs: bool = False
    """Whether some rows of a table lack an input, which is then None."""
    parsed: Callable[[Sequence[str]], Sequence[str]] = tuple
    """Says of signals such as abs(y) whether they are a function or a column's name."""
    overrides: dict[str, Any] = field(default_factory=dict)
    """Settings that the kind of recording decides."""
    warnings: list[str] = field(default_factory=list)
    skipped: int = 0
    """The time from the recording's start to the first message, if that is not its own."""
    clock: str = ""
    """Where a table's times come from, in words."""
    absence: Callable[[int], str] = lambda _: ""
    """Says what the recording has instead, for a signal that never had a value."""

    @property
    def output_topic(self) -> int:
        """The topic that carries the last signal."""
        return max(range(len(self.routes)), key=lambda topic: self.routes[topic][-1])

    def adapted(self, settings: Settings) -> Settings:
        """Return the settings with which to replay this feed."""
        period = settings.period
        # No model skips a thousand rows, so such a period counts in the column's own unit.
        if period >= NEARLY * self.column_step > 0:
            period *= self.native / SECOND / self.column_step
        changes: dict[str, Any] = {
            "sources": tuple(self.parsed(sources(settings))),
            "period": period,
        }
        return replace(settings, **changes, **self.overrides)

    def completer(self, settings: Settings) -> Callable[[Message], Message]:
        """Return what fills in each message's empty inputs, with the last value or with NaN."""
        held = [math.nan] * len(sources(settings))
        holding = range(len(held)) if settings.hold_inputs else condition_sources(settings)

        def complete(message: Message) -> Message:
            topic, time, cells, stamp = message
            values = [old if new is None else new for old, new in zip(held, cells, strict=True)]
            for index in holding:
                held[index] = values[index]
            return topic, time, values, stamp

        return complete


class Feeds(NamedTuple):
    """The feeds of several estimators."""

    each: list[Feed]
    readings: Callable[[], Iterator[tuple[int, Message]]]
    """Reads the recording once, and yields each feed's messages after its position in `each`."""


class Recording(Protocol):
    """An open bag or table."""

    path: Path

    @property
    def files(self) -> list[Path]:
        """Every file that belongs to it."""

    def feed(self, signals: Sequence[str], node: str = "") -> Feed:
        """Return these signals: the inputs, then the output. Topics may be relative to `node`."""

    def feeds(self, groups: Sequence[Sequence[str]], nodes: Sequence[str] = ()) -> Feeds:
        """Return a feed for each group of signals, with the node of each if they are known."""

    def entries(self, signal: str) -> list[str]:
        """Return the names or positions that can stand for the first [*] in a signal."""

    def beside(self, signal: str) -> list[str]:
        """Return the other signals in the same rows or messages as this source."""

    def listing(self) -> list[str]:
        """Return lines that name the signals it holds."""
