"""What the commands need of a recording, be it a bag or a table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

from ..settings.definitions import Settings

Values = Sequence[float | None]


@dataclass
class Feed:
    """Some signals of a recording, as the topics that a `Sampler` takes."""

    routes: Sequence[Sequence[int]]
    counts: Sequence[int]
    """How many messages each topic has."""
    messages: Callable[[], Iterator[tuple[int, int, Any]]]
    """Yields the topic, the receive time in nanoseconds, and the message as it is stored."""
    read: Callable[[int, Any], tuple[Values, int]]
    """Turns a topic and a stored message into its signals and its header stamp."""
    native: int = 0
    """The time between a table's outputs."""
    timed: bool = True
    """False if the times only put the samples in order, because their unit is not known."""
    assumption: str = ""
    """What is only assumed about that unit, in words."""
    overrides: dict[str, Any] = field(default_factory=dict)
    """Settings that the kind of recording decides."""
    warnings: list[str] = field(default_factory=list)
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
        return replace(settings, **self.overrides)


class Recording(Protocol):
    """An open bag or table."""

    path: Path

    @property
    def files(self) -> list[Path]:
        """Every file that belongs to it."""

    def feed(self, signals: Sequence[str]) -> Feed:
        """Return these signals, the inputs first and the output last."""

    def listing(self) -> list[str]:
        """Return lines that name the signals it holds."""
