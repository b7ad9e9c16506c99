"""Keeps what a sampler hands on, so that the channel can take many samples in one go.

Python is a fifth faster when each stage works through a batch than when all stages take turns on
every sample. The order is kept, so the results are the same.
"""

from collections.abc import Callable
from typing import Any

from ..timing.sample import Sample, Sink


class Batch:
    """A `Sink` that passes everything on to another, but only in `hand_on`."""

    def __init__(self, sink: Sink) -> None:
        self._sink, self._sample = sink, sink.sample
        self._calls: list[tuple[Callable[[Any], None], object]] = []

    def sample(self, sample: Sample) -> None:
        """See `Sink`."""
        self._calls.append((self._sample, sample))

    def retract(self, time: float) -> None:
        """See `Sink`."""
        self._calls.append((self._sink.retract, time))

    def begin_again(self, reason: str) -> None:
        """See `Sink`."""
        self._calls.append((self._sink.begin_again, reason))

    def hand_on(self) -> None:
        """Make the calls that were kept."""
        calls, self._calls = self._calls, []
        for call, argument in calls:
            call(argument)
