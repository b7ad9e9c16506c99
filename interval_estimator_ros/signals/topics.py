"""Which topics carry the signals, and what is read from each of their messages."""

from collections.abc import Sequence
from typing import Any

from ..settings.errors import InputError
from .messages import stamp_of
from .paths import SignalPath


class Topics:
    """The topics of some signals: the inputs first, and the output last."""

    def __init__(self, signals: Sequence[str]) -> None:
        self.paths = [_path("inputs", signal) for signal in signals[:-1]]
        self.paths.append(_path("output", signals[-1]))
        self.names = list(dict.fromkeys(path.topic for path in self.paths))
        self.routes = [
            [signal for signal, path in enumerate(self.paths) if path.topic == name]
            for name in self.names
        ]
        """For each topic, the positions of its signals."""
        paths = [[self.paths[signal] for signal in route] for route in self.routes]
        self._readers = [[path.read for path in each] for each in paths]
        self._by_name = [[path for path in reversed(each) if path.by_name] for each in paths]

    def read(self, topic: int, message: Any) -> tuple[list[float | None], int]:
        """Return the topic's signals, and their stamp in nanoseconds or 0.

        The stamp of an entry that was chosen by name comes before the message's, and the output's
        entry before an input's.
        """
        values = [read(message) for read in self._readers[topic]]
        for path in self._by_name[topic]:
            if stamp := stamp_of(path.entry):
                return values, stamp
        return values, stamp_of(message)


def _path(key: str, text: str) -> SignalPath:
    try:
        return SignalPath(text)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
