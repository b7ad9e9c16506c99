"""Undoes the jumps of a signal that wraps around, such as an angle or a counter."""

import math
from collections.abc import Sequence

from .parsing import Signal, parse

# Beyond this many spans, a float no longer tells well where in its span a value is.
_MAX_TURNS = 2.0**40


def nearest_turn(value: float, span: float, before: float) -> float:
    """Return `value` plus the whole number of spans that brings it nearest to `before`."""
    turns = (before - value) / span
    return value + round(turns) * span if abs(turns) < _MAX_TURNS else math.nan


def message_span(signal: Signal) -> float:
    """Return the span of an `unwrap` directly around the source or its angle, or else 0."""
    calls = signal.calls[1:] if signal.angle else signal.calls
    return calls[0].numbers[0] if calls and calls[0].name == "unwrap" else 0.0


class Unwrapping:
    """Follows such signals from message to message, as they may turn far between two samples.

    `routes` has, for each topic, the positions of its signals.
    """

    def __init__(self, signals: Sequence[str], routes: Sequence[Sequence[int]]) -> None:
        spans = [message_span(parse(signal)) for signal in signals]
        self._wrapping = [
            [(place, signal, spans[signal]) for place, signal in enumerate(route) if spans[signal]]
            for route in routes
        ]
        self._last = [0.0] * len(signals)

    def apply(self, topic: int, values: Sequence[float | None]) -> Sequence[float | None]:
        """Return one message's values, unwrapped where the signals ask for it."""
        if not self._wrapping[topic]:
            return values
        values = list(values)
        for place, signal, span in self._wrapping[topic]:
            if (value := values[place]) is not None:
                value = values[place] = nearest_turn(value, span, self._last[signal])
                if not math.isnan(value):
                    self._last[signal] = value
        return values
