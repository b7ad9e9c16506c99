"""Turns samples, one by one, into the rows of several averaging times."""

import math
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...settings.definitions import Settings
from ..interpolation import interpolated, longest_bridge
from ..ranges import Range
from .equations import SAME_PERIOD, Equation, Rows
from .last_samples import last_row
from .window import Window

# Each averaging time is this many times the one before.
LONGER = 3
# No window is made until the period is known to this share.
_KNOWN_PERIOD = 0.05
# A window's weights take memory and time, so it has at most this many samples in a box.
_LONGEST = 20_000
# With a period of over this many averaging times, no window is as short as the bounds are for.
_TOO_SLOW = 2.0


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
        self._at_rest = settings.prior_friction + settings.average_spike
        self.too_slow = False
        """Whether the samples are too far apart for any row."""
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
        kept = self._kept = self._latest(self._windows[-1].span)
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

    def last_row(self, outputs: Sequence[float]) -> Row | None:
        """Return one for a servo's last outputs, as they came. It is for the health alone."""
        if not (self._equation.TRACKS and self._windows):
            return None
        span = self._windows[0].span
        kept = self._latest(span)[:, -span:]
        if kept.shape[1] < span:
            return None
        found = last_row(self._equation, kept[: self._width], kept[self._width :], outputs)
        return found and Row(found[0], self.bounds[0] + self._at_rest + found[1], sys.maxsize)

    def _latest(self, count: int) -> Array:
        """Return so many of the samples that rows were made from, and all since."""
        new = np.array(self._new).reshape(-1, 2 * self._width).T
        return np.concatenate([self._kept[:, -count:], new], axis=1)

    def _follow(self, period: Range) -> bool:
        """Return whether it is known well enough."""
        if not 0.0 < period[1] <= period[0] * (1 + _KNOWN_PERIOD):
            return False
        middle = (period[0] + period[1]) / 2
        self.too_slow = middle > _TOO_SLOW * self._time
        if self.too_slow:
            return False
        if not abs(middle - self._period) <= SAME_PERIOD / 2 * middle:
            self._period = middle
            self._windows = windows(self._equation, self._time, len(self.bounds), middle)
            self.length = self._windows[0].length
        return True
