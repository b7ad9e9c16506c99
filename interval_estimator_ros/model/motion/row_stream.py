"""Turns samples, one by one, into the rows of several averaging times."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...settings.definitions import Settings
from ..interpolation import interpolated, longest_bridge
from ..ranges import Range
from .equations import SAME_PERIOD, Equation, Rows
from .window import Window

# Each averaging time is this many times the one before.
LONGER = 3
# No window is made until the period is known to this share.
_KNOWN_PERIOD = 0.05
# A window's weights take memory and time, so it has at most this many samples in a box.
_LONGEST = 20_000


class Row(NamedTuple):
    """One row, which rests on the last `span` samples."""

    row: Rows
    bound: float
    span: int


def windows(equation: Equation, time: float, count: int, period: float) -> list[Window]:
    """Return so many, of which the first averages over about `time`."""
    length = min(max(round(time / period), 1), _LONGEST)
    lengths = (length * LONGER**level for level in range(count))
    return [Window(each, equation.shape(period, length)) for each in lengths if each <= _LONGEST]


def bridged(signals: Array, errors: Array, longest: int) -> tuple[Array, Array]:
    """Draw lines over short gaps, in which a signal is taken to stay between its neighbours."""
    signals, errors = signals.copy(), errors.copy()
    for values, off in zip(signals, errors, strict=True):
        known = np.flatnonzero(~np.isnan(values))
        if 0 < len(known) < len(values):
            line = interpolated(values)
            gaps = np.diff(known) - 1
            for place in np.flatnonzero((gaps > 0) & (gaps <= longest)).tolist():
                start, end = known[place : place + 2]
                values[start:end] = line[start:end]
                off[start + 1 : end] = abs(line[end] - line[start]) + max(off[start], off[end])
    return signals, errors


class RowStream:
    """Give it each sample with `add`, and take its `rows` when that says so."""

    def __init__(self, equation: Equation, settings: Settings) -> None:
        self._equation, self._time = equation, settings.average_time
        self.bounds = (settings.average_bound, *settings.average_longer)
        self._width = 1 + len(settings.inputs)
        self._exact = (0.0,) * self._width
        self._windows: list[Window] = []
        self._period = math.nan
        self.length = 1
        """The samples from one row of the shortest time to the next."""
        self.interrupt()

    def interrupt(self) -> None:
        """The next sample does not follow the last."""
        self._new: list[float] = []
        self._kept = np.zeros((2 * self._width, 0))
        self._wanted, self._turns = self.length, 0

    def add(self, output: float, inputs: Sequence[float], errors: Sequence[float] | None) -> bool:
        """Take a sample, with `errors` as it has them. Return whether rows are due."""
        self._new += (output, *inputs, *((errors[-1], *errors[:-1]) if errors else self._exact))
        self._wanted -= 1
        return self._wanted <= 0

    def rows(self, period: Range) -> Iterator[Row]:
        """Yield those that end at the last sample."""
        if not self._follow(period):
            self.interrupt()
            return
        new = np.array(self._new).reshape(-1, 2 * self._width).T
        kept = self._kept = np.concatenate([self._kept[:, -self._windows[-1].span :], new], axis=1)
        self._new, self._wanted = [], self.length
        self._turns += 1
        for level, window in enumerate(self._windows):
            if self._turns % LONGER**level or kept.shape[1] < window.span:
                return
            signals, errors = (
                kept[: self._width, -window.span :],
                kept[self._width :, -window.span :],
            )
            if not math.isfinite(signals.sum() + errors.sum()):
                signals = np.where(np.isfinite(errors), signals, np.nan)
                signals, errors = bridged(signals, errors, longest_bridge(window.length))
                if not math.isfinite(signals.sum()):
                    continue
            row = self._equation.rows(window.averages(signals, errors, period))
            yield Row(row, self.bounds[level], window.span)

    def _follow(self, period: Range) -> bool:
        """Return whether it is known well enough."""
        if not 0.0 < period[1] <= period[0] * (1 + _KNOWN_PERIOD):
            return False
        middle = (period[0] + period[1]) / 2
        if not abs(middle - self._period) <= SAME_PERIOD / 2 * middle:
            self._period = middle
            self._windows = windows(self._equation, self._time, len(self.bounds), middle)
            self.length = self._windows[0].length
        return True
