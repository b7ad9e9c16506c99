"""Keeps a sampler's work, so that other models can be tried on it without sampling again."""

import pickle
from collections.abc import Callable, Iterable
from typing import Any

from .sample import Sample, Sink
from .sampler import Sampler

# So many calls are packed together. Packed, a sample takes a fifth of the memory.
_PACKED_AT = 1024


class Tape:
    """The `Sink` of its own `sampler`. `watched` wraps the packs as they are played."""

    def __init__(
        self,
        sampler: Callable[[Sink], Sampler],
        watched: Callable[[list[bytes]], Iterable[bytes]] = iter,
    ) -> None:
        self.sampler, self._watched = sampler(self), watched
        self._calls: list[Any] = []
        self._packs: list[bytes] = []

    def sample(self, sample: Sample) -> None:
        """See `Sink`."""
        self._calls.append(sample[:])  # a plain tuple is far quicker to pack
        if len(self._calls) >= _PACKED_AT:
            self._pack()

    def retract(self, time: float) -> None:
        """See `Sink`."""
        self._calls.append(time)

    def begin_again(self, reason: str) -> None:
        """See `Sink`."""
        self._calls.append(reason)

    def play(self, sink: Sink) -> None:
        """Make the same calls on another sink."""
        self._pack()
        sample, new = sink.sample, tuple.__new__
        for pack in self._watched(self._packs):
            for call in pickle.loads(pack):
                if type(call) is tuple:
                    sample(new(Sample, call))
                elif isinstance(call, str):
                    sink.begin_again(call)
                else:
                    sink.retract(call)

    def _pack(self) -> None:
        if self._calls:
            self._packs.append(pickle.dumps(self._calls))
            self._calls = []
