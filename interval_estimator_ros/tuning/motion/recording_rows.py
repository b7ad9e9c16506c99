"""A whole recording's rows, from the node's own windows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...model.interpolation import longest_bridge
from ...model.motion.equations import Equation, Rows, equation_of
from ...model.motion.row_stream import bridged, windows
from ...model.motion.window import Window
from ...model.spikes import distance_from_median
from ...settings.definitions import Settings
from ..read.sample_arrays import SampleArrays

# The node's rows may begin anywhere, so so many are made for each of them.
_OVERLAP = 2
# An averaging time with fewer rows than this for each parameter has no bound.
_FEWEST_ROWS = 6


class Level(NamedTuple):
    """The rows of one averaging time."""

    rows: Rows
    window: Window
    starts: Array
    """Each row's first sample."""


class Signals(NamedTuple):
    """One recording's output and inputs as the node's samples have them, with their errors."""

    values: Array
    errors: Array
    age: Array
    period: float

    @classmethod
    def each_of(cls, samples: SampleArrays, spike: float) -> Iterator["Signals"]:
        """Yield each recording's, without the spikes."""
        y = np.where(distance_from_median(samples.y) > spike, np.nan, samples.y)
        values = np.vstack([y, np.roll(samples.u, 1, axis=1)])
        errors = np.vstack([samples.errors[-1], np.roll(samples.errors[:-1], 1, axis=1)])
        for number in np.unique(samples.numbers):
            own = samples.numbers == number
            yield cls(values[:, own], errors[:, own], samples.age[own], samples.period)

    def levels(self, settings: Settings, count: int) -> tuple[Equation, list[Level]]:
        """Return up to so many, as far as they have enough rows."""
        equation, found = equation_of(settings), []
        for window in windows(equation, settings.average_time, count, self.period):
            values, errors = bridged(self.values, self.errors, longest_bridge(window.length))
            lost = np.r_[0, np.isnan(values).any(axis=0).cumsum()]
            starts = np.arange(0, len(self.age) - window.span, max(window.length // _OVERLAP, 1))
            ends = starts + window.span
            starts = starts[(lost[starts] == lost[ends]) & (self.age[ends - 1] >= window.span)]
            if len(starts) < _FEWEST_ROWS * len(equation.names):
                break
            found.append(
                Level(_rows(equation, window, values, errors, starts, self.period), window, starts)
            )
        return equation, found


# So many values are taken at once, which keeps the memory small.
_AT_ONCE = 100_000


def _rows(
    equation: Equation, window: Window, values: Array, errors: Array, starts: Array, period: float
) -> Rows:
    parts = []
    for some in np.array_split(starts, -(-len(starts) * window.span // _AT_ONCE)):
        places = some[:, None] + np.arange(window.span)
        parts.append(
            equation.rows(window.averages(values[:, places], errors[:, places], (period, period)))
        )
    return Rows(*map(np.concatenate, zip(*parts, strict=True)))
