"""Which topics carry the signals, and what is read from each of their messages."""

from collections.abc import Sequence
from typing import Any

from ..settings.errors import InputError
from ..settings.units import SECOND
from .functions import unwrapped
from .paths import SignalPath


class Topics:
    """The topics of some signals: the inputs first, and the output last."""

    def __init__(self, signals: Sequence[str]) -> None:
        self.paths = [_path("inputs", unwrapped(signal)[1]) for signal in signals[:-1]]
        self.paths.append(_path("output", signals[-1]))
        self.names = list(dict.fromkeys(path.topic for path in self.paths))
        self.routes = [
            [signal for signal, path in enumerate(self.paths) if path.topic == name]
            for name in self.names
        ]
        """For each topic, the positions of its signals."""
        self._readers = [[self.paths[signal].read for signal in route] for route in self.routes]

    def read(self, topic: int, message: Any) -> tuple[list[float | None], int]:
        """Return the topic's signals, and the header stamp in nanoseconds or 0."""
        values = [read(message) for read in self._readers[topic]]
        try:
            stamp = getattr(message, "header", message).stamp
            return values, stamp.sec * SECOND + stamp.nanosec
        except AttributeError:
            return values, 0


def _path(key: str, text: str) -> SignalPath:
    try:
        return SignalPath(text)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
